"""Sums of logarithms with as few logarithms as is safe."""

import math
from collections.abc import Iterable
from fractions import Fraction

from sectorc.ir.arithmetic import power, product
from sectorc.ir.graph import ONE, Graph, Op, Value

# A product of powers must stay inside the range of doubles. The runtime keeps every t above 1e-35 and
# scales each polynomial so that its largest coefficient is 1.
_ROOM = 24
T_SIZE, POLYNOMIAL_SIZE = 3, 2

Logarithm = tuple[Value, Fraction, int]
"""weight × log(value), and the room that one power of the value takes."""


def sum_of_logarithms(graph: Graph, *groups: Iterable[Logarithm]) -> Value:
    """Values must be positive. Each group has the room to itself: they are not extreme at the same point."""
    wanted = [[term for term in group if term[1] and term[0] != ONE] for group in groups]
    weights = [weight for group in wanted for _, weight, _ in group]
    if not weights:
        return graph.zero
    unit = Fraction(math.gcd(*(w.numerator for w in weights)), math.lcm(*(w.denominator for w in weights)))
    merged, apart = [], []
    for group in wanted:
        room, factors = _ROOM, []
        for value, weight, size in group:
            if (needed := abs(weight / unit) * size) <= room:
                room -= int(needed)
                factors.append((value, int(weight / unit), size))
            else:
                apart.append(graph.scale(graph.apply(Op.LOG, value), float(weight)))
        merged.append(factors)
    factors = [factor for group in merged for factor in group]
    if len(factors) == 1:
        return graph.total([graph.scale(graph.apply(Op.LOG, factors[0][0]), float(factors[0][1] * unit)), *apart])
    argument = product(graph, (_product_of_powers(graph, group) for group in merged))
    return graph.total([graph.scale(graph.apply(Op.LOG, argument), float(unit)), *apart])


def _product_of_powers(graph: Graph, factors: list[tuple[Value, int, int]]) -> Value:
    """The t share one division; a polynomial has its own, which the rest of the integrand needs anyway."""
    below = product(graph, (power(graph, value, -n) for value, n, size in factors if n < 0 and size == T_SIZE))
    above = product(graph, (power(graph, value, n) for value, n, size in factors if n > 0 or size != T_SIZE))
    return graph.mul(above, graph.inv(below))


def real_power(graph: Graph, value: Value, exponent: Fraction) -> Value:
    """A positive value to any rational power."""
    whole, rest = divmod(exponent, 1)
    if rest == 0:
        return power(graph, value, whole)
    if rest == Fraction(1, 2):
        return graph.mul(power(graph, value, whole), graph.apply(Op.SQRT, value))
    return graph.apply(Op.EXP, graph.scale(graph.apply(Op.LOG, value), float(exponent)))
