"""The exact Laurent coefficients of a decomposed integral.

For whole A < 0,  ∫ t^(A+Bε) f(t) = (the Taylor coefficient of t^(−A−1) in f)/(Bε) + the finite part of the integral.
So each order is a sum over the sets of singular variables that give a pole, with the others integrated.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations

import flint
import sympy as sp

from sectorc.algebra.polynomial import LITERAL, Polynomial
from sectorc.closed_form.dilogarithms import without_dilogarithms
from sectorc.closed_form.functions import Atom, Function, logarithm, product, scaled, total
from sectorc.closed_form.integration import CubeIntegrator
from sectorc.closed_form.rational import NoClosedForm, Poly, Rational
from sectorc.closed_form.region import factor_coefficients, point_where_positive
from sectorc.decompose.sector import Decomposition, SectorFunction


class ExactIntegral:
    """Valid where the coefficients of every polynomial are positive."""

    def __init__(self, decomposition: Decomposition) -> None:
        integral = self._integral = decomposition.integral
        if any(
            p.a.denominator != 1 for p in (*decomposition.exponents, *(factor.power for factor in integral.factors))
        ):
            raise NoClosedForm("it has fractional powers")
        self._decomposition = decomposition
        self._size = integral.domain.dimension + 1
        self._symbols = sorted({symbol for slot in integral.slots for symbol in slot.free_symbols}, key=str)
        self._context = flint.fmpq_mpoly_ctx.get([f"v{k}" for k in range(self._size + len(self._symbols))], "lex")
        self._one = Rational(self._context.constant(1))
        used = {c.slot for p in integral.polynomials for c in p.coefficients} - {LITERAL}
        self._slots = {slot: self._rational(integral.slots[slot]) for slot in used} | {LITERAL: self._one}
        if (point := point_where_positive(factor_coefficients(integral), self._symbols)) is None:
            raise NoClosedForm("there is no region in which all the coefficients of its polynomials are positive")
        probe = [flint.fmpq(int(v.p), int(v.q)) for v in point]
        self._point = [flint.fmpq(0)] * self._size + probe
        self._integrator = CubeIntegrator(self._size, probe)
        self._integrals: dict[str, Function] = {}
        self._orders: dict[int, sp.Expr] = {}
        self.lowest = -max(decomposition.pole_order(sector[0]) for sector in decomposition.sectors)

    def __getitem__(self, order: int) -> sp.Expr:
        if order not in self._orders:
            d = self._decomposition
            found = total(
                scaled(self._of_sector(d.function(sector[0].rays), order), sum(cone.jacobian for cone in sector))
                for sector in d.sectors
                if d.pole_order(sector[0]) >= -order
            )
            found = self._integrator.integral(found, [self._size - 1])
            self._orders[order] = sp.Add(
                *(
                    sp.Mul(self._expression(c.top) / self._expression(c.bottom), *map(self._atom, atoms))
                    for atoms, c in without_dilogarithms(found, self._point).items()
                )
            )
        return self._orders[order]

    def _of_sector(self, function: SectorFunction, order: int) -> Function:
        singular = [j for j, exponent in enumerate(function.exponents) if exponent.a < 0]
        return total(
            scaled(
                self._of_face(function, poles, order + count),
                1 / math.prod((function.exponents[j].b for j in poles), start=Fraction(1)),
            )
            for count in range(max(-order, 0), len(singular) + 1)
            for poles in combinations(singular, count)
        )

    def _of_face(self, function: SectorFunction, poles: Sequence[int], order: int) -> Function:
        """The coefficient of ε^order, once each of `poles` has given its 1/(Bε)."""
        degrees = {j: int(-1 - function.exponents[j].a) for j in poles}
        free = [j for j in range(len(function.exponents)) if j not in degrees]
        powers = [(self._truncated(factor.polynomial, degrees, 0), factor.power) for factor in function.factors]
        powers += [(self._one.variable(j), function.exponents[j]) for j in free]
        rate = total(scaled(logarithm(base), power.b) for base, power in powers) if order else {}
        integrand: Function = {}
        for k in range(order + 1):
            integrand = total(
                [
                    scaled(product(integrand, rate), Fraction(1, order - k + 1)),
                    {(): self._truncated(function.numerator, degrees, k)},
                ]
            )
        integrand = scaled(integrand, math.prod((base ** int(power.a) for base, power in powers), start=self._one))
        for j, degree in degrees.items():
            integrand = self._integrator.coefficient(integrand, j, 0, degree) if degree else integrand
        key = str((free, sorted(([atom.key for atom in atoms], str(c)) for atoms, c in integrand.items())))
        if key not in self._integrals:
            self._integrals[key] = self._integrator.integral_or_put_off(integrand, free)
        return self._integrals[key]

    def _truncated(self, p: Polynomial, degrees: dict[int, int], eps: int) -> Rational:
        """The terms with ε^eps that matter to the Taylor coefficient of these degrees."""
        result, padding = self._one * 0, (0,) * (len(self._symbols) + 1)
        for exponents, c in zip(p.exponents.tolist(), p.coefficients):
            if c.eps == eps and all(exponents[j] <= degree for j, degree in degrees.items()):
                result += (
                    Rational(self._context.from_dict({(*exponents, *padding): 1})) * self._slots[c.slot] * c.number
                )
        return result

    def _rational(self, e: sp.Expr) -> Rational:
        if e.is_Rational:
            return self._one * Fraction(int(e.p), int(e.q))
        if e.is_Symbol:
            return self._one.variable(self._size + self._symbols.index(e))
        if e.is_Add:
            return sum(map(self._rational, e.args), self._one * 0)
        if e.is_Mul:
            return math.prod(map(self._rational, e.args), start=self._one)
        if e.is_Pow and e.exp.is_Integer:
            return self._rational(e.base) ** int(e.exp)
        raise NoClosedForm(f"the coefficient {e} is not a real rational function")

    def _expression(self, p: Poly) -> sp.Expr:
        content, factors = p.factor()
        sums = (
            sp.Add(
                *(
                    sp.Rational(int(c.p), int(c.q))
                    * sp.Mul(*(s ** int(n) for s, n in zip(self._symbols, e[self._size :])))
                    for e, c in factor.to_dict().items()
                )
            )
            ** int(power)
            for factor, power in factors
        )
        return sp.Mul(sp.Rational(int(content.p), int(content.q)), *sums)

    def _atom(self, atom: Atom) -> sp.Expr:
        p = atom.argument.top
        return sp.pi**2 if atom.kind == "pi2" else sp.log(self._expression(p if p(*self._point) > 0 else -p))
