"""The stages of the compiler, in order."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from sectorc.codegen.project import Project, write_project
from sectorc.codegen.terms import compile_term
from sectorc.decompose.analysis import Analysis, analyse
from sectorc.frontend.problem import read_problem, read_values
from sectorc.frontend.source import Source
from sectorc.options import BuildOptions
from sectorc.progress import Progress, silent
from sectorc.toolchain.machine import cores
from sectorc.toolchain.workshop import Workshop


def decompose_source(source: Source, options: BuildOptions, progress: Progress = silent) -> Analysis:
    progress("reading")
    problem = read_problem(source, read_values(dict(options.fixed)))
    progress("decomposing")
    return analyse(problem, options.strategy)


def specialise(
    source: Source, options: BuildOptions, values: Mapping[str, str], progress: Progress = silent
) -> tuple[Analysis, BuildOptions]:
    """Decompose for one point: fix the parameters that make it singular, and see if it needs deformed kernels."""
    while True:
        analysis = decompose_source(source, options, progress)
        point = analysis.problem.point(values)
        singular = analysis.singular_parameters(point)
        if not singular:
            return analysis, replace(options, physical=options.physical or analysis.seems_physical(point))
        options = replace(
            options, fixed=tuple(sorted({*options.fixed, *((name, str(point[name])) for name in singular)}))
        )


def generate(analysis: Analysis, options: BuildOptions, progress: Progress = silent) -> Project:
    problem = analysis.problem
    terms = [
        compile_term(number, term, problem.order, options, options.jobs or cores(), progress)
        for number, term in enumerate(analysis.terms, 1)
    ]
    progress("writing Fortran")
    return write_project(problem, terms, analysis.notes, analysis.twins(), options)


def build(analysis: Analysis, options: BuildOptions, shop: Workshop, folder: Path, progress: Progress = silent) -> None:
    """Leave the project and `integrate` in an empty folder."""
    project = generate(analysis, options, progress)
    shop.build(project.files, project.products, folder, progress)
