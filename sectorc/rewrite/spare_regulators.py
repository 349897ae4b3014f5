"""Drop the regulators that only the regions of an expansion need.

Where the whole integral and its coefficient are analytic in such a regulator, its poles cancel between the regions,
and the order zero is the expansion with that regulator at zero. sectorc then adds its own, which keeps the symmetries.
"""

from dataclasses import replace

import sympy as sp

from sectorc.algebra.laurent import NoLaurentSeries, laurent
from sectorc.algebra.power import Power
from sectorc.algebra.symbolic import regulator
from sectorc.model.integral import Integral, Term
from sectorc.model.problem import Problem
from sectorc.physics.asymptotics import flat_rays, unregulated_rays
from sectorc.physics.normal_form import product_of


def without_spare_regulators(problem: Problem) -> Problem:
    for name, order in problem.other_orders.items():
        if order:
            break
        terms = tuple(_at_zero(term, name) or term for term in problem.terms)
        if any(new is not old for new, old in zip(terms, problem.terms)):
            remark = f"the whole integral needs no {name}, so that is 0, and the regions are regulated afresh"
            problem = replace(problem, terms=terms, remarks=(*problem.remarks, remark), is_simplified=True)
        if any(name in term.integral.regulators for term in terms):
            break
    return problem


def _at_zero(term: Term, name: str) -> Term | None:
    integral = term.integral
    if not term.expansion or name not in integral.regulators or integral.smooth or integral.auxiliaries:
        return None
    factors = [_value_at_zero(factor, name) for factor in (term.prefactor, *(c.factor for c in term.contributions))]
    plain = _without(integral, name)
    supports = [factor.polynomial.exponents for factor in plain.factors]
    if None in factors or not supports or len(flat_rays(plain.domain, supports)) or _may_diverge_inside(plain):
        return None
    if len(unregulated_rays(product_of(plain))):
        return None
    contributions = tuple(replace(c, factor=factor) for c, factor in zip(term.contributions, factors[1:]))
    return replace(term, prefactor=factors[0], integral=plain, contributions=contributions)


def _may_diverge_inside(integral: Integral) -> bool:
    """At a pinch, the power of a polynomial is what regulates."""
    return any(not (f.polynomial.is_positive or f.power.b or f.power.a > 0) for f in integral.factors)


def _value_at_zero(factor: sp.Expr, name: str) -> sp.Expr | None:
    """None if it has a pole there, or a zero."""
    try:
        series = laurent(factor, 0, exact=True, symbol=regulator(name))
    except NoLaurentSeries:
        return None
    return series.coefficients[0] if series.lowest == 0 else None


def _without(integral: Integral, name: str) -> Integral:
    def plain(power: Power) -> Power:
        return replace(power, others=tuple(pair for pair in power.others if pair[0] != name))

    return replace(
        integral,
        measure=tuple(map(plain, integral.measure)),
        factors=tuple(replace(factor, power=plain(factor.power)) for factor in integral.factors),
        scales=tuple(replace(scale, power=plain(scale.power)) for scale in integral.scales),
    )
