"""Find a pinch exactly: an edge of the Newton polytope whose terms have a double positive root, as in (x1 − x2)².

That is a threshold of two lines, or two linear propagators that pinch. The coefficients may have parameters.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np
import sympy as sp

from sectorc.algebra.laurent import at_generic_point
from sectorc.algebra.polynomial import IntArray
from sectorc.algebra.polytope import is_vertex
from sectorc.algebra.ring import Terms, simplified
from sectorc.algebra.terms import support
from sectorc.rewrite.small_parameter import View

# With more terms than this, only ratios of two variables are tried.
_FEW_TERMS = 60


class Surface(NamedTuple):
    """x^powers = value, which is a positive number."""

    powers: list[int]
    value: sp.Expr


def double_root(terms: Terms, view: View) -> Surface | None:
    exponents, coefficients = support(terms), list(terms.values())
    numbers = {c: complex(at_generic_point(c)) for c in set(coefficients)}
    roots: dict[tuple, sp.Expr | None] = {}
    for step in directions(exponents, view):
        if (2 * abs(step) > np.ptp(exponents, axis=0)).any():
            continue
        i = int(np.flatnonzero(step)[0])
        places = exponents[:, i] // step[i]
        lines: dict[tuple[int, ...], dict[int, sp.Expr]] = defaultdict(dict)
        for key, place, coefficient in zip(
            (exponents - np.outer(places, step)).tolist(), places.tolist(), coefficients
        ):
            lines[tuple(key)][place] = coefficient
        for key, line in lines.items():
            if len(line) < 3:
                continue
            row = tuple(line.get(place, sp.S.Zero) for place in range(min(line), max(line) + 1))
            if row not in roots:
                roots[row] = _double_root(row, [numbers.get(c, 0) for c in row])
            if roots[row] is not None and _is_edge(key, list(lines), step, view):
                return Surface(step[: view.variables].tolist(), roots[row])
    return None


def directions(exponents: IntArray, view: View) -> Iterator[IntArray]:
    """Those in which a surface x^w = c may be tried, simplest first."""
    axes = np.eye(exponents.shape[1], dtype=np.int64)[: view.variables]
    found = [*axes[: 0 if view.projective else None], *(a - b for a, b in combinations(axes, 2))]
    if len(exponents) <= _FEW_TERMS:
        steps = (a - b for a, b in combinations(exponents, 2) if (a == b)[view.variables :].all())
        found += sorted((step // np.gcd.reduce(step) for step in steps), key=lambda step: abs(step).sum())
    signed = (tuple((step * np.sign(step[np.flatnonzero(step)[0]])).tolist()) for step in found)
    return (np.array(step) for step in dict.fromkeys(signed) if {1, -1} & set(step))


def simple_number(value: float, tolerance: float) -> sp.Expr | None:
    """A fraction, or the root of one, that is too close to be so by chance."""
    for power in (1, 2):
        fraction = Fraction(value**power).limit_denominator(
            max(1, int((1e-3 / tolerance / max(1, value**power)) ** 0.5))
        )
        if abs(fraction - value**power) <= tolerance * value**power:
            return sp.root(sp.Rational(fraction), power)
    return None


def _double_root(row: tuple[sp.Expr, ...], numbers: list[complex]) -> sp.Expr | None:
    """Of Σ row[k] y^k. The numbers are its coefficients at a generic point."""
    for y in np.roots(np.polyder(numbers[::-1])).tolist():
        sizes = np.array(numbers) * abs(y) ** np.arange(len(row))
        if y.real <= 0 or abs(y.imag) > 1e-6 * y.real or abs(sizes.sum()) > 1e-10 * abs(sizes).sum():
            continue
        if len(row) == 3:
            guesses = [sp.simplify(-row[1] / (2 * row[2]))]
        else:
            guesses = [simple_number(y.real, tolerance) for tolerance in (1e-12, 1e-6)]
        for root in guesses:
            if root is not None and root.is_number and root.is_positive and _is_double(row, root):
                return root
    return None


def _is_double(row: tuple[sp.Expr, ...], root: sp.Expr) -> bool:
    sums = (sp.Add(*(c * k**n * root**k for k, c in enumerate(row))) for n in (0, 1))
    return all(simplified(sp.expand(total)) == 0 for total in sums)


def _is_edge(key: tuple[int, ...], keys: list[tuple[int, ...]], step: IntArray, view: View) -> bool:
    """Seen along it, an edge is a vertex."""
    points = np.array(keys) * (step @ step) - np.outer(np.array(keys) @ step, step)
    return is_vertex(points, keys.index(key), view.bounded)
