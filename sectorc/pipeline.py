"""The stages of the compiler, in order."""

from collections.abc import Mapping
from dataclasses import replace

from sectorc.algebra.laurent import laurent
from sectorc.algebra.symbolic import as_text
from sectorc.codegen.compiled import CompiledTerm
from sectorc.codegen.kernel import KernelSource, kernel_source
from sectorc.codegen.project import Project, write_project
from sectorc.codegen.tables import model_stream
from sectorc.decompose.analysis import Analysis, analyse
from sectorc.decompose.cells import cells
from sectorc.decompose.sector import Decomposition
from sectorc.decompose.shares import needs_of
from sectorc.decompose.sharing import Family, Member, by_shape, by_singular_rays
from sectorc.decompose.strategy import Unregulated
from sectorc.frontend.problem import read_problem
from sectorc.frontend.source import Source
from sectorc.frontend.values import point_of, read_values
from sectorc.ir.graph import GraphTooLarge
from sectorc.options import BuildOptions, Kernels, Split
from sectorc.parallel import mapped
from sectorc.progress import Progress, silent
from sectorc.rewrite.pinches import NeedsMultiplying, split_at_pinches
from sectorc.rewrite.regions import expand_by_regions
from sectorc.rewrite.upper_ends import with_open_ends
from sectorc.subtract.kernel import subtract
from sectorc.subtract.size import check_size, too_large
from sectorc.toolchain.cores import cores


def decompose_source(source: Source, options: BuildOptions, progress: Progress = silent) -> Analysis:
    progress("reading")
    problem = read_problem(source, read_values(dict(options.fixed)), options.multiply_out, options.symbolic)
    progress("decomposing")
    try:
        parts = with_open_ends(problem)
        parts = split_at_pinches(parts, options.split is Split.ANYWHERE) if options.split else parts
        return analyse(expand_by_regions(parts, progress), options.strategy, progress)
    except (Unregulated, NeedsMultiplying):
        # With sources a divergence is only a bound, and may not be there.
        if not any(term.integral.sources for term in problem.terms):
            raise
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
            options, fixed=tuple(sorted({*options.fixed, *((name, as_text(point[name])) for name in singular)}))
        )


def generate(analysis: Analysis, options: BuildOptions, progress: Progress = silent) -> Project:
    """The Fortran project."""
    terms = _compiled_terms(analysis, options, progress)
    progress("writing Fortran")
    return write_project(analysis, terms, options)


def tabulate(analysis: Analysis, options: BuildOptions, progress: Progress = silent) -> str:
    """All that the runtime needs where it needs no kernel."""
    progress("writing the tables")
    stream = model_stream(analysis, _compiled_terms(analysis, options, silent), options)
    return f"{stream}\n{stream.appendix}"


def _compiled_terms(analysis: Analysis, options: BuildOptions, progress: Progress) -> list[CompiledTerm]:
    terms = []
    for number, term in enumerate(analysis.terms, 1):
        decomposition, every = term.decomposition, cells(term.decomposition)
        needs = needs_of(term, analysis.problem, min(cell.lowest for cell in every))
        kept = [cell for cell in every if cell.lowest <= needs.top]
        has_kernels = bool(options.kernels) and decomposition.integral.can_have_kernels
        has_kernels &= options.kernels is Kernels.DEFORMED or not any(share.small for share in term.shares)
        kernels = _kernels(number, decomposition, needs.top, options, progress) if has_kernels else []
        starts = [source.lowest for source, _ in kernels] if has_kernels else [cell.lowest for cell in kept]
        lowest = min(starts, default=needs.top)
        prefactor = laurent(term.prefactor, term.prefactor_lowest + needs.top - lowest)
        terms.append(CompiledTerm(decomposition, prefactor, lowest, needs, kept, kernels))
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
