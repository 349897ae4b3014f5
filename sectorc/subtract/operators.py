"""Subtraction and ε expansion (Part III of Binoth and Heinrich), without ever expanding the subtracted integrand.

One operator is applied for each singular variable:

    ∫ t^(A+Bε) f(t) = f(0)/(A+1+Bε) + ∫ t^(A+Bε) [f(t) − f(0)]          for −1 ≤ A < 0
    ∫ t^(A+Bε) f(t) = [f(1) − ∫ t^(A+1+Bε) f′(t)] / (A+1+Bε)            for A < −1

The second gives the same result as the paper's Taylor subtraction, and loses far fewer digits near t = 0.
"""

from collections.abc import Sequence
from enum import Enum
from typing import Generic, Protocol

from sectorc.algebra.power import Power
from sectorc.ir.arithmetic import Arithmetic, T
from sectorc.ir.graph import Graph, Op, Value
from sectorc.subtract.logarithms import real_power
from sectorc.subtract.series import SeriesAlgebra
from sectorc.subtract.taylor import Orders


class At(Enum):
    """Where a variable is on a face of the cube."""

    ZERO = 0
    ONE = 1
    POINT = 2


Face = tuple[At, ...]


class Leaves(Protocol[T]):
    """The sector function without its singular monomials, on the real axis or on a deformed contour."""

    arithmetic: Arithmetic[T]

    def lift(self, value: Value) -> T: ...

    def on_face(self, face: Face, orders: Orders, top: int) -> dict[int, T]:
        """A derivative through ε^top, with t^(Bε) of the regular variables but not their t^A."""


def placed(variables: Sequence[Value], face: Face, graph: Graph) -> list[Value]:
    return [graph.zero if at is At.ZERO else graph.one if at is At.ONE else t for t, at in zip(variables, face)]


class Subtraction(Generic[T]):
    """The inputs are t and w = dt/du, where u is uniform. A term gets the w of those variables alone that it
    depends on, so each pole coefficient is integrated in as few dimensions as it needs."""

    def __init__(self, graph: Graph, exponents: Sequence[Power], leaves: Leaves[T]) -> None:
        self._graph = graph
        self._exponents = exponents
        self._leaves = leaves
        self._series = SeriesAlgebra(leaves.arithmetic)
        self._singular = sorted((j for j, e in enumerate(exponents) if e.a < 0), key=lambda j: exponents[j].a)

    def integrand(self, top: int) -> dict[int, T]:
        size = len(self._exponents)
        return self._integrate(0, (At.POINT,) * size, (0,) * size, top)

    def regular_weight(self, parts: Sequence[Value]) -> Value:
        """∏ w t^A over the regular variables that `parts` depend on, and the exact integral over the others."""
        graph, weight = self._graph, self._graph.one
        for j, exponent in enumerate(self._exponents):
            if exponent.a >= 0:
                depends = any(graph.depends_on(part, j) for part in parts)
                weight = (
                    graph.mul(weight, self._measure(j, exponent))
                    if depends
                    else graph.scale(weight, float(1 / (exponent.a + 1)))
                )
        return weight

    def _measure(self, j: int, exponent: Power) -> Value:
        return self._graph.mul(
            self._graph.input("w", j), real_power(self._graph, self._graph.input("t", j), exponent.a)
        )

    def _integrate(self, done: int, face: Face, orders: Orders, top: int) -> dict[int, T]:
        if top < done - len(self._singular):
            return {}
        if done == len(self._singular):
            return self._leaves.on_face(face, orders, top)
        j, series, graph = self._singular[done], self._series, self._graph
        exponent = self._exponents[j] + orders[j]
        if exponent.a < -1:
            boundary = self._integrate(done + 1, _with(face, j, At.ONE), orders, top)
            rest = self._integrate(done, face, _with(orders, j, orders[j] + 1), top)
            return series.over(series.difference(boundary, rest, top), exponent + 1, top)
        at_zero = self._integrate(done + 1, _with(face, j, At.ZERO), orders, top + (exponent.a == -1))
        change = series.difference(self._integrate(done + 1, face, orders, top), at_zero, top)
        rate = graph.scale(graph.apply(Op.LOG, graph.input("t", j)), float(exponent.b))
        remainder = series.times_exp(
            series.times(change, self._leaves.lift(self._measure(j, exponent))), self._leaves.lift(rate), top
        )
        return series.total([series.over(at_zero, exponent + 1, top), remainder])


def _with(entries: tuple[T, ...], j: int, entry: T) -> tuple[T, ...]:
    return (*entries[:j], entry, *entries[j + 1 :])
