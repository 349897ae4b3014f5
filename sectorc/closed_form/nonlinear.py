"""Integrals with an irreducible polynomial q of higher degree, in the cases where its roots drop out."""

import math
from itertools import product

from sectorc.closed_form.functions import Function, dilogarithm, scaled, total
from sectorc.closed_form.rational import NOT_LINEAR, NoClosedForm, Poly, Rational

_POWERS = (0, 1, -1, 2, -2)
_MOST_POLES = 4


def constant_modulo(r: Rational, q: Poly, x: int) -> Rational | None:
    """The value of r at the roots of q, if it is the same at all of them."""
    top, bottom = r.top % q, r.bottom % q
    if bottom.is_zero() or (value := Rational(top, bottom)).has(x):
        return None
    return value


def log_over_poles(q: Poly, poles: list[tuple[Poly, Rational]], x: int) -> Function:
    """Dilogarithms whose derivative has log q × Σ residue × d log(pole)/dx, and otherwise only other logarithms.

    If a product r of powers of the poles is 1 at the roots of q, then d Li₂(r) = −(log q + …) d log r.
    """
    if len(poles) > _MOST_POLES or any(max(pole.degrees()[:x], default=0) > 0 for pole in (q, *(p for p, _ in poles))):
        raise NoClosedForm(NOT_LINEAR)
    one = poles[0][1].number(1)
    left, found = [residue for _, residue in poles], []
    basis: list[tuple[int, list[Rational], Function]] = []
    for powers in product(_POWERS, repeat=len(poles)):
        r = math.prod((Rational(pole) ** n for (pole, _), n in zip(poles, powers)), start=one)
        if not any(powers) or not (value := constant_modulo(r, q, x)) or not _others_are_linear(r / value - 1, q, x):
            continue
        vector, primitive = [one * n for n in powers], scaled(dilogarithm(r / value), -1)
        for pivot, other, other_primitive in basis:
            multiple = vector[pivot] / other[pivot] * -1
            vector = [a + b * multiple for a, b in zip(vector, other)]
            primitive = total([primitive, scaled(other_primitive, multiple)])
        if any(vector):
            pivot = next(k for k, entry in enumerate(vector) if entry)
            basis.append((pivot, vector, primitive))
            multiple = left[pivot] / vector[pivot]
            left = [a - b * multiple for a, b in zip(left, vector)]
            found.append(scaled(primitive, multiple))
    if any(left):
        raise NoClosedForm(NOT_LINEAR)
    return total(found)


def _others_are_linear(r: Rational, q: Poly, x: int) -> bool:
    return all((factor, power) == (q, 1) or factor.degrees()[x] < 2 for factor, power in r.top.factor()[1])
