"""Changes of variables in a `Product`."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp

from sectorc.algebra.power import Power
from sectorc.algebra.ring import Terms
from sectorc.algebra.terms import collected, displaced, shifted, support, unit
from sectorc.model.product import Product, Ratio


def opened(product: Product, i: int) -> Product:
    """Substitute x_i = y/(1 + y), so that the decomposition treats x_i = 1 (y = ∞) just as it treats x_i = 0."""

    def degree(*polynomials: Terms) -> int:
        return max(exponents[i] for terms in polynomials for exponents in terms)

    def image(terms: Terms, n: int) -> Terms:
        return collected(
            ((*e[:i], e[i] + k, *e[i + 1 :]), math.comb(n - e[i], k) * c)
            for e, c in terms.items()
            for k in range(n - e[i] + 1)
        )

    size, domain = len(product.measure), product.domain
    rest = product.measure[i] * -1 - 2 - degree(product.numerator)
    rest -= sum((power * degree(terms) for _, terms, power in product.factors), Power())
    factors = [(name, image(terms, degree(terms)), power) for name, terms, power in product.factors]
    return replace(
        _with_ratios(product, lambda ratio: Ratio(*(image(part, degree(*ratio)) for part in ratio))),
        domain=replace(
            domain,
            variables=tuple(name + "'" * (j == i) for j, name in enumerate(domain.variables)),
            bounded=tuple(is_bounded and j != i for j, is_bounded in enumerate(domain.bounded)),
        ),
        factors=(*factors, ("", {unit(size): sp.S.One, unit(size, i): sp.S.One}, rest)),
        numerator=image(product.numerator, degree(product.numerator)),
    )


def inverted(product: Product, i: int) -> Product:
    """Substitute 1/x_i for x_i."""
    flipped = mapped(product, lambda terms: {(*e[:i], -e[i], *e[i + 1 :]): c for e, c in terms.items()})
    return tidied(replace(flipped, measure=tuple(m * -1 - 2 if j == i else m for j, m in enumerate(product.measure))))


def beyond(product: Product, i: int, number: sp.Expr, monomial: Sequence[int]) -> Product:
    """The part where x_i > number × monomial, with x_i counted from there."""
    size = len(product.measure)
    product = replace(
        product,
        factors=(*product.factors, ("", {unit(size, i): sp.S.One}, product.measure[i])),
        measure=tuple(Power() if j == i else m for j, m in enumerate(product.measure)),
    )
    return tidied(mapped(product, lambda terms: displaced(terms, i, number, monomial)))


def tidied(product: Product) -> Product:
    """With common monomials in the measure, so that no exponent is negative, and every factor named."""
    size, measure, factors = len(product.measure), list(product.measure), []
    for name, terms, power in [*product.factors, ("", product.numerator, Power() + 1)]:
        common = support(terms)[:, :size].min(axis=0).tolist()
        measure = [m + power * n for m, n in zip(measure, common)]
        factors.append((name, shifted(terms, [-n for n in common]), power))

    def reduced(ratio: Ratio) -> Ratio:
        common = support(ratio.numerator | ratio.denominator).min(axis=0)
        return Ratio(*(shifted(part, (-common).tolist()) for part in ratio))

    product = replace(product, measure=tuple(measure), factors=tuple(factors[:-1]), numerator=factors[-1][1])
    return with_named_factors(_with_ratios(product, reduced))


def with_named_factors(product: Product) -> Product:
    """Equal polynomials as one factor; monomials and constants come last. A function keeps those with no power."""
    powers: dict[tuple, Power] = defaultdict(Power)
    names: dict[tuple, str] = {}
    for name, terms, power in product.factors:
        powers[key := tuple(terms.items())] += power
        names[key] = names.get(key) or (name if name in ("U", "F") else "")
    kept = sorted((key for key, power in powers.items() if power or product.function), key=lambda key: len(key) == 1)
    return replace(
        product, factors=tuple((names[key] or f"P{n}", dict(key), powers[key]) for n, key in enumerate(kept, 1))
    )


def mapped(product: Product, image: Callable[[Terms], Terms]) -> Product:
    """With each polynomial replaced."""
    return replace(
        _with_ratios(product, lambda ratio: Ratio(*map(image, ratio))),
        factors=tuple((name, image(terms), power) for name, terms, power in product.factors),
        numerator=image(product.numerator),
    )


def _with_ratios(product: Product, image: Callable[[Ratio], Ratio]) -> Product:
    if not (function := product.function):
        return product
    arguments, decay = tuple(map(image, function.arguments)), function.decay and image(function.decay)
    return replace(product, function=replace(function, arguments=arguments, decay=decay or None))
