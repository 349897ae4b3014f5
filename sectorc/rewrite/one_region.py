"""Expand the integrand of one region in λ, where x_i → λ^v_i x_i and w = λ^v_w."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from sectorc.algebra.power import Power
from sectorc.algebra.ring import Element, Ring
from sectorc.algebra.symbolic import EPS, as_expression
from sectorc.model.product import Product
from sectorc.physics.substitution import tidied
from sectorc.rewrite.small_parameter import SmallParameter
from sectorc.rewrite.taylor import taylor_terms


def leading_power(whole: Product, small: SmallParameter, ray: list[int]) -> Power:
    """Of λ."""
    total = sum(((m + 1) * n for m, n in zip(whole.measure, ray)), Power())
    total += sum((power * small.scaled(terms, ray, 0)[0] for _, terms, power in whole.factors), Power())
    return total + small.scaled(whole.numerator, ray, 0)[0]


def expanded(whole: Product, small: SmallParameter, ray: list[int], depth: int) -> Iterator[tuple[int, Product]]:
    """The integrals at each order beyond the leading one, up to `depth`."""
    domain = replace(whole.domain, bounded=tuple(b and n == 0 for b, n in zip(whole.domain.bounded, ray)))
    start = leading_power(whole, small, ray)
    for part in taylor_terms(whole, small, ray, depth) if whole.function else [whole]:
        offset = int((leading_power(part, small, ray) - start).a)
        for order, found in _polynomials_expanded(part, small, ray, depth - offset) if offset <= depth else ():
            yield offset + order, tidied(replace(found, domain=domain))


def _polynomials_expanded(
    whole: Product, small: SmallParameter, ray: list[int], depth: int
) -> Iterator[tuple[int, Product]]:
    """By the binomial series. Each order is put over the least powers of the leading polynomials."""
    factors = [small.scaled(terms, ray, depth)[1] for _, terms, _ in whole.factors]
    numerator, size = small.scaled(whole.numerator, ray, depth)[1], len(whole.measure)
    powers = [as_expression(power) for *_, power in whole.factors]
    values = {c for orders in (*factors, numerator) for terms in orders for c in terms.values()}
    ring = Ring([*(sp.Dummy() for _ in range(size)), EPS], [*values, *powers], whole.place)
    # For each number of corrections that are taken from each factor, a series in λ.
    series: dict[tuple[int, ...], list[Element]] = {(): [ring.of_terms(terms) for terms in numerator]}
    for orders, power in zip(factors, powers):
        corrections = [ring.zero, *map(ring.of_terms, orders[1:])]
        series = {
            (*counts, k): term
            for counts, first in series.items()
            for k, term in enumerate(_binomial_terms(ring, first, corrections, ring(power)))
        }
    leading = [ring.of_terms(orders[0]) for orders in factors]
    for order in range(depth + 1):
        parts = {counts: terms[order] for counts, terms in series.items() if terms[order]}
        lowered = [max(column) for column in zip(*parts)]
        total = ring.zero
        for counts, part in parts.items():
            total += ring.product([part, *(ring.power(p, most - k) for p, most, k in zip(leading, lowered, counts))])
        for f, p in enumerate(leading if total else ()):
            while lowered[f] and not (division := divmod(total, p))[1]:
                total, lowered[f] = division[0], lowered[f] - 1
        if terms := ring.terms(total, size + 1):
            new = ((name, orders[0], power - k) for (name, _, power), orders, k in zip(whole.factors, factors, lowered))
            yield order, replace(whole, factors=tuple(new), numerator=terms)


def _binomial_terms(
    ring: Ring, term: list[Element], corrections: list[Element], power: Element
) -> Iterator[list[Element]]:
    """term × C(power, k) × corrections^k, for as long as that is not beyond the last order."""
    k = 0
    while any(term):
        yield term
        products = ([ring.product([term[n - j], corrections[j]]) for j in range(1, n + 1)] for n in range(len(term)))
        term = [sum(parts, ring.zero) * (power - k) / (k + 1) for parts in products]
        k += 1
