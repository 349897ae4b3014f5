"""A numerator as derivatives, so that nothing is multiplied out.

Each factor S of the numerator that is linear in the scalar products is made a line, whose Feynman parameter s is
called an auxiliary. A power S^n is then the n-th derivative of U^a F^b by s, at s = 0. A line S = 1 brings all the
terms of the numerator to one degree, so that they share a and b.
"""

import math
from itertools import product

import sympy as sp

from sectorc.algebra.ring import Ring, Terms
from sectorc.algebra.symbolic import EPS
from sectorc.model.graph import Symanzik
from sectorc.physics.feynman import Numerator, WithAuxiliaries, gamma_argument
from sectorc.physics.gaussian import Gaussian
from sectorc.physics.loop_integral import LoopIntegral
from sectorc.physics.momenta import scalar_products

_MOST_AUXILIARIES = 10
# Below this many terms, multiplying out is cheap, and shows every cancellation.
_FEW_TERMS = 400


def as_derivatives(integral: LoopIntegral, tensor: sp.Expr) -> tuple[Symanzik, Numerator] | None:
    """None where multiplying out is cheaper. `tensor` is the numerator with the denominators of negative power."""
    loops, size = integral.loop_momenta, len(integral.lines)
    auxiliaries, terms = _in_auxiliaries(tensor, integral)
    if not (size and terms and auxiliaries) or len(auxiliaries) > _MOST_AUXILIARIES:
        return None
    ranks = [max(sum(k in loops for k in s.name.split(".")) for s in scalar_products(line)) for line in auxiliaries]
    rank = max(sum(n * r for n, r in zip(orders, ranks)) for orders in terms)
    integral.check_rank(rank)
    degree = max(sum(orders[:-1]) for orders in terms)
    if any(sum(orders[:-1]) < degree for orders in terms):
        auxiliaries = [*auxiliaries, sp.S.One]
        terms = {(*orders[:-1], degree - sum(orders[:-1]), orders[-1]): c for orders, c in terms.items()}
    is_regulated = gamma_argument(integral.lines.values(), len(loops), integral.dimension).b
    if not (is_regulated and _is_cheaper(terms, math.comb(size - 1 + rank * len(loops), size - 1))):
        return None
    needed = _orders_below(terms)
    gaussian = Gaussian(integral, [*integral.line_denominators, *auxiliaries])
    u, f = (
        {e: c for e, c in gaussian.ring.terms(p, size + len(auxiliaries)).items() if e[size:] in needed}
        for p in (gaussian.u, gaussian.f)
    )
    for value in {*u.values(), *f.values(), *terms.values()}:
        integral.kinematics.require_known(value)
    numerator = {
        (*[0] * size, *(-n for n in orders[:-1]), orders[-1]): c * math.prod(map(math.factorial, orders[:-1]))
        for orders, c in terms.items()
    }
    at_zero = ({e[:size]: c for e, c in p.items() if not any(e[size:])} for p in (u, f))
    return integral.symanzik(*at_zero), Numerator(numerator, full=WithAuxiliaries(u, f, degree))


def _is_cheaper(terms: Terms, multiplied: int) -> bool:
    """Whether Leibniz's rule takes fewer products than the numerator would have terms."""
    if multiplied < _FEW_TERMS or max(math.prod(n + 1 for n in orders[:-1]) for orders in terms) > multiplied:
        return False
    return sum(math.prod(n + 1 for n in orders) for orders in _orders_below(terms)) <= 2 * multiplied


def _orders_below(terms: Terms) -> set[tuple[int, ...]]:
    return {below for orders in terms for below in product(*(range(n + 1) for n in orders[:-1]))}


def _in_auxiliaries(tensor: sp.Expr, integral: LoopIntegral) -> tuple[list[sp.Expr], Terms]:
    """The lines, and the tensor as a polynomial in them and ε: the factors as written, or else the scalar products."""
    products = set(integral.products)
    lines: dict[sp.Expr, sp.Symbol] = {}

    def is_line(e: sp.Expr) -> bool:
        return not e.has(EPS) and _degree(e, products) <= 1

    def rewritten(e: sp.Expr) -> sp.Expr:
        if not e.free_symbols & products:
            return e
        if e.is_Mul or e.is_Pow:
            return e.func(*map(rewritten, e.args))
        if is_line(e):
            return lines.setdefault(e, sp.Dummy())
        linear = [term for term in e.args if is_line(term)]
        return sp.Add(rewritten(sp.Add(*linear)), *(rewritten(term) for term in e.args if term not in linear))

    polynomial = rewritten(tensor)
    if len(lines) > len(used := [s for s in integral.products if tensor.has(s)]):
        polynomial, lines = tensor, dict(zip(used, used))
    ring = Ring([*lines.values(), EPS], [polynomial], integral.place)
    return list(lines), ring.terms(ring(polynomial), len(lines) + 1)


def _degree(e: sp.Expr, symbols: set[sp.Symbol]) -> int:
    """As written."""
    if not e.free_symbols & symbols:
        return 0
    if e.is_Pow:
        return _degree(e.base, symbols) * int(e.exp)
    degrees = [_degree(argument, symbols) for argument in e.args]
    return max(degrees) if e.is_Add else sum(degrees) if e.is_Mul else 1
