"""The Euclidean region: where all the coefficients of the polynomials are positive."""

import random
from collections.abc import Collection, Iterable, Sequence

import sympy as sp

from sectorc.algebra.polynomial import LITERAL
from sectorc.model.integral import Integral

_ATTEMPTS = 3000


def factor_coefficients(integral: Integral) -> set[sp.Expr]:
    return {
        integral.slots[c.slot] * sp.sign(c.number)
        for factor in integral.factors
        for c in factor.polynomial.coefficients
        if c.slot != LITERAL
    }


def point_where_positive(needed: Collection[sp.Expr], symbols: Sequence[sp.Symbol]) -> list[sp.Rational] | None:
    """A generic one, if one is found."""
    if any(-e in needed for e in needed):
        return None
    generator = random.Random(0)
    for _ in range(_ATTEMPTS if symbols else 1):
        values = [
            sp.Rational(generator.choice((-1, 1)) * round(10 ** generator.uniform(5, 7)), 1_000_003) for _ in symbols
        ]
        if all(e.xreplace(dict(zip(symbols, values))).is_positive for e in needed):
            return values
    return None


def share_a_euclidean_region(integrals: Iterable[Integral]) -> bool:
    needed = set()
    for integral in integrals:
        needed |= factor_coefficients(integral) | {integral.slots[scale.slot] for scale in integral.scales}
    return point_where_positive(needed, sorted({s for e in needed for s in e.free_symbols}, key=str)) is not None
