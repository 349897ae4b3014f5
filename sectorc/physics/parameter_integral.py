"""A product of powers of polynomials, on the cube or projective, as an `Integral`."""

import math
from collections import defaultdict

import sympy as sp

from sectorc.algebra.power import ONE, Power
from sectorc.algebra.ring import Terms, nonzero
from sectorc.errors import InputError, Place
from sectorc.model.integral import Domain, Term, Zero
from sectorc.physics.normal_form import assemble

Factors = list[tuple[Terms, Power]]


def parameter_term(
    constant: sp.Expr, factors: Factors, numerator: Terms, names: tuple[str, ...], projective: bool, place: Place
) -> Term | Zero:
    size = len(names)
    if not numerator or any(not terms and power.a >= 0 for terms, power in factors):
        return Zero("its integrand is zero")
    if any(not terms for terms, _ in factors):
        raise InputError("a polynomial with a negative power is zero", place)
    if projective:
        _check_degree(factors, numerator, size, place)
        bounded = (False,) * size
    else:
        bounded = tuple(all(_is_positive(terms) or not _varies(terms, i) for terms, _ in factors) for i in range(size))
        for i in range(size):
            if not bounded[i]:
                factors, numerator = _opened(i, factors, numerator, size)
    variables = tuple(v if projective or b else f"{v}'" for v, b in zip(names, bounded))
    named = [(f"P{n}", terms, power) for n, (terms, power) in enumerate(_collected(factors), 1)]
    return Term(
        constant,
        assemble(Domain(variables, bounded, projective), [Power()] * size, named, numerator, place),
    )


def _is_positive(terms: Terms) -> bool:
    return all(c.is_Rational and c > 0 for c in terms.values())


def _varies(terms: Terms, i: int) -> bool:
    return len({exponents[i] for exponents in terms}) > 1


def _opened(i: int, factors: Factors, numerator: Terms, size: int) -> tuple[Factors, Terms]:
    """Substitute x_i = y/(1 + y), so that the decomposition treats x_i = 1 (y = ∞) just as it treats x_i = 0."""

    def substituted(terms: Terms) -> tuple[Terms, int]:
        degree = max(exponents[i] for exponents in terms)
        result: Terms = defaultdict(lambda: sp.S.Zero)
        for e, coefficient in terms.items():
            for k in range(degree - e[i] + 1):
                result[(*e[:i], e[i] + k, *e[i + 1 :])] += math.comb(degree - e[i], k) * coefficient
        return nonzero(result), degree

    numerator, degree = substituted(numerator)
    opened, rest = [], ONE * (-2 - degree)
    for terms, power in factors:
        terms, degree = substituted(terms)
        opened.append((terms, power))
        rest -= power * degree
    one_plus_y = {(0,) * size: sp.S.One, tuple(int(j == i) for j in range(size)): sp.S.One}
    return [*opened, (one_plus_y, rest)], numerator


def _collected(factors: Factors) -> Factors:
    """Equal polynomials as one factor; monomials and constants, which get no name, come last."""
    powers: dict[tuple, Power] = defaultdict(Power)
    for terms, power in factors:
        powers[tuple(terms.items())] += power
    return sorted(((dict(items), power) for items, power in powers.items() if power), key=lambda f: len(f[0]) == 1)


def _check_degree(factors: Factors, numerator: Terms, size: int, place: Place) -> None:
    total = Power()
    for terms, power in [*factors, (numerator, ONE)]:
        degrees = {sum(exponents[:size]) for exponents in terms}
        if len(degrees) > 1:
            raise InputError(
                "a projective integrand must be homogeneous, but a polynomial has terms of degree "
                f"{min(degrees)} and {max(degrees)}; multiply terms by the sum of the variables",
                place,
            )
        total += power * degrees.pop()
    if total != ONE * -size or size == 0:
        raise InputError(
            f"a projective integrand in {size} variables must have degree {-size}, but this has degree "
            f"{total}; multiply it by (the sum of the variables)^({total * -1 - size})",
            place,
        )
