"""Arithmetic on polynomials that are kept as a coefficient for each row of exponents. Exponents may be negative."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import sympy as sp

from sectorc.algebra.polynomial import IntArray
from sectorc.algebra.ring import Terms, nonzero


def unit(size: int, i: int | None = None) -> tuple[int, ...]:
    """The exponents of variable i, or of 1."""
    return tuple(int(j == i) for j in range(size))


def support(terms: Terms) -> IntArray:
    return np.array(list(terms), dtype=np.int64).reshape(len(terms), -1 if any(map(len, terms)) else 0)


def is_positive(terms: Terms) -> bool:
    return all(c.is_Rational and c > 0 for c in terms.values())


def collected(pairs: Iterable[tuple[tuple[int, ...], sp.Expr]]) -> Terms:
    parts = defaultdict(list)
    for exponents, coefficient in pairs:
        parts[exponents].append(coefficient)
    return nonzero({exponents: sp.Add(*found) for exponents, found in parts.items()})


def shifted(terms: Terms, monomial: Sequence[int]) -> Terms:
    """Times a monomial in the first variables."""
    return {(*(n + int(m) for n, m in zip(e, monomial)), *e[len(monomial) :]): c for e, c in terms.items()}


def product(a: Terms, b: Terms) -> Terms:
    """`a` may have further variables."""
    return collected((e, sp.expand(c * d)) for monomial, d in b.items() for e, c in shifted(a, monomial).items())


def displaced(terms: Terms, i: int, number: sp.Expr, monomial: Sequence[int]) -> Terms:
    """With x_i + number × monomial in the place of x_i, whose powers must not be negative."""
    step = [m - (j == i) for j, m in enumerate(monomial)]
    return collected(
        (moved, sp.expand(c * math.comb(e[i], k) * number**k))
        for e, c in terms.items()
        for k in range(e[i] + 1)
        for moved in shifted({e: c}, [k * n for n in step])
    )
