"""A whole input: a sum of parameter integrals."""

from dataclasses import dataclass
from pathlib import Path

import sympy as sp

from sectorc.errors import Place
from sectorc.model.graph import FeynmanGraph, Symanzik
from sectorc.model.integral import Term


@dataclass(frozen=True)
class Problem:
    """The sum of `terms`, wanted through ε^order. Parameters in `fixed` have been replaced by their values.

    `remedies` has, for each parameter, what to add to a message that it has no value.
    """

    name: str
    place: Place
    digest: str
    order: int
    parameters: tuple[str, ...]
    defaults: dict[str, sp.Expr]
    fixed: dict[str, sp.Expr]
    terms: tuple[Term, ...]
    notes: tuple[str, ...]
    graphs: tuple[FeynmanGraph, ...]
    symanziks: tuple[Symanzik, ...]
    regulator: str
    remedies: dict[str, str]


def note(place: Place, text: str) -> str:
    """It ends up in the generated code, which must not depend on the folder that the input is in."""
    return f"{Place(Path(place.source).name, place.line)}: {text}"


def zero_note(place: Place, reason: str) -> str:
    return note(place, f"the integral is zero because {reason}")
