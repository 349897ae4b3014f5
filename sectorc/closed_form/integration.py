"""Exact integration over the unit cube, by partial fractions and by parts, up to dilogarithms.

Integrals are Hadamard finite parts: powers and logarithms of the cut-off at t = 0 are dropped. That is just what
the subtraction leaves, so no subtraction terms are needed.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product as grid

import flint

from sectorc.closed_form.functions import (
    Atom,
    Function,
    atom_derivative,
    atoms_derivative,
    dilogarithm,
    logarithm,
    pi_squared,
    product,
    renamed,
    scaled,
    total,
)
from sectorc.closed_form.nonlinear import constant_modulo, log_over_poles
from sectorc.closed_form.rational import NOT_LINEAR, NoClosedForm, Poly, Rational, coefficients, root

_SAMPLES = [flint.fmpq(n, 1009) for n in (1, 330, 680, 1008)]
Expansion = dict[int, Function]


class CubeIntegrator:
    """The first `size` variables run over (0, 1). `probe` has generic values for the others, which fix signs.

    The last of those `size` is kept for integrals that are put off.
    """

    def __init__(self, size: int, probe: Sequence[flint.fmpq]) -> None:
        self._size = size
        self._probe = list(probe)

    def integral_or_put_off(self, f: Function, variables: Sequence[int]) -> Function:
        """If the last integration is out of reach, its integrand is returned instead, in the spare variable.

        The cause is usually an edge that several sectors share, and it cancels in their sum.
        """
        try:
            return self.integral(f, variables)
        except NoClosedForm:
            last = max(variables, key=lambda x: _difficulty(f, x))
            return renamed(self.integral(f, [x for x in variables if x != last]), last, self._size - 1)

    def integral(self, f: Function, variables: Sequence[int]) -> Function:
        """Orders of integration are tried, simplest variable first, until one stays within reach."""
        if not f or not variables:
            return f
        problem = None
        for x in sorted(variables, key=lambda x: _difficulty(f, x)):
            try:
                primitive = self._primitive(f, x)
                result = total([self.coefficient(primitive, x, 1, 0), scaled(self.coefficient(primitive, x, 0, 0), -1)])
                return self.integral(result, [y for y in variables if y != x])
            except NoClosedForm as error:
                problem = problem or error
        raise problem or NoClosedForm()

    def coefficient(self, f: Function, x: int, at: int, order: int) -> Function:
        """Of (x − at)^order, without the terms that have log|x − at|."""
        terms = self._expansion(f, x, at, order).get(order, {})
        return {atoms: c for atoms, c in terms.items() if not any(atom.argument.has(x) for atom in atoms)}

    def _primitive(self, f: Function, x: int) -> Function:
        """Highest weight first, since integrating by parts adds to the weights below."""
        parts: list[Function] = []
        while f:
            heaviest = max(_weight(atoms, x) for atoms in f)
            lighter = [{atoms: c for atoms, c in f.items() if _weight(atoms, x) < heaviest}]
            for atoms, c in f.items():
                if _weight(atoms, x) == heaviest:
                    rational, poles = _rational_primitive(c, x)
                    parts.append({atoms: rational})
                    lighter.append(scaled(atoms_derivative(atoms, x), rational * -1))
                    if poles and len(atoms) == heaviest == 1 and atoms[0].argument.top.degrees()[x] > 1:
                        parts.append(log_over_poles(atoms[0].argument.top, poles, x))
                        lighter += [
                            {
                                other: d * -1
                                for other, d in scaled(atoms_derivative(li2, x), weight).items()
                                if other != atoms
                            }
                            for li2, weight in parts[-1].items()
                        ]
                    else:
                        parts += [scaled(self._over_pole(atoms, x, pole), residue) for pole, residue in poles]
            f = total(lighter)
        return total(parts)

    def _over_pole(self, atoms: tuple[Atom, ...], x: int, pole: Poly) -> Function:
        """A primitive of the product of atoms times d log(pole)/dx."""
        own, varying = logarithm(Rational(pole)), [atom for atom in atoms if atom.argument.has(x)]
        if all((atom,) in own for atom in varying):
            return product({atoms: Rational(pole).number(Fraction(1, len(varying) + 1))}, own)
        if len(varying) > 1 or varying[0].kind != "log":
            raise NoClosedForm("a sector needs polylogarithms beyond the dilogarithm")
        at, other = root(pole, x), varying[0].argument
        argument = (at.variable(x) - at) / (root(other.top, x) - at)
        if self._vanishes_inside(argument.bottom):
            raise NoClosedForm("a dilogarithm changes branch inside a sector")
        primitive = total([product(logarithm(other.laurent(x, at, 0)[0]), own), scaled(dilogarithm(argument), -1)])
        return product({tuple(atom for atom in atoms if atom not in varying): at.number(1)}, primitive)

    def _vanishes_inside(self, p: Poly) -> bool:
        axes = [_SAMPLES if degree > 0 else _SAMPLES[:1] for degree in p.degrees()[: self._size]]
        return any(len({factor(*t, *self._probe) > 0 for t in grid(*axes)}) > 1 for factor, _ in p.factor()[1])

    def _expansion(self, f: Function, x: int, at: int, top: int) -> Expansion:
        """In powers of x − at, up to `top`. log|x − at| stays in the coefficients."""
        terms: dict[int, list[Function]] = {}
        for atoms, c in f.items():
            series: Expansion = {k: {(): value} for k, value in c.laurent(x, c.number(at), top).items()}
            for atom in atoms if series else ():
                factor = self._atom_expansion(atom, x, at, top - min(series, default=top))
                series = {
                    k: total(product(a, factor[k - i]) for i, a in series.items() if k - i in factor)
                    for k in range(min(series), top + 1)
                }
            for k, value in series.items():
                terms.setdefault(k, []).append(value)
        return {k: total(parts) for k, parts in terms.items()}

    def _atom_expansion(self, atom: Atom, x: int, at: int, top: int) -> Expansion:
        r = atom.argument
        if not r.has(x):
            return {0: {(atom,): r.number(1)}}
        order, lead = r.leading(x, r.number(at))
        small = logarithm(lead * (r.variable(x) - at) ** order)
        if atom.kind == "log":
            start = small
        elif order >= 0:
            start = {} if order else dilogarithm(lead)
        else:
            point = [*[_SAMPLES[1]] * self._size, *self._probe]
            is_positive = (lead.top(*point) * lead.bottom(*point) > 0) == (at == 0 or order % 2 == 0)
            start = total(
                [
                    scaled(product(small, small), Fraction(-1, 2)),
                    pi_squared(r.number(Fraction(1, 3) if is_positive else Fraction(-1, 6))),
                ]
            )
        slopes = self._expansion(atom_derivative(atom, x), x, at, top - 1) if top > 0 else {}
        return {0: start} | {k + 1: _integrated(term, x, k + 1) for k, term in slopes.items() if k >= 0}


def _integrated(term: Function, x: int, n: int) -> Function:
    """The coefficient of δ^n in ∫ δ^(n−1) term dδ, where the term has at most one log δ."""
    without_log = {
        tuple(a for a in atoms if not a.argument.has(x)): c for atoms, c in term.items() if _weight(atoms, x)
    }
    return total([scaled(term, Fraction(1, n)), scaled(without_log, Fraction(-1, n * n))])


def _weight(atoms: tuple[Atom, ...], x: int) -> int:
    return sum(1 if atom.kind == "log" else 2 for atom in atoms if atom.argument.has(x))


def _difficulty(f: Function, x: int) -> tuple[int, int]:
    factors = {str(p): p.degrees()[x] for c in f.values() for p, _ in c.bottom.factor()[1] if p.degrees()[x] > 0}
    return sum(degree**3 for degree in factors.values()), max(_weight(atoms, x) for atoms in f)


def _rational_primitive(r: Rational, x: int) -> tuple[Rational, list[tuple[Poly, Rational]]]:
    """r = d(rational)/dx + Σ residue × d log(pole)/dx."""
    rational, poles, rest = r.number(0), [], r
    for factor, multiplicity in r.bottom.factor()[1]:
        if factor.degrees()[x] > 1:
            slope = Rational(factor.derivative(x), factor)
            if multiplicity > 1 or (residue := constant_modulo(r / slope, factor, x)) is None:
                raise NoClosedForm(NOT_LINEAR)
            rest -= residue * slope
            poles.append((factor, residue))
        elif factor.degrees()[x] > 0:
            at = root(factor, x)
            for k, c in r.laurent(x, at, -1).items():
                term = c * (r.variable(x) - at) ** k
                rest -= term
                if k == -1:
                    poles.append((factor, c))
                else:
                    rational += term * (r.variable(x) - at) * Fraction(1, k + 1)
    if rest.bottom.degrees()[x] > 0:
        raise NoClosedForm(NOT_LINEAR)
    for k, c in enumerate(coefficients(rest.top, x)):
        rational += c / Rational(rest.bottom) * r.variable(x) ** (k + 1) * Fraction(1, k + 1)
    return rational, poles
