"""Put a product of powers of polynomials into the form of an `Integral`."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import sympy as sp

from sectorc.algebra.polynomial import Coefficient, IntArray, Polynomial
from sectorc.algebra.power import Power
from sectorc.algebra.ring import Ring, Terms
from sectorc.algebra.symbolic import EPS, as_fraction
from sectorc.errors import Place
from sectorc.model.integral import Domain, Factor, Integral, Scale


def assemble(
    domain: Domain,
    measure: Sequence[Power],
    factors: Sequence[tuple[str, Terms, Power]],
    numerator: Terms,
    place: Place,
) -> Integral:
    """Put an integrand in normal form. The last exponent of each term of `numerator` is that of ε."""
    sources = len(next(iter(numerator))) - len(measure) - 1
    builder = _Builder(list(measure), sources)
    for name, terms, power in factors:
        if power.is_integer and power.a > 0 and not sources:
            numerator = _times_power(numerator, terms, int(power.a), place)
        elif power:
            builder.add_factor(name, terms, power)
    polynomial = builder.numerator(numerator)
    return Integral(
        domain,
        tuple(builder.measure),
        tuple(builder.factors),
        tuple(builder.scales),
        polynomial,
        tuple(builder.slots),
        place,
    )


def _times_power(numerator: Terms, terms: Terms, power: int, place: Place) -> Terms:
    symbols = [*(sp.Dummy() for _ in next(iter(terms))), EPS]
    ring = Ring(symbols, [*numerator.values(), *terms.values()], place)
    a, b = (
        sum((ring(c * sp.Mul(*map(sp.Pow, symbols, e))) for e, c in t.items()), ring.zero) for t in (numerator, terms)
    )
    return ring.terms(ring.product([a, ring.power(b, power)]), len(symbols))


def _split(value: sp.Expr) -> tuple[Fraction, sp.Expr]:
    """A rational number and the rest, so that coefficients which differ by a number share a slot."""
    content, rest = value.as_content_primitive(clear=False)
    if rest.could_extract_minus_sign():
        return -as_fraction(content), -rest
    return as_fraction(content), rest


class _Builder:
    def __init__(self, measure: list[Power], sources: int) -> None:
        self._sources = sources
        self.measure = measure
        self.factors: list[Factor] = []
        self.scales: list[Scale] = []
        self.slots: list[sp.Expr] = []

    def add_factor(self, name: str, whole: Terms, power: Power) -> None:
        size, scale = len(self.measure), sp.S.One
        terms = {e[:size]: c for e, c in whole.items() if not any(e[size:])}
        exponents = np.array(list(terms), dtype=np.int64).reshape(len(terms), size)
        common = exponents.min(axis=0)
        self.measure = [m + power * int(n) for m, n in zip(self.measure, common)]
        parts = self._parts(terms)
        if len({(number > 0, rest) for number, rest in parts}) == 1:
            unit = min((number for number, _ in parts), key=abs)
            if (scale := sp.Rational(unit) * parts[0][1]) != 1:
                self.scales.append(Scale(len(self.slots), power))
                self.slots.append(scale)
            coefficients = [Coefficient(number / unit) for number, _ in parts]
        else:
            coefficients = self._in_slots(parts)
        if len(whole) > 1:
            rest = self._source_terms({e: c / scale for e, c in whole.items() if any(e[size:])}, common)
            self.factors.append(Factor(name, Polynomial(exponents - common, tuple(coefficients)), power, rest))

    def _source_terms(self, terms: Terms, common: IntArray) -> Polynomial | None:
        if not self._sources:
            return None
        exponents = np.array(list(terms), dtype=np.int64).reshape(len(terms), len(common) + self._sources)
        return Polynomial(exponents - np.pad(common, (0, self._sources)), tuple(self._in_slots(self._parts(terms))))

    def numerator(self, terms: Terms) -> Polynomial:
        parts = self._parts(terms)
        symbolic = iter(self._in_slots([part for part in parts if part[1] != 1]))
        coefficients = [
            (Coefficient(number) if rest == 1 else next(symbolic))._replace(eps=exponents[-1])
            for (number, rest), exponents in zip(parts, terms)
        ]
        return Polynomial(np.array(list(terms), dtype=np.int64)[:, :-1], tuple(coefficients))

    @staticmethod
    def _parts(terms: Terms) -> list[tuple[Fraction, sp.Expr]]:
        known = {value: _split(value) for value in set(terms.values())}
        return [known[value] for value in terms.values()]

    def _in_slots(self, parts: list[tuple[Fraction, sp.Expr]]) -> list[Coefficient]:
        """Give each distinct expression a new slot, with the sign that it first occurs with."""
        found: dict[sp.Expr, tuple[int, int]] = {}
        for number, rest in parts:
            if rest not in found:
                found[rest] = (len(self.slots), 1 if number > 0 else -1)
                self.slots.append(found[rest][1] * rest)
        return [Coefficient(number * found[rest][1], found[rest][0]) for number, rest in parts]
