"""Subtract and print all the sectors of one term, on several cores if there are many."""

import multiprocessing
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor

from sectorc.algebra.laurent import laurent
from sectorc.codegen.kernel import KernelSource, kernel_source
from sectorc.codegen.tables import CompiledTerm
from sectorc.decompose.analysis import DecomposedTerm
from sectorc.decompose.sharing import by_shape, by_singular_rays
from sectorc.options import BuildOptions
from sectorc.progress import Progress
from sectorc.subtract.kernel import subtract

_PARALLEL_ABOVE = 40
_CHUNK = 4
_Job = Callable[[int], KernelSource | None]
_inherited: list[_Job] = []


def compile_term(
    number: int, term: DecomposedTerm, order: int, options: BuildOptions, cores: int, progress: Progress
) -> CompiledTerm:
    decomposition, top = term.decomposition, order - term.prefactor_lowest
    is_large = len(decomposition.sectors) > options.share_above and not options.physical
    families = by_singular_rays(decomposition) if is_large else by_shape(decomposition)

    def job(index: int) -> KernelSource | None:
        kernel = subtract(families[index].function, top, options.physical)
        return kernel_source(number, decomposition, families[index], kernel) if kernel else None

    kernels = []
    for done, (source, family) in enumerate(zip(_mapped(job, len(families), cores), families), 1):
        progress(f"subtracting: kernel {done} of {len(families)}")
        if source is not None:
            kernels.append((source, family.members))
    lowest = min((source.lowest for source, _ in kernels), default=top)
    return CompiledTerm(decomposition, laurent(term.prefactor, order - lowest), top, kernels)


def _run_inherited(index: int) -> KernelSource | None:
    return _inherited[-1](index)


def _inherit(job: _Job) -> None:
    _inherited.append(job)


def _mapped(job: _Job, count: int, cores: int) -> Iterator[KernelSource | None]:
    """Forked workers start at once and inherit the job with its data, but only Linux forks safely."""
    if cores < 2 or count < _PARALLEL_ABOVE or sys.platform != "linux" or multiprocessing.current_process().daemon:
        yield from map(job, range(count))
        return
    pool = ProcessPoolExecutor(min(cores, count // (2 * _CHUNK)), multiprocessing.get_context("fork"), _inherit, (job,))
    try:
        yield from pool.map(_run_inherited, range(count), chunksize=_CHUNK)
    finally:
        pool.shutdown(cancel_futures=True)
