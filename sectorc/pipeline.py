"""The stages of the compiler, in order."""

from collections.abc import Mapping
from dataclasses import replace

from sectorc.algebra.laurent import laurent
from sectorc.codegen.kernel import KernelSource, kernel_source
from sectorc.codegen.project import Project, write_project
from sectorc.codegen.tables import CompiledTerm, model_stream
from sectorc.decompose.analysis import Analysis, analyse
from sectorc.decompose.cells import cells
from sectorc.decompose.sector import Decomposition
from sectorc.decompose.sharing import Family, Member, by_shape, by_singular_rays
from sectorc.decompose.strategy import Unregulated
from sectorc.frontend.problem import point_of, read_problem, read_values
from sectorc.frontend.source import Source
from sectorc.ir.graph import GraphTooLarge
from sectorc.options import BuildOptions, Kernels
from sectorc.parallel import mapped
from sectorc.progress import Progress, silent
from sectorc.subtract.kernel import subtract
from sectorc.subtract.size import check_size, too_large
from sectorc.toolchain.cores import cores


def decompose_source(source: Source, options: BuildOptions, progress: Progress = silent) -> Analysis:
    progress("reading")
    problem = read_problem(source, read_values(dict(options.fixed)), options.multiply_out)
    progress("decomposing")
    try:
        return analyse(problem, options.strategy, progress)
    except Unregulated:
        if not any(term.integral.sources for term in problem.terms):
            raise
    # With sources a divergence is only a bound, and may not be there.
    return decompose_source(source, replace(options, multiply_out=True), progress)


def specialise(
    source: Source, options: BuildOptions, values: Mapping[str, str], progress: Progress = silent
) -> tuple[Analysis, BuildOptions]:
    """Decompose for one point: fix the parameters that make it singular, and see if it needs a contour."""
    while True:
        analysis = decompose_source(source, options, progress)
        point = point_of(analysis.problem, values)
        singular = analysis.singular_parameters(point)
        if not singular:
            return analysis, replace(options, physical=analysis.seems_physical(point))
        options = replace(
            options, fixed=tuple(sorted({*options.fixed, *((name, str(point[name])) for name in singular)}))
        )


def generate(analysis: Analysis, options: BuildOptions, progress: Progress = silent) -> Project:
    """The Fortran project."""
    terms = _compiled_terms(analysis, options, progress)
    progress("writing Fortran")
    return write_project(analysis, terms, options)


def tabulate(analysis: Analysis, options: BuildOptions) -> str:
    """All that the runtime needs where it needs no kernel."""
    return str(model_stream(analysis, _compiled_terms(analysis, options, silent), options))


def _compiled_terms(analysis: Analysis, options: BuildOptions, progress: Progress) -> list[CompiledTerm]:
    terms, order = [], analysis.problem.order
    for number, term in enumerate(analysis.terms, 1):
        decomposition, top = term.decomposition, order - term.prefactor_lowest
        kept = [cell for cell in cells(decomposition) if cell.lowest <= top]
        kernels = _kernels(number, decomposition, top, options, progress) if options.kernels else []
        starts = [source.lowest for source, _ in kernels] if options.kernels else [cell.lowest for cell in kept]
        lowest = min(starts, default=top)
        terms.append(CompiledTerm(decomposition, laurent(term.prefactor, order - lowest), lowest, top, kept, kernels))
    return terms


def _kernels(
    number: int, decomposition: Decomposition, top: int, options: BuildOptions, progress: Progress
) -> list[tuple[KernelSource, tuple[Member, ...]]]:
    """Each is subtracted and printed in one go, so that only its text leaves the worker."""
    progress("subtracting")
    deform, place = options.kernels is Kernels.DEFORMED, decomposition.integral.place
    is_large = len(decomposition.sectors) > options.share_above and not deform and not decomposition.integral.sources
    families = by_singular_rays(decomposition) if is_large else by_shape(decomposition)
    for family in families:
        check_size(family.function, place, progress)

    def source_of(family: Family) -> KernelSource | None:
        try:
            kernel = subtract(family.function, top, deform)  # Part III of the paper.
        except GraphTooLarge:
            raise too_large(family.function, place) from None
        return kernel_source(number, decomposition, family, kernel) if kernel else None

    kernels = []
    for done, (source, family) in enumerate(zip(mapped(source_of, families, options.jobs or cores()), families), 1):
        progress(f"subtracting: kernel {done} of {len(families)}")
        if source:
            kernels.append((source, family.members))
    return kernels
