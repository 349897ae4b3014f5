"""Remove the dilogarithms that the boundaries between sectors bring in.

Rogers' form is L(r) = Li₂(r) + ½ log r log(1 − r). If Σ n_i r_i ∧ (1 − r_i) = 0 for whole numbers n_i, then
Σ n_i L(r_i) is a whole multiple of π²/24, because the Bloch group of the rationals, and so of rational functions, is
torsion. Evaluating the sum once tells which multiple; nothing is fitted.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import flint
import mpmath

from sectorc.closed_form.functions import Function, logarithm, pi_squared, product, scaled, total
from sectorc.closed_form.rational import NoClosedForm, Rational

_UNIT = 24


def without_dilogarithms(f: Function, point: Sequence[flint.fmpq]) -> Function:
    rest = {atoms: c for atoms, c in f.items() if all(atom.kind != "li2" for atom in atoms)}
    terms = [(atoms[0].argument, c) for atoms, c in f.items() if atoms not in rest and len(atoms) == 1]
    if len(rest) + len(terms) < len(f) or total(_wedge(r, c) for r, c in terms):
        raise NoClosedForm("it has dilogarithms that do not reduce to logarithms")
    if not terms:
        return f
    logarithms = (scaled(product(logarithm(r), logarithm(r - 1)), c * Fraction(-1, 2)) for r, c in terms)
    return total([rest, *logarithms, pi_squared(_multiple_of_pi_squared(terms, point))])


def _wedge(r: Rational, c: Rational) -> Function:
    return total(
        {tuple(sorted(a + b)): c * m * n * (1 if a < b else -1)}
        for a, m in logarithm(r).items()
        for b, n in logarithm(r - 1).items()
        if a != b
    )


def _multiple_of_pi_squared(terms: list[tuple[Rational, Rational]], point: Sequence[flint.fmpq]) -> Rational:
    """Over a common denominator, each monomial of the numerators multiplies a relation of its own."""
    bottom = terms[0][1].bottom
    for _, c in terms:
        bottom *= c.bottom / bottom.gcd(c.bottom)
    tops = [(c.top * (bottom / c.bottom)).to_dict() for _, c in terms]
    unit = _UNIT * math.lcm(*(int(number.q) for top in tops for number in top.values()))
    found = {}
    with mpmath.workdps(40 + len(str(unit))):
        values = [_rogers(r.top(*point) / r.bottom(*point)) * unit / mpmath.pi**2 for r, _ in terms]
        for monomial in {m for top in tops for m in top}:
            multiple = mpmath.fsum(value * _real(top[monomial]) for value, top in zip(values, tops) if monomial in top)
            if abs(multiple - mpmath.nint(multiple)) > 1e-20:
                raise NoClosedForm("its dilogarithms do not add up to a multiple of pi^2")
            found[monomial] = flint.fmpq(int(mpmath.nint(multiple)), unit)
    return Rational(bottom.context().from_dict(found), bottom)


def _real(number: flint.fmpq) -> mpmath.mpf:
    return mpmath.mpf(int(number.p)) / int(number.q)


def _rogers(number: flint.fmpq) -> mpmath.mpf:
    x = _real(number)
    if x > 1:
        return mpmath.pi**2 / 3 - _rogers(1 / number)
    if x < 0:
        return -_rogers(number / (number - 1))
    if x > 0.5:
        return mpmath.pi**2 / 6 - _rogers(1 - number)
    return mpmath.polylog(2, x) + mpmath.log(x) * mpmath.log(1 - x) / 2
