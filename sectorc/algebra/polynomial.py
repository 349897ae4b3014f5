"""Polynomials as an integer exponent matrix and references to coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

IntArray = NDArray[np.int64]
LITERAL = -1


class Coefficient(NamedTuple):
    """number × (the value in `slot`, or 1 for LITERAL) × ε^eps. Slots are filled in at run time."""

    number: Fraction
    slot: int = LITERAL
    eps: int = 0


@dataclass(frozen=True, eq=False)
class Polynomial:
    """Σ_k coefficients[k] ∏_i x_i^exponents[k, i]."""

    exponents: IntArray
    coefficients: tuple[Coefficient, ...]

    def __len__(self) -> int:
        return len(self.coefficients)

    @property
    def is_positive(self) -> bool:
        """Whether it is positive for positive x whatever the slots hold."""
        return all(c.slot == LITERAL and c.number > 0 for c in self.coefficients)

    def lowest_degrees(self, rays: IntArray) -> IntArray:
        """The power of t that factors out under x_i = t^ray[i], for each row of `rays`."""
        return (self.exponents @ rays.T).min(axis=0)

    def substituted(self, rays: IntArray) -> "Polynomial":
        """The polynomial in t after x_i = ∏_j t_j^rays[j, i], with its monomial factor taken out."""
        exponents = self.exponents @ rays.T
        return Polynomial(exponents - exponents.min(axis=0), self.coefficients)

    def with_columns(self, columns: IntArray) -> "Polynomial":
        return Polynomial(np.hstack([self.exponents, columns]), self.coefficients)

    def text(self, variables: Sequence[str], slots: Sequence[str], last: str = "eps") -> str:
        """Write it for people, lowest degree first. `last` is the name of ε."""
        terms = sorted(zip(self.exponents.tolist(), self.coefficients), key=lambda t: (sum(t[0]), t[0][::-1]))
        return " + ".join(_term_text(*term, [last, *variables], slots) for term in terms).replace("+ -", "- ")


def monomial_text(exponents: Sequence[int], variables: Sequence[str]) -> str:
    return "*".join(v if e == 1 else f"{v}^{e}" for v, e in zip(variables, exponents) if e) or "1"


def _term_text(exponents: list[int], c: Coefficient, variables: Sequence[str], slots: Sequence[str]) -> str:
    parts = [
        str(abs(c.number)),
        "1" if c.slot == LITERAL else slots[c.slot],
        monomial_text([c.eps, *exponents], variables),
    ]
    return ("-" if c.number < 0 else "") + ("*".join(p for p in parts if p != "1") or "1")
