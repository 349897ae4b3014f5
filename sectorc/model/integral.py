"""The one general object below the front end: a product of powers of polynomials, times a numerator."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from sectorc.algebra.polynomial import Polynomial
from sectorc.algebra.power import Power
from sectorc.algebra.symbolic import as_text
from sectorc.errors import Place


@dataclass(frozen=True)
class Factor:
    """(polynomial − i0)^power. Either the polynomial is positive, or each of its terms has a slot of this factor."""

    name: str
    polynomial: Polynomial
    power: Power


@dataclass(frozen=True)
class Scale:
    """(slot − i0)^power: a factor with no variable in it."""

    slot: int
    power: Power


@dataclass(frozen=True)
class Domain:
    """A bounded variable runs over (0, 1) and any other over (0, ∞); a projective domain has δ(1 − Σx)."""

    variables: tuple[str, ...]
    bounded: tuple[bool, ...]
    projective: bool

    @property
    def dimension(self) -> int:
        return len(self.variables) - self.projective


@dataclass(frozen=True)
class Integral:
    """∫ ∏ dx_i x_i^measure[i] × ∏ factors × ∏ scales × numerator. `slots` are expressions in the parameters."""

    domain: Domain
    measure: tuple[Power, ...]
    factors: tuple[Factor, ...]
    scales: tuple[Scale, ...]
    numerator: Polynomial
    slots: tuple[sp.Expr, ...]
    place: Place

    @property
    def polynomials(self) -> list[Polynomial]:
        return [*(factor.polynomial for factor in self.factors), self.numerator]

    @cached_property
    def slot_texts(self) -> list[str]:
        texts = [as_text(slot) for slot in self.slots]
        return [text if slot.is_Symbol or slot == 1 else f"({text})" for slot, text in zip(self.slots, texts)]


@dataclass(frozen=True)
class Term:
    """prefactor × integral. The prefactor is an expression in ε and the parameters."""

    prefactor: sp.Expr
    integral: Integral


@dataclass(frozen=True)
class Zero:
    """An integral that vanishes, and why."""

    reason: str
