"""Integrate over the loop momenta of the propagator form: U, F, and the numerator by Wick's theorem.

With Σ x_j D_j = k·M·k − 2 k·Q + J, U = det M and F = Q·adj(M)·Q − U J. The momenta are Gaussian with mean
adj(M) Q / U, so a numerator N of rank r contributes

    Σ_m Γ(ω − m) (−F/4)^m / m! × (Δ^m N)(adj(M) Q) / U^r,     Δ = Σ_ij adj(M)_ij ∂/∂k_i · ∂/∂k_j.
"""

from collections import defaultdict
from functools import cache
from itertools import combinations_with_replacement

import sympy as sp
from sympy.polys.rings import PolyElement

from sectorc import limits
from sectorc.algebra.ring import Ring, Terms
from sectorc.algebra.symbolic import EPS, as_expression
from sectorc.errors import InputError
from sectorc.model.graph import Symanzik
from sectorc.physics.feynman import Numerator, gamma_argument
from sectorc.physics.loop_integral import LoopIntegral, raising
from sectorc.physics.momenta import dot_symbol, loop_products, scalar_products


def integrate_momenta(integral: LoopIntegral) -> tuple[Symanzik, Numerator, sp.Expr]:
    """U and F, the numerator, and the factor of the numerator that has no loop momentum."""
    gaussian = _Gaussian(integral)
    return gaussian.symanzik, gaussian.numerator(), gaussian.overall


