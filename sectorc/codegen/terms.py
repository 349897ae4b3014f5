"""Subtract and print all the sectors of one term, on several cores if there are many."""

import multiprocessing
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

from sectorc.algebra.laurent import laurent
from sectorc.codegen.kernel import KernelSource, kernel_source, sector_description
from sectorc.codegen.tables import CompiledTerm
from sectorc.decompose.analysis import DecomposedTerm
from sectorc.decompose.sector import Decomposition
from sectorc.options import BuildOptions
from sectorc.progress import Progress
from sectorc.subtract.kernel import subtract

_PARALLEL_ABOVE = 40
_CHUNK = 8


@dataclass(frozen=True)
class _Work:
    """Everything that the kernels of one term have in common."""

    number: int
    decomposition: Decomposition
    top: int
    physical: bool
    shared: bool

    def __call__(self, job: tuple[tuple[int, ...], list[int]]) -> KernelSource | None:
        rays, sectors = job
        kernel = subtract(self.decomposition.function(rays, self.shared), self.top, self.physical)
        if kernel is None:
            return None
        copies = len(self.decomposition.sectors[sectors[0]])
        title = (f"Shared by {len(sectors)} sectors. Each y is a monomial in their other variables." if self.shared else
                 f"Sector {sectors[0] + 1}" + f", which stands for {copies} equal ones" * (copies > 1) + ".")
        slots = [f"c({k + 1})" for k in range(len(self.decomposition.integral.slots))]
        heading = [title, *sector_description(self.decomposition, rays, slots, self.shared)]
        if texts := [f"{slot} ~ {text}" for slot, text in zip(slots, self.decomposition.integral.slot_texts) if any(slot in line for line in heading)]:
            heading.append("up to a common scale in each polynomial, " + ", ".join(texts))
        return kernel_source(f"sector_{self.number}_{sectors[0] + 1}", heading, kernel, self.shared)


def compile_term(number: int, term: DecomposedTerm, order: int, options: BuildOptions, cores: int, progress: Progress) -> CompiledTerm:
    decomposition = term.decomposition
    shared = len(decomposition.sectors) > options.share_above and not options.physical
    groups: dict[tuple[int, ...], list[int]] = {}
    for index, sector in enumerate(decomposition.sectors):
        groups.setdefault(tuple(sorted(decomposition.singular_rays(sector[0]))) if shared else sector[0].rays, []).append(index)
    work = _Work(number, decomposition, order - term.prefactor_lowest, options.physical, shared)
    kernels = []
    for done, (kernel, sectors) in enumerate(zip(_mapped(work, list(groups.items()), cores), groups.values()), 1):
        progress(f"subtracting: sector {done} of {len(groups)}")
        if kernel is not None:
            kernels.append((kernel, sectors))
    lowest = min((kernel.lowest for kernel, _ in kernels), default=work.top)
    return CompiledTerm(decomposition, laurent(term.prefactor, order - lowest), work.top, kernels)


_inherited: _Work


def _inherit(work: _Work) -> None:
    global _inherited
    _inherited = work


def _run_inherited(job: tuple[tuple[int, ...], list[int]]) -> KernelSource | None:
    return _inherited(job)


def _mapped(work: _Work, jobs: list[tuple[tuple[int, ...], list[int]]], cores: int) -> Iterator[KernelSource | None]:
    """Forked workers start at once and need not import anything again, but only Linux forks safely."""
    if cores < 2 or len(jobs) < _PARALLEL_ABOVE or sys.platform != "linux" or multiprocessing.current_process().daemon:
        yield from map(work, jobs)
        return
    pool = ProcessPoolExecutor(min(cores, len(jobs) // _CHUNK), multiprocessing.get_context("fork"), _inherit, (work,))
    try:
        yield from pool.map(_run_inherited, jobs, chunksize=_CHUNK)
    finally:
        pool.shutdown(cancel_futures=True)
