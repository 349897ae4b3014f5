"""Complete the square in the loop momenta.

With Σ x_j D_j = k·M·k − 2 k·Q + J, U = det M and F = Q·adj(M)·Q − U J. The mean of the momenta is adj(M) Q / U.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement

import sympy as sp

from sectorc.algebra.ring import Element, Ring, Terms
from sectorc.algebra.symbolic import EPS
from sectorc.physics.loop_integral import LoopIntegral
from sectorc.physics.momenta import dot_symbol


class Gaussian:
    """For one Feynman parameter for each denominator. The ring has those, ε, and all that occurs in `others`."""

    def __init__(self, integral: LoopIntegral, denominators: Sequence[sp.Expr], others: Sequence[sp.Expr] = ()) -> None:
        self._integral = integral
        loops, externals = integral.loop_momenta, integral.external_momenta
        known = {
            dot_symbol(p, q): integral.kinematics.reduced(dot_symbol(p, q))
            for p, q in combinations_with_replacement(externals, 2)
        }
        variables = [sp.Dummy() for _ in denominators]
        ring = self.ring = Ring(
            [*variables, EPS, *integral.products], [*denominators, *others, *known.values()], integral.place
        )
        self._dots = {s: ring(e) for s, e in known.items()} | {s: ring(s) for s in integral.products}
        total = sum((ring(x) * ring(d) for x, d in zip(variables, denominators)), ring.zero)
        m = {(k, q): self.slope(total, k, q) / (1 if k == q else 2) for k in loops for q in loops}
        q = {(k, p): -self.slope(total, k, p) / 2 for k in loops for p in externals}
        j = total - sum((ring(s) * ring.derivative(total, s) for s in integral.products), ring.zero)

        @cache
        def minor(rows: tuple[str, ...], columns: tuple[str, ...]) -> Element:
            if not rows:
                return ring.one
            return sum(
                (
                    ring.product([m[rows[0], c], minor(rows[1:], _without(columns, c))]) * (-1) ** i
                    for i, c in enumerate(columns)
                    if m[rows[0], c]
                ),
                ring.zero,
            )

        self.u = minor(loops, loops)
        self.adjugate = {
            (a, b): minor(_without(loops, a), _without(loops, b)) * (-1) ** (i + n)
            for i, a in enumerate(loops)
            for n, b in enumerate(loops)
        }
        self._mean = {
            k: {p: sum((self.adjugate[k, b] * q[b, p] for b in loops), ring.zero) for p in externals} for k in loops
        } | {p: {p: ring.one} for p in externals}
        self.f = sum((q[k, p] * self.mean_dot(k, p) for k in loops for p in externals), ring.zero) - self.u * j
        ring.check_size(len(self.f))

    def dot(self, a: str, b: str) -> Element:
        return self._dots[dot_symbol(a, b)]

    def slope(self, element: Element, a: str, b: str) -> Element:
        """∂/∂(a·b)."""
        return self.ring.derivative(element, dot_symbol(a, b))

    def mean_dot(self, a: str, b: str) -> Element:
        """The scalar product of the means, times U for each loop momentum."""
        pairs = ((x, y, self.dot(p, q)) for p, x in self._mean[a].items() for q, y in self._mean[b].items())
        return sum(map(self.ring.product, pairs), self.ring.zero)

    def terms(self, element: Element, count: int) -> Terms:
        terms = self.ring.terms(element, count)
        for value in dict.fromkeys(terms.values()):
            self._integral.kinematics.require_known(value)
        return terms


def _without(names: tuple[str, ...], name: str) -> tuple[str, ...]:
    return tuple(n for n in names if n != name)
