"""The stages of the compiler, in order."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from sectorc.algebra.laurent import laurent
from sectorc.codegen.kernel import KernelSource, kernel_source
from sectorc.codegen.project import Project, write_project
from sectorc.codegen.tables import CompiledTerm
from sectorc.decompose.analysis import Analysis, DecomposedTerm, analyse
from sectorc.decompose.sharing import Family, by_shape, by_singular_rays
from sectorc.frontend.problem import point_of, read_problem, read_values
from sectorc.frontend.source import Source
from sectorc.ir.graph import GraphTooLarge
from sectorc.options import BuildOptions
from sectorc.parallel import mapped
from sectorc.progress import Progress, silent
from sectorc.subtract.kernel import subtract
from sectorc.subtract.size import check_size, too_large
from sectorc.toolchain.cores import cores
from sectorc.toolchain.workshop import Workshop


def decompose_source(source: Source, options: BuildOptions, progress: Progress = silent) -> Analysis:
    progress("reading")
    problem = read_problem(source, read_values(dict(options.fixed)))
    progress("decomposing")
    return analyse(problem, options.strategy, progress)


def specialise(
    source: Source, options: BuildOptions, values: Mapping[str, str], progress: Progress = silent
) -> tuple[Analysis, BuildOptions]:
    """Decompose for one point: fix the parameters that make it singular, and see if it needs deformed kernels."""
    while True:
        analysis = decompose_source(source, options, progress)
        point = point_of(analysis.problem, values)
        singular = analysis.singular_parameters(point)
        if not singular:
            return analysis, replace(options, physical=options.physical or analysis.seems_physical(point))
        options = replace(
            options, fixed=tuple(sorted({*options.fixed, *((name, str(point[name])) for name in singular)}))
        )


def generate(analysis: Analysis, options: BuildOptions, progress: Progress = silent) -> Project:
    problem = analysis.problem
    terms = [_compile_term(n, term, problem.order, options, progress) for n, term in enumerate(analysis.terms, 1)]
    progress("writing Fortran")
    return write_project(problem, terms, analysis.notes, analysis.twins(), options)


def _compile_term(
    number: int, term: DecomposedTerm, order: int, options: BuildOptions, progress: Progress
) -> CompiledTerm:
    """Each kernel is subtracted and printed in one go, so that only its text leaves the worker."""
    decomposition, top = term.decomposition, order - term.prefactor_lowest
    progress("subtracting")
    is_large = len(decomposition.sectors) > options.share_above and not options.physical
    families = by_singular_rays(decomposition) if is_large else by_shape(decomposition)
    for family in families:
        check_size(family.function, decomposition.integral.place, progress)

    def source_of(family: Family) -> KernelSource | None:
        try:
            kernel = subtract(family.function, top, options.physical)  # Part III of the paper.
        except GraphTooLarge:
            raise too_large(family.function, decomposition.integral.place) from None
        return kernel_source(number, decomposition, family, kernel) if kernel else None

    kernels = []
    for done, (source, family) in enumerate(zip(mapped(source_of, families, options.jobs or cores()), families), 1):
        progress(f"subtracting: kernel {done} of {len(families)}")
        if source:
            kernels.append((source, family.members))
    lowest = min((source.lowest for source, _ in kernels), default=top)
    return CompiledTerm(decomposition, laurent(term.prefactor, order - lowest), top, kernels)


def build(analysis: Analysis, options: BuildOptions, shop: Workshop, folder: Path, progress: Progress = silent) -> None:
    """Leave the project and `integrate` in an empty folder."""
    project = generate(analysis, options, progress)
    shop.build(project.files, project.products, folder, progress)
