"""Build a folder that needs no Python."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from sectorc.audit.build import audit_points
from sectorc.frontend.source import Source
from sectorc.options import BuildOptions, Kernels
from sectorc.progress import Progress
from sectorc.toolchain import binary
from sectorc.toolchain.cores import cores
from sectorc.toolchain.folder import check_target, install
from sectorc.toolchain.workshop import workshop


def compile_to(source: Source, options: BuildOptions, target: Path, progress: Progress) -> list[str]:
    """Build for every generic point, and for physical ones if the input's own point is. Gives any warnings."""
    check_target(target)
    with workshop(options.mpi, options.jobs or cores()) as shop:
        from sectorc import pipeline  # Meson starts up meanwhile.
        from sectorc.audit.record import recorded

        analysis = pipeline.decompose_source(source, options, progress)
        point, warnings = analysis.problem.defaults | analysis.problem.fixed, list(analysis.notes)
        if singular := sorted(analysis.singular_parameters(point)):
            warnings.append(
                "the input's point is more singular than a generic one, and this build will refuse it; to "
                "build for it, add " + _fixes(singular, point)
            )
        options = replace(options, physical=options.physical or analysis.seems_physical(point))
        # Such a build must serve complex parameters too, at which it may not be the product of its factors.
        if options.physical and analysis.problem.factorises_on_condition:
            return compile_to(source, replace(options, simplify=False), target, progress)
        # Where they are cheap, deformed kernels serve near thresholds and as a second opinion.
        if options.physical and (analysis.needs_sector_contours() or analysis.is_cheap_to_deform):
            options = replace(options, kernels=Kernels.DEFORMED)
        made = shop.scratch / "made"
        shop.build(pipeline.generate(analysis, options, progress), made, progress)
        is_doubtful = options.physical or analysis.has_mixed_signs(point)
        is_whole = len(point) == len(analysis.problem.parameters)
        progress("checking the point")
        rewritings = analysis.problem.rewritings
        answer = binary.ask(made, []).rows[0] if is_whole and (is_doubtful or rewritings) else None
        if answer and answer.point is not None and rewritings:
            audit_points(recorded(rewritings), [answer.point])
        lacks = answer.lacks if answer and is_doubtful else ""
        free = sorted(point.keys() - analysis.problem.fixed.keys() - analysis.problem.small_parameters)
        # Parameters are never fixed unasked.
        if (better := options.with_what("physical" if lacks == "special" and free else lacks)) == options:
            install(made, target)
            advice = "the input's point is on a Landau singularity; to split the domain there, add "
            return warnings + [advice + _fixes(free, point)] * (lacks == "special")
    return compile_to(source, better, target, progress)


def _fixes(names: Iterable[str], point: Mapping[str, object]) -> str:
    return " ".join(f"--fix '{name}={point[name]}'" for name in names)
