"""Truncated Laurent series in ε whose coefficients are SymPy expressions."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp


def tidy(expression: sp.Expr) -> sp.Expr:
    """Multiply out, unless denominators would make that explode."""
    if expression.is_Atom or any(p.base.is_Add and p.exp.is_negative for p in expression.atoms(sp.Pow)):
        return expression
    return sp.expand(expression, power_base=False, power_exp=False, log=False, multinomial=False)


@dataclass(frozen=True)
class Series:
    """ε^lowest Σ_k coefficients[k] ε^k + O(ε^unknown)."""

    lowest: int
    coefficients: tuple[sp.Expr, ...]

    @staticmethod
    def of(leading: Sequence[sp.Expr], length: int, lowest: int = 0) -> "Series":
        """The polynomial with these first coefficients, known to `length` terms."""
        return Series(lowest, (*leading, *[sp.S.Zero] * length)[:length])

    @property
    def unknown(self) -> int:
        return self.lowest + len(self.coefficients)

    def __getitem__(self, order: int) -> sp.Expr:
        return sp.S.Zero if order < self.lowest else self.coefficients[order - self.lowest]

    def __add__(self, other: "Series") -> "Series":
        lowest = min(self.lowest, other.lowest)
        return Series(lowest, tuple(self[k] + other[k] for k in range(lowest, min(self.unknown, other.unknown))))

    def __mul__(self, other: "Series") -> "Series":
        a, b = self.coefficients, other.coefficients
        products = (sp.Add(*(a[j] * b[k - j] for j in range(k + 1))) for k in range(min(len(a), len(b))))
        return Series(self.lowest + other.lowest, tuple(map(tidy, products)))

    def scaled(self, factor: sp.Expr) -> "Series":
        return Series(self.lowest, tuple(tidy(factor * c) for c in self.coefficients))

    def power(self, exponent: sp.Expr) -> "Series":
        """By J. C. P. Miller's recurrence. The first coefficient is not zero, and lowest × exponent is whole."""
        a = self.coefficients
        b = [sp.S.One]
        for k in range(1, len(a)):
            b.append(tidy(sp.Add(*((exponent * j - k + j) * a[j] * b[k - j] for j in range(1, k + 1))) / (k * a[0])))
        return Series(int(self.lowest * exponent), tuple(b)).scaled(a[0] ** exponent)

    def composed(self, taylor: Sequence[sp.Expr]) -> "Series":
        """Σ_n taylor[n] (self − self[0])^n, for a series with no pole and `unknown` Taylor coefficients."""
        step = Series(0, (sp.S.Zero, *(self[k] for k in range(1, self.unknown))))
        power = Series.of([sp.S.One], self.unknown)
        total = power.scaled(taylor[0])
        for coefficient in taylor[1:]:
            power = power * step
            total = total + power.scaled(coefficient)
        return total

    def exp_of_rest(self) -> "Series":
        """exp(self − self[0]), for a series with no pole."""
        b = [sp.S.One]
        for k in range(1, self.unknown):
            b.append(tidy(sp.Add(*(j * self[j] * b[k - j] for j in range(1, k + 1))) / k))
        return Series(0, tuple(b))
