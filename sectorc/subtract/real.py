"""The sector function on faces of the real cube, where every polynomial is positive."""

from sectorc.algebra.polynomial import LITERAL, Coefficient
from sectorc.ir.arithmetic import Arithmetic, product
from sectorc.ir.graph import Graph, Value, constant
from sectorc.subtract.logarithms import POLYNOMIAL_SIZE, T_SIZE, Logarithm, real_power, sum_of_logarithms
from sectorc.subtract.operators import Face, placed
from sectorc.subtract.series import SeriesAlgebra
from sectorc.subtract.taylor import Expansion, Forms, Orders


def regular_logarithms(graph: Graph, forms: Forms) -> list[Logarithm]:
    """Σ B log t over the variables that need no subtraction."""
    return [(graph.input("t", j), e.b, T_SIZE) for j, e in enumerate(forms.function.exponents) if e.a >= 0]


class RealLeaves:
    """For a shared function the columns of t go on, after the singular variables, with: the x_i without those
    variables; the monomial that normalises each polynomial; the weight ∏ w t^A; and Σ B log t."""

    def __init__(self, graph: Graph, forms: Forms) -> None:
        self.arithmetic: Arithmetic[Value] = graph
        self._graph = graph
        self._forms = forms
        self._expansions: dict[Face, Expansion[Value]] = {}
        function = forms.function
        columns = function.numerator.exponents.shape[1] - function.auxiliaries
        self._variables = [graph.input("t", j) for j in range(columns)]
        supplied = [graph.input("t", columns + k) for k in range(len(function.factors) + 3)]
        *self._normalisers, self.weight, self._rate = supplied if function.shared else [graph.one, graph.zero]

    @staticmethod
    def lift(value: Value) -> Value:
        return value

    def on_face(self, face: Face, orders: Orders, top: int) -> dict[int, Value]:
        graph, series = self._graph, SeriesAlgebra(self.arithmetic)
        if face not in self._expansions:
            point = placed(self._variables, face, graph) + self._variables[len(face) :]
            self._expansions[face] = Expansion(graph, self._forms, point, self._coefficient, self._normalisers)
        expansion = self._expansions[face]
        powers = list(zip(expansion.values, (factor.power for factor in self._forms.function.factors)))
        leading = product(graph, (real_power(graph, value, power.a) for value, power in powers))
        polynomial = series.times({k: v for k, v in expansion.derivative(orders).items() if k <= top}, leading)
        if min(polynomial, default=top) == top:
            return polynomial
        rate = sum_of_logarithms(
            graph,
            [(value, power.b, POLYNOMIAL_SIZE) for value, power in powers],
            regular_logarithms(graph, self._forms),
        )
        return series.times_exp(polynomial, graph.add(rate, self._rate), top)

    def _coefficient(self, c: Coefficient) -> Value:
        return (
            constant(float(c.number))
            if c.slot == LITERAL
            else Value(float(c.number), self._graph.uniform("c", c.slot).node)
        )
