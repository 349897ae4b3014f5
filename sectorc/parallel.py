"""Map a function over a list, on several cores if it is long."""

import multiprocessing
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")
U = TypeVar("U")
_PARALLEL_ABOVE = 40
_CHUNK = 4
_inherited: list[Callable[[int], Any]] = []


def can_fork() -> bool:
    """Forked workers start at once and inherit their job with its data, but only Linux forks safely."""
    return sys.platform == "linux" and not multiprocessing.current_process().daemon


def mapped(function: Callable[[T], U], items: Sequence[T], cores: int) -> Iterator[U]:
    if cores < 2 or len(items) < _PARALLEL_ABOVE or not can_fork():
        yield from map(function, items)
        return
    workers = min(cores, len(items) // (2 * _CHUNK))
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _inherit, (lambda k: function(items[k]),))
    try:
        yield from pool.map(_run_inherited, range(len(items)), chunksize=_CHUNK)
    finally:
        pool.shutdown(cancel_futures=True)


def _inherit(job: Callable[[int], Any]) -> None:
    _inherited.append(job)


def _run_inherited(index: int) -> Any:
    return _inherited[-1](index)
