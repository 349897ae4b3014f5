"""Rational functions of several variables, on FLINT's polynomials."""

from fractions import Fraction
from typing import TypeAlias

import flint

Poly: TypeAlias = flint.fmpq_mpoly
NOT_LINEAR = "a denominator is not linear in any variable left, so square roots or worse would appear"


class NoClosedForm(Exception):
    """The integral leaves the class of functions that this package knows; the argument says how."""


class Rational:
    """top / bottom in lowest terms, with a monic bottom."""

    __slots__ = ("top", "bottom")

    def __init__(self, top: Poly, bottom: Poly | None = None) -> None:
        if bottom is None:
            bottom = top.context().constant(1)
        else:
            common = top.gcd(bottom)
            common *= (bottom / common).leading_coefficient()
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom

    def number(self, value: Fraction | int) -> "Rational":
        return Rational(self.top.context().constant(flint.fmpq(value.numerator, value.denominator)))

    def variable(self, x: int) -> "Rational":
        return Rational(self.top.context().gen(x))

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __str__(self) -> str:
        return f"({self.top})/({self.bottom})"

    def __add__(self, other: "Rational | int") -> "Rational":
        other = self.number(other) if isinstance(other, int) else other
        common = self.bottom.gcd(other.bottom)
        mine, theirs = other.bottom / common, self.bottom / common
        return Rational(self.top * mine + other.top * theirs, self.bottom * mine)

    def __sub__(self, other: "Rational | int") -> "Rational":
        return self + other * -1

    def __mul__(self, other: "Rational | Fraction | int") -> "Rational":
        other = other if isinstance(other, Rational) else self.number(other)
        return Rational(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: "Rational") -> "Rational":
        return Rational(self.top * other.bottom, self.bottom * other.top)

    def __pow__(self, n: int) -> "Rational":
        return Rational(self.top**n, self.bottom**n) if n >= 0 else Rational(self.bottom**-n, self.top**-n)

    def has(self, x: int) -> bool:
        return bool(self.top.degrees()[x] > 0 or self.bottom.degrees()[x] > 0)

    def renamed(self, old: int, new: int) -> "Rational":
        images = list(self.top.context().gens())
        images[old] = images[new]
        return Rational(self.top.compose(*images), self.bottom.compose(*images))

    def derivative(self, x: int) -> "Rational":
        return Rational(self.top.derivative(x) * self.bottom - self.top * self.bottom.derivative(x), self.bottom**2)

    def laurent(self, x: int, about: "Rational", top: int) -> dict[int, "Rational"]:
        """The coefficients of (x − about)^k, for k up to `top`."""
        above, below = _shifted(self.top, x, about), _shifted(self.bottom, x, about)
        skipped = next(k for k, c in enumerate(below) if c)
        below = below[skipped:]
        quotient: list[Rational] = []
        for k in range(top + skipped + 1):
            value = above[k] if k < len(above) else self.number(0)
            for j in range(1, min(k + 1, len(below))):
                value -= below[j] * quotient[k - j]
            quotient.append(value / below[0])
        return {k - skipped: c for k, c in enumerate(quotient) if c}

    def leading(self, x: int, about: "Rational") -> tuple[int, "Rational"]:
        """The first term of the Laurent series, of a function that is not zero."""
        (m, a), (n, b) = (
            next((k, c) for k, c in enumerate(_shifted(p, x, about)) if c) for p in (self.top, self.bottom)
        )
        return m - n, a / b


def coefficients(p: Poly, x: int) -> list[Rational]:
    """Of x^0, x^1, …"""
    parts: list[dict[tuple[int, ...], object]] = [{} for _ in range(max(p.degrees()[x], 0) + 1)]
    for exponents, number in p.to_dict().items():
        parts[exponents[x]][(*exponents[:x], 0, *exponents[x + 1 :])] = number
    return [Rational(p.context().from_dict(part)) for part in parts]


def root(p: Poly, x: int) -> Rational:
    if p.degrees()[x] != 1:
        raise NoClosedForm(NOT_LINEAR)
    constant, slope = coefficients(p, x)
    return constant / slope * -1


def _shifted(p: Poly, x: int, about: Rational) -> list[Rational]:
    c = coefficients(p, x)
    for i in range(len(c) - 1 if about else 0):
        for j in range(len(c) - 2, i - 1, -1):
            c[j] += about * c[j + 1]
    return c
