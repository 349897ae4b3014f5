"""The sector function on faces of the deformed contour.

Integration by parts is done first, on the holomorphic function, so the Jacobian is never differentiated.
"""

from fractions import Fraction

from sectorc.algebra.polynomial import LITERAL, Coefficient
from sectorc.algebra.power import Power
from sectorc.ir.arithmetic import Arithmetic, Complex, ComplexArithmetic, power, product
from sectorc.ir.graph import Graph, Op, Value, constant
from sectorc.subtract.contour import Contour, contour_on
from sectorc.subtract.logarithms import POLYNOMIAL_SIZE, sum_of_logarithms
from sectorc.subtract.operators import At, Face
from sectorc.subtract.real import regular_logarithms
from sectorc.subtract.series import SeriesAlgebra
from sectorc.subtract.taylor import Expansion, Forms, Orders

_ROUNDING_SLACK = 1e-9


class DeformedLeaves:
    """`violation` is positive at a point where some polynomial has entered the quadrant Re < 0 < Im.

    A contour that has crossed a zero of a polynomial takes it through that quadrant, and the branch cut is there.
    All of this is mirrored for a polynomial whose `side` is −1, which is one that comes from above the axis.
    """

    def __init__(self, graph: Graph, forms: Forms) -> None:
        self._complex = ComplexArithmetic(graph)
        self.arithmetic: Arithmetic[Complex] = self._complex
        self.violation = constant(-1)
        self._graph = graph
        self._forms = forms
        self._faces: dict[Face, tuple[Contour, Expansion[Complex]]] = {}
        self._watched: set[Complex] = set()
        self._sides = [
            graph.one if factor.polynomial.is_positive else graph.uniform("side", p)
            for p, factor in enumerate(forms.function.factors)
        ]

    @staticmethod
    def lift(value: Value) -> Complex:
        return Complex(value)

    def on_face(self, face: Face, orders: Orders, top: int) -> dict[int, Complex]:
        a, function, series = self._complex, self._forms.function, SeriesAlgebra(self.arithmetic)
        contour, expansion = self._face(face)
        polynomial = {k: v for k, v in expansion.derivative(orders).items() if k <= top}
        if not polynomial:
            return {}
        self._watch(list(map(self._mirrored, expansion.values, self._sides)))
        # Where t_k = 0 the ratio z_k/u_k is also the Jacobian in that variable.
        powers = [
            (ratio, exponent + n + (at is At.ZERO))
            for ratio, exponent, n, at in zip(contour.ratios, function.exponents, orders, face)
            if ratio != a.one
        ]
        powers = [*zip(expansion.values, (factor.power for factor in function.factors)), *powers]
        chain = product(
            self._graph, (power(self._graph, self._graph.uniform("tau", j), n) for j, n in enumerate(orders))
        )
        polynomial = series.times(polynomial, product(a, [Complex(chain), contour.jacobian, self._leading(powers)]))
        if min(polynomial) == top:
            return polynomial
        return series.times_exp(polynomial, self._logarithm([(z, p.b) for z, p in powers], with_t=True), top)

    def _face(self, face: Face) -> tuple[Contour, Expansion[Complex]]:
        if face not in self._faces:
            contour = contour_on(face, self._graph, self._forms)
            self._faces[face] = contour, Expansion(self.arithmetic, self._forms, contour.point, self._coefficient)
        return self._faces[face]

    def _mirrored(self, z: Complex, side: Value) -> Complex:
        return Complex(z.re, self._graph.mul(side, z.im))

    def _watch(self, values: list[Complex]) -> None:
        g = self._graph
        for value in values:
            if value not in self._watched and value.re.node:
                self._watched.add(value)
                depth = g.apply(Op.MIN, g.scale(value.re, -1), g.add(value.im, g.scale(value.re, _ROUNDING_SLACK)))
                self.violation = g.apply(Op.MAX, self.violation, depth)

    def _leading(self, powers: list[tuple[Complex, Power]]) -> Complex:
        """∏ z^a, with one division."""
        a, g = self._complex, self._graph
        whole = [(z, int(p.a)) for z, p in powers if p.a.denominator == 1]
        result = a.mul(
            product(a, (power(a, z, n) for z, n in whole if n > 0)),
            a.inv(product(a, (power(a, z, -n) for z, n in whole if n < 0))),
        )
        rest = self._logarithm([(z, p.a * (p.a.denominator != 1)) for z, p in powers], with_t=False)
        phase = Complex(g.apply(Op.COS, rest.im), g.apply(Op.SIN, rest.im))
        return a.mul(result, a.mul(Complex(g.apply(Op.EXP, rest.re)), phase))

    def _logarithm(self, terms: list[tuple[Complex, Fraction]], with_t: bool) -> Complex:
        """Σ weight × log z. The moduli share a logarithm, but each phase is taken by itself, to stay on its branch."""
        g, count = self._graph, len(self._forms.function.factors) if with_t else len(terms)
        moduli = [
            (self._complex.norm(z), weight / 2, 2 * POLYNOMIAL_SIZE if k < count else 1)
            for k, (z, weight) in enumerate(terms)
            if weight
        ]
        modulus = sum_of_logarithms(g, moduli)
        if with_t:
            modulus = g.add(modulus, sum_of_logarithms(g, regular_logarithms(g, self._forms)))
        phases = (
            g.scale(g.mul(side, g.apply(Op.ARG, *self._mirrored(z, side))), float(weight))
            for (z, weight), side in zip(terms, [*self._sides, *[g.one] * len(terms)])
            if weight
        )
        return Complex(modulus, g.total(phases))

    def _coefficient(self, c: Coefficient) -> Complex:
        g = self._graph
        value = (
            self._complex.one
            if c.slot == LITERAL
            else Complex(g.uniform("c", c.slot, "re"), g.uniform("c", c.slot, "im"))
        )
        return self._complex.scale(value, float(c.number))
