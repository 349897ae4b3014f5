"""From U, F and the powers of the lines to a parameter integral, in the convention of docs/input.md."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from sectorc.algebra.power import Power
from sectorc.algebra.ring import Terms
from sectorc.algebra.symbolic import as_expression, half_turns
from sectorc.errors import InputError, Place
from sectorc.model.graph import Symanzik
from sectorc.model.integral import Term, Zero
from sectorc.model.product import Domain
from sectorc.physics.normal_form import assemble


@dataclass(frozen=True)
class WithAuxiliaries:
    """U and F with their terms in the auxiliaries, and the derivatives by those in each term of the numerator."""

    u: Terms
    f: Terms
    degree: int


@dataclass(frozen=True)
class Numerator:
    """What a numerator does to the scalar formula: × terms / U^u_power, and Γ(ω) becomes Γ(ω − contractions)."""

    terms: Terms
    u_power: int = 0
    contractions: int = 0
    full: WithAuxiliaries | None = None


def gamma_argument(powers: Iterable[Power], loops: int, dimension: Power) -> Power:
    """ω = ν − LD/2."""
    return sum(powers, Power()) - dimension * Fraction(loops, 2)


def feynman_term(polynomials: Symanzik, numerator: Numerator | None, place: Place) -> Term | Zero:
    if not polynomials.u:
        return Zero("it is scaleless: a loop momentum occurs in no quadratic denominator")
    if not polynomials.f:
        return Zero("it is scaleless: F vanishes, as no mass or invariant enters")
    if numerator and not numerator.terms:
        return Zero("its numerator averages to zero")
    term = unsigned_term(polynomials, place, numerator)
    return Term(half_turns(sum(polynomials.powers, Power()) * -1) * term.prefactor, term.integral)


def unsigned_term(polynomials: Symanzik, place: Place, numerator: Numerator | None = None) -> Term:
    """Without the factor (−1)^ν."""
    size = len(polynomials.lines)
    numerator = numerator or Numerator({(0,) * (size + 1): sp.S.One})
    full = numerator.full or WithAuxiliaries(polynomials.u, polynomials.f, 0)
    omega = gamma_argument(polynomials.powers, polynomials.loops, polynomials.dimension) - full.degree
    overall = omega - numerator.contractions
    if overall.is_integer and overall.a <= 0:
        raise InputError(
            f"the overall divergence Gamma({overall}) is not regulated by eps; let the dimension depend on eps", place
        )
    prefactor = sp.gamma(as_expression(overall)) / sp.Mul(*(sp.gamma(as_expression(p)) for p in polynomials.powers))
    factors = [
        ("U", full.u, omega - polynomials.dimension * Fraction(1, 2) - numerator.u_power),
        ("F", full.f, omega * -1),
    ]
    domain = Domain(polynomials.variables, (False,) * size, projective=True)
    return Term(prefactor, assemble(domain, [p - 1 for p in polynomials.powers], factors, numerator.terms, place))
