"""The Python interface: load or describe an integral, compile it, and integrate."""

import json
import numbers
import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

from sectorc.builds import Builds
from sectorc.errors import InputError
from sectorc.frontend.source import Source, read_source, source_from_text
from sectorc.options import CONTOURS, STRATEGIES, BuildOptions, Kernels
from sectorc.result import Result
from sectorc.toolchain import binary

Number = int | float | complex | Fraction | str
Strategy = Literal["geometric", "iterative"]
Contour = Literal["shared", "sector"]


class Options(TypedDict, total=False):
    """The options of the command line, with the same defaults."""

    rel: float
    abs: float
    max_time: float
    seed: int
    threads: int
    integrator: Literal["auto", "product", "lattice", "vegas"]
    contour: Contour
    bundle: Literal["auto", "always", "never"]
    deformation: float
    checkpoint: str | os.PathLike[str]


class RunOptions(Options, total=False):
    """`simplify=False` is `--no-simplify`."""

    simplify: bool


class IntegrationWarning(UserWarning):
    """A result misses its precision, or comes with some other caution."""


@dataclass(frozen=True)
class Compiled:
    """A folder with the program `integrate` in it."""

    folder: Path

    def integrate(self, point: Mapping[str, Number] | None = None, **options: Unpack[Options]) -> Result:
        return _only(_results(self.folder, _arguments(_as_text(point), options)))

    def integrate_all(self, point: Mapping[str, Number] | None = None, **options: Unpack[Options]) -> dict[str, Result]:
        return _results(self.folder, _arguments(_as_text(point), options))


@dataclass(frozen=True)
class Description:
    """An integral, or a sum of them, in any of the forms of the input file."""

    source: Source

    def compile(
        self,
        folder: str | os.PathLike[str],
        *,
        strategy: Strategy = "geometric",
        physical: bool = False,
        fix: Mapping[str, Number] | None = None,
        mpi: bool = False,
        library: bool = False,
        contour: Contour = "shared",
        simplify: bool = True,
    ) -> Compiled:
        """As `sectorc compile`."""
        from sectorc.standalone import compile_to

        options = BuildOptions(_checked(strategy), physical, tuple(sorted(_as_text(fix).items())), mpi, library)
        options = replace(options, simplify=simplify).with_contour(_checked(contour, CONTOURS, "contour"))
        for warning in compile_to(self.source, options, Path(folder), _warn_only):
            warnings.warn(warning, IntegrationWarning, stacklevel=2)
        return Compiled(Path(folder).absolute())

    def integrate(
        self,
        point: Mapping[str, Number] | None = None,
        *,
        strategy: Strategy = "geometric",
        **options: Unpack[RunOptions],
    ) -> Result:
        """As `sectorc run`: whatever build the point needs is made once, and kept in the cache."""
        return _only(_results(*self._built(point, strategy, options)))

    def integrate_all(
        self,
        point: Mapping[str, Number] | None = None,
        *,
        strategy: Strategy = "geometric",
        **options: Unpack[RunOptions],
    ) -> dict[str, Result]:
        """The same for an input with several integrals or amplitudes: each result by its name."""
        return _results(*self._built(point, strategy, options))

    def _built(self, point: Mapping[str, Number] | None, strategy: str, options: RunOptions) -> tuple[Path, list[str]]:
        values, simplify = _as_text(point), options.pop("simplify", True)
        arguments = _arguments(values, options)
        build = BuildOptions(_checked(strategy), kernels=Kernels.NONE, jobs=options.get("threads"), simplify=simplify)
        return Builds(self.source, build, _warn_only).assign(values, arguments, is_scan=False).folders[0], arguments


def load(path: str | os.PathLike[str]) -> Description:
    return Description(read_source(Path(path)))


def describe(description: str | Mapping[str, Any], name: str = "integral") -> Description:
    """From the text of an input file, or a mapping with the same keys. Paths start from the working folder."""
    text = (
        description
        if isinstance(description, str)
        else json.dumps(dict(description), default=_text, ensure_ascii=False, indent=1)
    )
    return Description(source_from_text(text, name, Path.cwd()))


def _warn_only(line: str) -> None:
    if line.startswith("warning: "):
        warnings.warn(line.removeprefix("warning: "), IntegrationWarning, stacklevel=2)


def _checked(choice: str, choices: tuple[str, ...] = STRATEGIES, what: str = "strategy") -> str:
    if choice not in choices:
        raise InputError(f"unknown {what} '{choice}'; the choices are: {', '.join(choices)}")
    return choice


def _text(value: object) -> str:
    if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real):
        return f"{value.real!s}+({value.imag!s})*I"
    return str(value)


def _as_text(point: Mapping[str, Number] | None) -> dict[str, str]:
    return {str(name): _text(value) for name, value in (point or {}).items()}


def _arguments(values: Mapping[str, str], options: Options) -> list[str]:
    if unknown := options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown option '{min(unknown)}'; parameters go in a mapping, as the first argument")
    if unnamed := [name for name in values if not re.sub(r"\[[-\d,]+\]$", "", name).isidentifier()]:
        raise InputError(f"'{unnamed[0]}' cannot be the name of a parameter")
    return [
        *(f"{name}={value}" for name, value in values.items()),
        *(f"--{name.replace('_', '-')}={value}" for name, value in options.items() if value is not None),
    ]


def _results(folder: Path, arguments: list[str]) -> dict[str, Result]:
    results, cautions = binary.results(folder, arguments)
    for line in cautions:
        warnings.warn(line, IntegrationWarning, stacklevel=3)
    return {result.name: result for result in results}


def _only(results: dict[str, Result]) -> Result:
    if len(results) > 1:
        raise InputError(f"this input has {len(results)} results; use integrate_all, which gives each by its name")
    return results.popitem()[1]
