"""A numerator multiplied out by Wick's theorem. If N has rank r, it contributes

Σ_m Γ(ω − m) (−F/4)^m / m! × (Δ^m N)(adj(M) Q) / U^r,     Δ = Σ_ij adj(M)_ij ∂/∂k_i · ∂/∂k_j.
"""

import sympy as sp

from sectorc.algebra.ring import Element
from sectorc.algebra.symbolic import as_expression
from sectorc.model.graph import Symanzik
from sectorc.physics.feynman import Numerator, gamma_argument
from sectorc.physics.gaussian import Gaussian
from sectorc.physics.loop_integral import LoopIntegral
from sectorc.physics.momenta import loop_products


def multiplied_out(integral: LoopIntegral, tensor: sp.Expr) -> tuple[Symanzik, Numerator]:
    """`tensor` is the numerator with the denominators of negative power."""
    exponents = map(as_expression, (integral.dimension, *integral.powers))
    gaussian = Gaussian(integral, integral.line_denominators, [tensor, *exponents])
    size = len(integral.lines)
    symanzik = integral.symanzik(gaussian.terms(gaussian.u, size), gaussian.terms(gaussian.f, size))
    return symanzik, _Wick(integral, gaussian).numerator(gaussian.ring(tensor))


class _Wick:
    def __init__(self, integral: LoopIntegral, gaussian: Gaussian) -> None:
        self._integral = integral
        self._gaussian = gaussian
        self._ring = gaussian.ring
        self._loops = integral.loop_momenta
        self._pairs = loop_products(self._loops, integral.external_momenta)

    def _rank(self, exponents: tuple[int, ...]) -> int:
        return sum(n * (1 + (b in self._loops)) for n, (_, b) in zip(exponents, self._pairs))

    def numerator(self, tensor: Element) -> Numerator:
        ring, integral, u, f = self._ring, self._integral, self._gaussian.u, self._gaussian.f
        if not (u and f and tensor):
            return Numerator({})
        rank = max(map(self._rank, ring.coefficients(tensor, integral.products)))
        integral.check_rank(rank)
        contracted = [tensor]
        while following := self._laplacian(contracted[-1]):
            contracted.append(-following / (4 * len(contracted)))
        omega = ring(as_expression(gamma_argument(integral.lines.values(), len(self._loops), integral.dimension)))
        total, gammas = ring.zero, ring.one
        for m in reversed(range(len(contracted))):
            total = ring.product([total, f]) + gammas * self._at_mean(contracted[m], rank - 2 * m)
            gammas = gammas * (omega - m)
        while total and rank > 0 and not (division := divmod(total, u))[1]:
            total, rank = division[0], rank - 1
        return Numerator(self._gaussian.terms(total, len(integral.lines) + 1), rank, len(contracted) - 1)

    def _gradient(self, element: Element, k: str) -> dict[str, Element]:
        """∂/∂k, as coefficients of the momenta."""
        momenta = self._loops + self._integral.external_momenta
        parts = {v: self._gaussian.slope(element, k, v) * (2 if v == k else 1) for v in momenta}
        return {v: part for v, part in parts.items() if part}

    def _laplacian(self, element: Element) -> Element:
        ring, total = self._ring, self._ring.zero
        dimension = ring(as_expression(self._integral.dimension))
        for k in self._loops:
            for v, part in self._gradient(element, k).items():
                for q in self._loops:
                    divergence = sum(
                        (self._gaussian.dot(v, w) * second for w, second in self._gradient(part, q).items()),
                        part * dimension if v == q else ring.zero,
                    )
                    total = total + ring.product([self._gaussian.adjugate[k, q], divergence])
        return total

    def _at_mean(self, element: Element, rank: int) -> Element:
        """U^rank × element at the mean momenta."""
        ring, total = self._ring, self._ring.zero
        for exponents, coefficient in ring.coefficients(element, self._integral.products).items():
            means = (ring.power(self._gaussian.mean_dot(*pair), n) for pair, n in zip(self._pairs, exponents) if n)
            rest = ring.power(self._gaussian.u, rank - self._rank(exponents))
            total = total + ring.product([coefficient, *means, rest])
        return total
