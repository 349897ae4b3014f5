"""Polynomials in Horner form."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from sectorc.algebra.polynomial import Coefficient
from sectorc.ir.arithmetic import Arithmetic, T

Monomials = list[tuple[tuple[int, ...], Coefficient]]


class Branch(NamedTuple):
    """low + variable × high."""

    variable: int
    low: "Horner"
    high: "Horner"


Horner = Branch | Coefficient | None


def horner(terms: Monomials, outermost: Sequence[int]) -> Horner:
    """Split on the variables in `outermost` first, so that faces share their inner sums; then on the commonest one."""
    if not terms:
        return None
    counts = [len(terms) - column.count(0) for column in zip(*(exponents for exponents, _ in terms))]
    if not any(counts):
        return terms[0][1]
    v = max([j for j in outermost if counts[j]] or range(len(counts)), key=counts.__getitem__)
    high = [((*e[:v], e[v] - 1, *e[v + 1 :]), c) for e, c in terms if e[v]]
    return Branch(v, horner([term for term in terms if not term[0][v]], outermost), horner(high, outermost))


def evaluate(a: Arithmetic[T], form: Horner, point: Sequence[T], coefficient: Callable[[Coefficient], T]) -> T:
    if form is None:
        return a.zero
    if not isinstance(form, Branch):
        return coefficient(form)
    low = evaluate(a, form.low, point, coefficient)
    if point[form.variable] == a.zero:
        return low
    return a.add(low, a.mul(point[form.variable], evaluate(a, form.high, point, coefficient)))