class _Gaussian:
    def __init__(self, integral: LoopIntegral) -> None:
        self._integral = integral
        self._loops, self._externals = integral.loop_momenta, integral.external_momenta
        self._pairs = loop_products(self._loops, self._externals)
        products = [dot_symbol(*pair) for pair in self._pairs]
        reduced = integral.kinematics.reduced
        powers = {line: p + raising(p) for line, p in enumerate(integral.powers, 1) if p + raising(p)}
        denominators = [reduced(d) for d in integral.denominators]
        self.overall, rest = reduced(integral.numerator).as_independent(*products, as_Add=False)
        self._complete(self.overall)
        externals = {
            dot_symbol(p, q): reduced(dot_symbol(p, q)) for p, q in combinations_with_replacement(self._externals, 2)
        }
        variables = [sp.Dummy() for _ in powers]
        self._size = len(variables)
        ring = self._ring = Ring(
            [*variables, EPS, *products], [*denominators, rest, *externals.values()], integral.place
        )
        self._dots = {s: ring(e) for s, e in externals.items()} | {s: ring(s) for s in products}
        self._tensor = ring.product(
            [ring(rest), *(ring.power(ring(d), raising(p)) for d, p in zip(denominators, integral.powers))]
        )
        self._complete_square(
            sum((ring(x) * ring(denominators[line - 1]) for x, line in zip(variables, powers)), ring.zero)
        )
        self.symanzik = Symanzik(
            tuple(powers),
            tuple(powers.values()),
            len(self._loops),
            integral.dimension,
            self._terms(self._u, self._size),
            self._terms(self._f, self._size),
        )

    def _dot(self, a: str, b: str) -> PolyElement:
        return self._dots[dot_symbol(a, b)]

    def _complete(self, expression: sp.Expr) -> None:
        for product in scalar_products(expression):
            a, b = product.name.split(".")
            raise self._integral.kinematics.incomplete(f"{a}^2" if a == b else product.name)

    def _terms(self, element: PolyElement, count: int) -> Terms:
        terms = self._ring.terms(element, count)
        for value in dict.fromkeys(terms.values()):
            self._complete(value)
        return terms

    def _complete_square(self, total: PolyElement) -> None:
        ring, loops, externals = self._ring, self._loops, self._externals
        m = {(k, q): total.diff(self._dot(k, q)) / (1 if k == q else 2) for k in loops for q in loops}
        q = {(k, p): -total.diff(self._dot(k, p)) / 2 for k in loops for p in externals}
        j = total - sum((self._dot(*pair) * total.diff(self._dot(*pair)) for pair in self._pairs), ring.zero)

        @cache
        def minor(rows: tuple[str, ...], columns: tuple[str, ...]) -> PolyElement:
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

        self._u = minor(loops, loops)
        self._adjugate = {
            (a, b): minor(_without(loops, a), _without(loops, b)) * (-1) ** (i + n)
            for i, a in enumerate(loops)
            for n, b in enumerate(loops)
        }
        self._mean = {
            k: {p: sum((self._adjugate[k, b] * q[b, p] for b in loops), ring.zero) for p in externals} for k in loops
        } | {p: {p: ring.one} for p in externals}
        self._f = sum((q[k, p] * self._mean_dot(k, p) for k in loops for p in externals), ring.zero) - self._u * j

    def _mean_dot(self, a: str, b: str) -> PolyElement:
        return sum(
            (
                self._ring.product([x, y, self._dot(p, q)])
                for p, x in self._mean[a].items()
                for q, y in self._mean[b].items()
            ),
            self._ring.zero,
        )

    def _rank(self, exponents: tuple[int, ...]) -> int:
        return sum(n * (1 + (b in self._loops)) for n, (_, b) in zip(exponents[self._size + 1 :], self._pairs))

    def numerator(self) -> Numerator:
        ring = self._ring
        if not (self._u and self._f and self._tensor):
            return Numerator({})
        rank = max(map(self._rank, self._tensor))
        if rank > limits.NUMERATOR_RANK:
            raise InputError(
                f"the numerator has rank {rank}, more than the limit of {limits.NUMERATOR_RANK}", self._integral.place
            )
        contracted = [self._tensor]
        while following := self._laplacian(contracted[-1]):
            contracted.append(-following / (4 * len(contracted)))
        omega = ring(as_expression(gamma_argument(self.symanzik.powers, len(self._loops), self._integral.dimension)))
        total, gammas = ring.zero, ring.one
        for m in reversed(range(len(contracted))):
            total = ring.product([total, self._f]) + gammas * self._at_mean(contracted[m], rank - 2 * m)
            gammas *= omega - m
        while total and rank > 0 and not (division := total.div(self._u))[1]:
            total, rank = division[0], rank - 1
        return Numerator(self._terms(total, self._size + 1), rank, len(contracted) - 1)

    def _gradient(self, element: PolyElement, k: str) -> dict[str, PolyElement]:
        """∂/∂k, as coefficients of the momenta."""
        parts = {v: element.diff(self._dot(k, v)) * (2 if v == k else 1) for v in self._loops + self._externals}
        return {v: part for v, part in parts.items() if part}

    def _laplacian(self, element: PolyElement) -> PolyElement:
        ring, total = self._ring, self._ring.zero
        dimension = ring(as_expression(self._integral.dimension))
        for k in self._loops:
            for v, part in self._gradient(element, k).items():
                for q in self._loops:
                    divergence = sum(
                        (self._dot(v, w) * second for w, second in self._gradient(part, q).items()),
                        part * dimension if v == q else ring.zero,
                    )
                    total += ring.product([self._adjugate[k, q], divergence])
        return total

    def _at_mean(self, element: PolyElement, rank: int) -> PolyElement:
        """U^rank × element at the mean momenta."""
        ring, start, stop = self._ring, self._size + 1, self._size + 1 + len(self._pairs)
        blank = (0,) * len(self._pairs)
        grouped: dict[tuple[int, ...], dict[tuple[int, ...], object]] = defaultdict(dict)
        for exponents, number in element.items():
            grouped[(0,) * start + exponents[start:stop]][exponents[:start] + blank + exponents[stop:]] = number
        total = ring.zero
        for exponents, coefficient in grouped.items():
            means = (ring.power(self._mean_dot(*pair), n) for pair, n in zip(self._pairs, exponents[start:]) if n)
            total += ring.product(
                [element.ring(coefficient), *means, ring.power(self._u, rank - self._rank(exponents))]
            )
        return total


def _without(names: tuple[str, ...], name: str) -> tuple[str, ...]:
    return tuple(n for n in names if n != name)
