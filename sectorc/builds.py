"""Find or make the builds of an input that given points need.

The compiler proper takes half a second to import, so it is imported only when something must be built.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from sectorc.audit.build import RECORDS, audit_build
from sectorc.errors import InputError
from sectorc.frontend.source import Source
from sectorc.options import BuildOptions, Kernels, Split
from sectorc.progress import Progress
from sectorc.toolchain import binary
from sectorc.toolchain.cache import cache_folder, cached, locked, short_hash
from sectorc.toolchain.cores import cores
from sectorc.toolchain.machine import build_fingerprint

if TYPE_CHECKING:
    from sectorc.decompose.analysis import Analysis

_NEEDS = {"real": Kernels.REAL, "deformed": Kernels.DEFORMED}


@dataclass(frozen=True)
class Assignment:
    """The build for each point, the lowest order that any of them gives, and why some point could not be built for."""

    folders: list[Path]
    lowest: int
    problems: list[str]


class Builds:
    """The cached builds of one input: with or without kernels, and generic or with parameters fixed.

    The program says what a point needs, and its digits do not depend on what else the build has.
    """

    def __init__(self, source: Source, options: BuildOptions, progress: Progress) -> None:
        self._source = source
        self._options = replace(options, physical=True, on_demand=True)
        self._progress = progress
        self._folder = (
            cache_folder() / "builds" / short_hash(build_fingerprint(), source.digest, source.stem, options.strategy)
        )
        self._generic: dict[tuple[bool, Split], Analysis] = {}

    def assign(self, values: Mapping[str, str], arguments: Sequence[str], is_scan: bool) -> Assignment:
        """`arguments` are those of the binary, `values` among them."""
        checked: dict[Path, binary.Checked] = {}
        if not (existing := self._existing()):
            from sectorc.frontend.settings import check_settings

            check_settings(arguments)
        for folder in existing or [self._new(checked, None if is_scan else values, self._options)]:
            checked[folder] = self._check(folder, arguments)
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
        for folder in dict.fromkeys(folders):
            verdicts = (verdict for own, verdict in zip(folders, checked[folder].verdicts) if own == folder)
            audit_build(folder, (verdict.point for verdict in verdicts if verdict.point is not None))
        return Assignment(folders, min(checked[folder].lowest for folder in folders), problems)

    def _check(self, folder: Path, arguments: Sequence[str]) -> binary.Checked:
        self._progress("checking the point")
        return binary.check(folder, arguments)

    def _existing(self) -> list[Path]:
        """Those with the fewest parameters fixed first."""
        return sorted(path.parent for path in self._folder.glob(f"[0-9]*-[{self._options.kernels:d}-9]-*/integrate"))

    def _for_row(self, row: int, checked: dict[Path, binary.Checked], arguments: Sequence[str]) -> Path:
        """If no build can be made that accepts the point, the last one tried will say why."""
        while True:
            verdicts = {folder: found.verdicts[row] for folder, found in checked.items()}
            for folder, verdict in verdicts.items():
                if verdict.word == "ok":
                    return folder
            words = {verdict.word for verdict in verdicts.values()}
            kernels = max(self._options.kernels, *(_NEEDS.get(word, Kernels.NONE) for word in words))
            split = Split.NEVER if "multiplied" in words else Split.ANYWHERE if "special" in words else Split.AT_EDGES
            options = replace(self._options, kernels=kernels, multiply_out="multiplied" in words, split=split)
            options = replace(options, symbolic=options.multiply_out)
            folder = self._new(checked, next(iter(verdicts.values())).values, options)
            if folder in checked:
                return folder
            checked[folder] = self._check(folder, arguments)

    def _new(self, known: Collection[Path], values: Mapping[str, str] | None, options: BuildOptions) -> Path:
        """A build that is not known yet. Only one process decomposes an input; those that wait try what it made."""
        with locked(self._folder):
            untried = [folder for folder in self._existing() if folder not in known]
            return untried[0] if untried else self._made_for(values, options)

    def _made_for(self, values: Mapping[str, str] | None, options: BuildOptions) -> Path:
        """For a generic point, if there are no values."""
        from sectorc.toolchain.workshop import workshop

        with workshop(False, options.jobs or cores(), for_fortran=bool(options.kernels)) as shop:
            from sectorc import pipeline
            from sectorc.audit.record import recorded

            analysis, fixed = self._analysed(values, options)
            options = replace(options, fixed=fixed)

            def fill(draft: Path) -> None:
                if options.kernels:
                    shop.build(pipeline.generate(analysis, options, self._progress), draft, self._progress)
                else:
                    shop.assemble(pipeline.tabulate(analysis, options, self._progress), draft, self._progress)
                if analysis.problem.rewritings:
                    (draft / RECORDS).write_text(recorded(analysis.problem.rewritings), encoding="ascii")

            name = f"{len(fixed):03}-{options.kernels:d}-{options.multiply_out:d}{options.split:d}-{short_hash(fixed)}"
            return cached(self._folder / name, "integrate", fill)

    def _analysed(
        self, values: Mapping[str, str] | None, options: BuildOptions
    ) -> "tuple[Analysis, tuple[tuple[str, str], ...]]":
        """The decomposition, and the parameters that are fixed in it."""
        from sectorc import pipeline
        from sectorc.algebra.symbolic import as_text
        from sectorc.frontend.values import point_of, require_values

        plain = replace(options, split=min(options.split, Split.AT_EDGES))
        if (key := (plain.multiply_out, plain.split)) not in self._generic:
            self._generic[key] = pipeline.decompose_source(self._source, plain, self._progress)
        generic = self._generic[key]
        if values is None:
            return generic, ()
        require_values(generic.problem, values)
        point = point_of(generic.problem, values)
        if options.split is Split.ANYWHERE:
            names = point.keys() - generic.problem.small_parameters
            options = replace(options, fixed=tuple(sorted((name, as_text(point[name])) for name in names)))
        elif not generic.singular_parameters(point):
            return generic, ()
        analysis, options = pipeline.specialise(self._source, options, values, self._progress)
        return analysis, options.fixed
