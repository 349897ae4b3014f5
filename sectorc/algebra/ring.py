"""Fast exact polynomial arithmetic on users' expressions, with a bound on their size."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import sympy as sp
from sympy.polys.rings import PolyElement, PolyRing

from sectorc import limits
from sectorc.errors import InputError, Place

Terms = dict[tuple[int, ...], sp.Expr]


def is_polynomial(expression: sp.Expr, symbols: Iterable[sp.Symbol]) -> bool:
    symbols = set(symbols)
    return all(atom in symbols or not atom.free_symbols & symbols for atom in _atoms(expression))


def _atoms(e: sp.Expr) -> Iterator[sp.Expr]:
    """What is left when sums, products and whole positive powers are taken apart."""
    if e.is_Add or e.is_Mul:
        for argument in e.args:
            yield from _atoms(argument)
    elif e.is_Pow and e.exp.is_Integer and e.exp > 0:
        yield from _atoms(e.base)
    elif not e.is_Rational:
        yield e


def simplified(coefficient: sp.Expr) -> sp.Expr:
    """A form in which a rational function that is zero is seen to be."""
    if any(p.base.is_Add and p.exp.is_negative for p in coefficient.atoms(sp.Pow)):
        return sp.cancel(coefficient)
    return coefficient


class Ring:
    """Polynomials over the rationals in `symbols`, and in whatever else occurs in `expressions`."""

    def __init__(self, symbols: Sequence[sp.Symbol], expressions: Iterable[sp.Expr], place: Place) -> None:
        others = sorted({a for e in expressions for a in _atoms(e)} - set(symbols), key=sp.default_sort_key)
        self._atoms = [*symbols, *others]
        self._ring = PolyRing([sp.Symbol(f"g{i}") for i in range(len(self._atoms) + 1)], sp.QQ)
        self._generators = dict(zip(self._atoms, self._ring.gens))
        self._place = place
        self.zero, self.one = self._ring.zero, self._ring.one

    def __call__(self, e: sp.Expr) -> PolyElement:
        if e.is_Rational:
            return self._ring(sp.QQ(e.p, e.q))
        if e in self._generators:
            return self._generators[e]
        if e.is_Add:
            return sum(map(self, e.args), self.zero)
        if e.is_Mul:
            return self.product(map(self, e.args))
        return self.power(self(e.base), int(e.exp))

    def power(self, base: PolyElement, exponent: int) -> PolyElement:
        degrees = base.degrees() if base else ()
        self._check(
            min(
                math.comb(max(len(base), 1) + exponent - 1, exponent),
                math.prod(exponent * degree + 1 for degree in degrees),
            )
            // 100
        )
        return self.product([base] * exponent)

    def product(self, factors: Iterable[PolyElement]) -> PolyElement:
        result = self.one
        for factor in factors:
            self._check(len(result) * len(factor) // 100)
            result = result * factor
            self._check(len(result))
        return result

    def _check(self, terms: int) -> None:
        if terms > limits.POLYNOMIAL_TERMS:
            raise InputError(
                f"multiplied out, this has more than the limit of {limits.POLYNOMIAL_TERMS} terms", self._place
            )

    def terms(self, element: PolyElement, count: int) -> Terms:
        """The coefficient of each monomial in the first `count` symbols."""
        monomials: dict[tuple[int, ...], sp.Expr] = {}
        grouped = defaultdict(list)
        for exponents, number in element.items():
            rest = exponents[count:]
            if rest not in monomials:
                monomials[rest] = sp.Mul(*(atom**n for atom, n in zip(self._atoms[count:], rest) if n))
            grouped[exponents[:count]].append(sp.QQ.to_sympy(number) * monomials[rest])
        return nonzero({exponents: sp.Add(*parts) for exponents, parts in grouped.items()})


def nonzero(terms: Terms) -> Terms:
    simple = {value: simplified(value) for value in set(terms.values())}
    return {exponents: simple[value] for exponents, value in sorted(terms.items()) if simple[value] != 0}
