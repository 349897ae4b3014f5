"""The one general object below the front end: a product of powers of polynomials, times a numerator."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from sectorc.algebra.polynomial import Polynomial
from sectorc.algebra.power import Power
from sectorc.algebra.symbolic import as_text
from sectorc.errors import Place


@dataclass(frozen=True)
class Factor:
    """(polynomial − i0)^power. Either the polynomial is positive, or each of its terms has a slot of this factor.

    `source_terms` are added to the polynomial where the integral has sources. Each has a slot of this factor.
    """

    name: str
    polynomial: Polynomial
    power: Power
    source_terms: Polynomial | None = None

    @property
    def whole(self) -> Polynomial:
        if self.source_terms is None:
            return self.polynomial
        exponents, more = self.polynomial.exponents, self.source_terms.exponents
        padded = np.pad(exponents, ((0, 0), (0, more.shape[1] - exponents.shape[1])))
        return Polynomial(np.vstack([padded, more]), self.polynomial.coefficients + self.source_terms.coefficients)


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
    """∫ ∏ dx_i x_i^measure[i] × ∏ factors × ∏ scales × numerator. `slots` are expressions in the parameters.

    The numerator and the `whole` factors have a further column for each source s. Of their product the coefficient
    of s^0 is meant, so a term s^−n in the numerator takes the n-th Taylor coefficient of the factors.
    """

    domain: Domain
    measure: tuple[Power, ...]
    factors: tuple[Factor, ...]
    scales: tuple[Scale, ...]
    numerator: Polynomial
    slots: tuple[sp.Expr, ...]
    place: Place

    @cached_property
    def polynomials(self) -> list[Polynomial]:
        return [*(factor.whole for factor in self.factors), self.numerator]

    @property
    def sources(self) -> int:
        return int(self.numerator.exponents.shape[1]) - len(self.measure)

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
