"""Find or make the builds of an input that given points need.

The compiler proper takes half a second to import, so it is imported only when something must be built.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from sectorc.errors import InputError
from sectorc.frontend.source import Source
from sectorc.options import BuildOptions
from sectorc.progress import Progress
from sectorc.toolchain import binary
from sectorc.toolchain.cache import cache_folder, cached, locked, short_hash
from sectorc.toolchain.cores import cores
from sectorc.toolchain.machine import build_fingerprint

if TYPE_CHECKING:
    from sectorc.toolchain.workshop import Workshop


@dataclass(frozen=True)
class Assignment:
    """The build for each point, the lowest order that any of them gives, and why some point could not be built for."""

    folders: list[Path]
    lowest: int
    problems: list[str]


class Builds:
    """The cached builds of one input: real or physical, and generic or with parameters fixed."""

    def __init__(self, source: Source, options: BuildOptions, progress: Progress) -> None:
        self._source = source
        self._options = options
        self._progress = progress
        key = short_hash(build_fingerprint(), source.digest, source.stem, replace(options, physical=False, jobs=None))
        self._folder = cache_folder() / "builds" / key

    def assign(self, values: Mapping[str, str], arguments: Sequence[str], is_scan: bool) -> Assignment:
        """`arguments` are those of the binary, `values` among them."""
        checked: dict[Path, binary.Checked] = {}
        for folder in self._existing() or [self._new(checked, values, physical=False, is_scan=is_scan)]:
            checked[folder] = binary.check(folder, arguments)
            if all(verdict.word == "ok" for verdict in checked[folder].verdicts):
                break
        folders, problems = [], []
        for row in range(len(next(iter(checked.values())).verdicts)):
            try:
                folders.append(self._for_row(row, checked, arguments))
            except InputError as error:
                if not is_scan:
                    raise
                problems.append(f"row {row + 1}: {error}")
                folders.append(next(iter(checked)))
        return Assignment(folders, min(checked[folder].lowest for folder in folders), problems)

    def _existing(self) -> list[Path]:
        """Those with the fewest parameters fixed first, and physical before real."""
        pattern = "[0-9]*-physical-*/integrate" if self._options.physical else "[0-9]*/integrate"
        return sorted(path.parent for path in self._folder.glob(pattern))

    def _for_row(self, row: int, checked: dict[Path, binary.Checked], arguments: Sequence[str]) -> Path:
        """If no build can be made that accepts the point, the last one tried will say why."""
        while True:
            verdicts = {folder: found.verdicts[row] for folder, found in checked.items()}
            for folder, verdict in verdicts.items():
                if verdict.word == "ok":
                    return folder
            physical = any(verdict.word == "physical" for verdict in verdicts.values())
            folder = self._new(checked, next(iter(verdicts.values())).values, physical)
            if folder in checked:
                return folder
            checked[folder] = binary.check(folder, arguments)

    def _new(self, known: Collection[Path], values: Mapping[str, str], physical: bool, is_scan: bool = False) -> Path:
        """A build that is not known yet. Only one process decomposes an input; those that wait try what it made."""
        with locked(self._folder):
            untried = [folder for folder in self._existing() if folder not in known]
            return untried[0] if untried else self._made_for(values, physical, is_scan)

    def _made_for(self, values: Mapping[str, str], physical: bool, is_scan: bool) -> Path:
        options = replace(self._options, physical=physical or self._options.physical)
        with _workshop(options) as shop:
            from sectorc import pipeline
            from sectorc.frontend.problem import require_values

            if is_scan:
                analysis = pipeline.decompose_source(self._source, options, self._progress)
            else:
                analysis, options = pipeline.specialise(self._source, options, values, self._progress)
                require_values(analysis.problem, values)
            name = f"{len(options.fixed):03}-{'physical' if options.physical else 'real'}-{short_hash(options.fixed)}"
            return cached(
                self._folder / name,
                "integrate",
                lambda draft: pipeline.build(analysis, options, shop, draft, self._progress),
            )


def _workshop(options: BuildOptions) -> "AbstractContextManager[Workshop]":
    from sectorc.toolchain.workshop import workshop

    return workshop(options.mpi, options.jobs or cores())


def compile_to(source: Source, options: BuildOptions, target: Path, progress: Progress) -> list[str]:
    """Build for every generic point, with deformed kernels if the input's own point needs them. Gives any warnings."""
    from sectorc.toolchain.folder import check_target, install

    check_target(target)
    with _workshop(options) as shop:
        from sectorc import pipeline

        analysis = pipeline.decompose_source(source, options, progress)
        point, warnings = analysis.problem.defaults | analysis.problem.fixed, list(analysis.notes)
        if singular := sorted(analysis.singular_parameters(point)):
            warnings.append(
                "the input's point is more singular than a generic one, and this build will refuse it; to "
                "build for it, add " + " ".join(f"--fix '{name}={point[name]}'" for name in singular)
            )
        options = replace(options, physical=options.physical or analysis.seems_physical(point))
        made = shop.scratch / "made"
        pipeline.build(analysis, options, shop, made, progress)
        if (
            options.physical
            or not analysis.has_mixed_signs(point)
            or binary.check(made, []).verdicts[0].word != "physical"
        ):
            install(made, target)
            return warnings
    return compile_to(source, replace(options, physical=True), target, progress)
