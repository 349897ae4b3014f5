"""Build a folder that needs no Python."""

from dataclasses import replace
from pathlib import Path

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

        analysis = pipeline.decompose_source(source, options, progress)
        point, warnings = analysis.problem.defaults | analysis.problem.fixed, list(analysis.notes)
        if singular := sorted(analysis.singular_parameters(point)):
            warnings.append(
                "the input's point is more singular than a generic one, and this build will refuse it; to "
                "build for it, add " + " ".join(f"--fix '{name}={point[name]}'" for name in singular)
            )
        options = replace(options, physical=options.physical or analysis.seems_physical(point))
        # Where they are cheap, deformed kernels serve near thresholds, as a second opinion, and for their checkpoints.
        if options.physical and (analysis.needs_sector_contours() or analysis.is_cheap_to_deform):
            options = replace(options, kernels=Kernels.DEFORMED)
        made = shop.scratch / "made"
        shop.build(pipeline.generate(analysis, options, progress), made, progress)
        may_lack = options.kernels < Kernels.DEFORMED and (options.physical or analysis.has_mixed_signs(point))
        lacks = (
            binary.check(made, []).verdicts[0].word
            if may_lack and len(point) == len(analysis.problem.parameters)
            else ""
        )
        if lacks not in ("physical", "deformed"):
            install(made, target)
            return warnings
    kernels = Kernels.DEFORMED if lacks == "deformed" else options.kernels
    return compile_to(source, replace(options, physical=True, kernels=kernels), target, progress)
