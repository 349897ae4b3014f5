"""Expand coefficients and prefactors in the small parameter, which is written z = sign(z) × w^q with w > 0."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import numpy as np
import sympy as sp

from sectorc.algebra.laurent import NoLaurentSeries, laurent, leading_order
from sectorc.algebra.polynomial import IntArray
from sectorc.algebra.polytope import Fan
from sectorc.algebra.power import Power
from sectorc.algebra.ring import Ring, Terms, is_polynomial
from sectorc.algebra.symbolic import as_text, linear_power, sign
from sectorc.algebra.terms import collected, support
from sectorc.errors import InputError
from sectorc.model.outputs import Expansion
from sectorc.model.product import Domain, Product
from sectorc.physics.asymptotics import fan_in, flat_rays
from sectorc.physics.substitution import mapped

W = sp.Symbol("w'", positive=True)
_LOG_Z = sp.Symbol("log|z|")


class SmallParameter:
    """`product` and `prefactor` are in w. q is the least that leaves no root of it."""

    def __init__(self, name: str, product: Product, prefactor: sp.Expr = sp.S.One) -> None:
        self.z, self.place = sp.Symbol(name), product.place
        expressions = {prefactor, *(c for terms in product.polynomials for c in terms.values())}
        expressions |= {product.function.expression} if product.function else set()
        powers = {p for e in expressions for p in e.atoms(sp.Pow) if p.exp.is_Rational and p.base.has(self.z)}
        self.q = math.lcm(*(p.exp.q for p in powers if p.base.xreplace({self.z: sp.S.Zero}) in (0, sp.zoo)))
        in_w = {e: e.xreplace({self.z: sign(self.z) * W**self.q}) for e in expressions}
        self.prefactor = in_w[prefactor]
        self.product = mapped(product, lambda terms: {e: in_w[c] for e, c in terms.items()})
        if function := self.product.function:
            self.product = replace(self.product, function=replace(function, expression=in_w[function.expression]))
        self.lowest, self.series = cache(self._lowest), cache(self._series)

    def _lowest(self, e: sp.Expr) -> int:
        with self._expanding(e):
            return (leading_order(e, W, exact=True) or 0) if e.has(W) else 0

    def _series(self, e: sp.Expr, top: int) -> dict[int, sp.Expr]:
        if not e.has(W):
            return {0: e} if top >= 0 else {}
        if is_polynomial(e, [W]):
            ring = Ring([W], [e], self.place)
            return {n: c for (n,), c in ring.terms(ring(e), 1).items() if n <= top}
        with self._expanding(e):
            series = laurent(e, top, exact=True, symbol=W)
        return {n: c for n, c in enumerate(series.coefficients, series.lowest) if c != 0}

    def first_term(self, value: sp.Expr) -> sp.Expr:
        """The coefficient of the lowest power of w, in an expression in z."""
        (coefficient,) = self.leading({(): value.xreplace({self.z: sign(self.z) * W**self.q})}).values()
        return coefficient

    def leading(self, terms: Terms) -> Terms:
        """The first term of each coefficient, with a further exponent for w."""
        return {(*e, self.lowest(c)): self.series(c, self.lowest(c))[self.lowest(c)] for e, c in terms.items()}

    def scaled(self, terms: Terms, ray: Sequence[int], depth: int) -> tuple[int, list[Terms]]:
        """Under x_i → λ^ray[i] x_i and w = λ^ray[-1]: the lowest power of λ, and the terms from there on."""
        heights = {e: sum(n * r for n, r in zip(e, ray[:-1])) for e in terms}
        least = min(heights[e] + ray[-1] * self.lowest(c) for e, c in terms.items())
        orders: list[list[tuple[tuple[int, ...], sp.Expr]]] = [[] for _ in range(depth + 1)]
        for e, c in terms.items():
            for n, part in self.series(c, (least + depth - heights[e]) // ray[-1]).items():
                orders[heights[e] + n * ray[-1] - least].append((e, part))
        return least, [collected(pairs) for pairs in orders]

    def monomials(self, factor: sp.Expr) -> list[tuple[Power, int, sp.Expr]]:
        """As a sum of |z|^power × log|z|^n × (an expression that has a Laurent series in w)."""
        symbols: dict[Power, sp.Symbol] = {}

        def is_branched(e: sp.Expr) -> bool:
            return (e.func is sp.log or (e.is_Pow and not e.exp.is_Integer)) and bool(self.lowest(e.args[0]))

        def taken_out(e: sp.Expr) -> sp.Expr:
            n = self.lowest(e.args[0])
            if e.func is sp.log:
                return sp.log(e.args[0] / W**n) + _LOG_Z * n / self.q
            if (exponent := linear_power(e.exp)) is None:
                raise self._no_series(e)
            return symbols.setdefault(exponent * Fraction(n, self.q), sp.Dummy()) * (e.base / W**n) ** e.exp

        plain = factor.replace(is_branched, taken_out)
        if not plain.has(*(generators := [_LOG_Z, *symbols.values()])):
            return [(Power(), 0, factor)]
        if not is_polynomial(plain, generators):
            raise self._no_series(factor)
        ring = Ring(generators, [plain], self.place)
        return [
            (sum((power * n for power, n in zip(symbols, counts)), Power()), logs, rest)
            for (logs, *counts), rest in ring.terms(ring(plain), len(generators)).items()
        ]

    @contextmanager
    def _expanding(self, e: sp.Expr) -> Iterator[None]:
        try:
            yield
        except NoLaurentSeries:
            raise self._no_series(e) from None

    def _no_series(self, e: sp.Expr) -> InputError:
        written = e.xreplace({W: sp.root(self.z, self.q), sign(self.z): sp.S.One})
        return InputError(f"{as_text(written)} cannot be expanded in powers and logarithms of {self.z}", self.place)


@dataclass(frozen=True)
class View:
    """The polynomials that shape an integral. In an expansion they have leading terms only, and an exponent for w."""

    domain: Domain
    polynomials: list[Terms]
    is_expanded: bool

    @property
    def variables(self) -> int:
        return len(self.domain.variables)

    @property
    def projective(self) -> bool:
        return self.domain.projective

    @property
    def bounded(self) -> tuple[bool, ...]:
        return (*self.domain.bounded, *[True] * self.is_expanded)

    def fan(self) -> tuple[Fan, IntArray]:
        """With the rays in the variables, and then w. The last variable of a projective integral is not scaled."""
        supports, size = [support(terms) for terms in self.polynomials], self.domain.dimension
        if not self.is_expanded:
            return fan_in(self.domain, supports)
        affine = Domain((*self.domain.variables[:size], W.name), (*self.domain.bounded[:size], True), projective=False)
        fan, rays = fan_in(affine, [s[:, [*range(size), -1]] for s in supports])
        return fan, np.insert(rays, size, 0, axis=1) if self.projective else rays

    def rays(self) -> IntArray:
        """There are none if the integral is scaleless."""
        is_flat = len(flat_rays(self.domain, [support(terms) for terms in self.polynomials]))
        return np.zeros((0, len(self.bounded)), np.int64) if is_flat else self.fan()[1]


def leading_view(product: Product, expansion: Expansion | None) -> View:
    """The factors come first, in their order."""
    small = expansion and SmallParameter(expansion.parameter, product)
    product, lead = (small.product, small.leading) if small else (product, dict)
    polynomials = [lead(terms) for _, terms, _ in product.factors]
    if product.function and (decay := product.function.decay):
        polynomials.append(dict.fromkeys(lead(decay.numerator) | lead(decay.denominator), sp.S.One))
    return View(product.domain, polynomials, expansion is not None)


def steep_decay(product: Product, expansion: Expansion | None) -> Terms | None:
    """The leading terms of the numerator of an exponent that is large because the parameter is small."""
    decay = product.function and product.function.decay
    if not (decay and expansion):
        return None
    small = SmallParameter(expansion.parameter, product)
    assert small.product.function and small.product.function.decay
    above, below = map(small.leading, small.product.function.decay)
    return above if min(e[-1] for e in above) < max(e[-1] for e in below) else None
