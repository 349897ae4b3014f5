"""Work in forked processes."""

import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from sectorc.signals import unwinding_on_sigterm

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
    yield from _in_workers(function, items, min(cores, len(items) // (2 * _CHUNK)))


def in_child(function: Callable[[], U]) -> U:
    """For a long call into C, during which this process could neither show progress nor answer a signal."""
    return list(_in_workers(lambda _: function(), [None], 1))[0] if can_fork() else function()


def _in_workers(function: Callable[[T], U], items: Sequence[T], count: int) -> Iterator[U]:
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork")
    with unwinding_on_sigterm(), ProcessPoolExecutor(count, context, _inherit, (lambda k: function(items[k]),)) as pool:
        try:
            # The pool's own map would cancel what is left, which its thread cannot bear once the workers are killed.
            chunks = (range(k, min(k + _CHUNK, len(items))) for k in range(0, len(items), _CHUNK))
            waiting = deque(pool.submit(_run_inherited, chunk) for chunk in chunks)
            while waiting:
                yield from waiting.popleft().result()
        except BrokenProcessPool:
            raise MemoryError from None  # The usual reason for the system to kill a worker.
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise


def _inherit(job: Callable[[int], Any]) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _inherited.append(job)


def _run_inherited(chunk: range) -> list[Any]:
    return list(map(_inherited[-1], chunk))
