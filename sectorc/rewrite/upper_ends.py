"""An exponential may have a region at the upper end of a range, which then must be a boundary like the lower."""

from dataclasses import replace

import sympy as sp

from sectorc.algebra.ring import Terms
from sectorc.algebra.terms import is_positive
from sectorc.model.integral import Term
from sectorc.model.problem import Problem
from sectorc.model.product import argument
from sectorc.model.rewriting import Rewriting
from sectorc.physics.normal_form import integrals_of, product_of
from sectorc.physics.substitution import opened, tidied
from sectorc.rewrite.small_parameter import steep_decay


def with_open_ends(problem: Problem) -> Problem:
    terms = tuple(map(_with_open_ends, problem.terms))
    rewritings = (_rewriting(old, new) for old, new in zip(problem.terms, terms) if new is not old)
    return replace(problem, terms=terms, rewritings=(*problem.rewritings, *rewritings))


def _with_open_ends(term: Term) -> Term:
    if not (term.expansion and term.integral.smooth):
        return term
    whole = product = product_of(term.integral)
    decay = steep_decay(product, term.expansion) or {}
    for i, is_bounded in enumerate(product.domain.bounded):
        if is_bounded and len({e[i] for e in decay}) > 1 and not _has_one_sign(decay):
            product = tidied(opened(product, i))
    return term if product is whole else replace(term, integral=integrals_of(product)[0][1])


def _has_one_sign(terms: Terms) -> bool:
    """Whether the coefficients differ only by positive numbers."""
    first = next(iter(terms.values()))
    return is_positive({e: c / first for e, c in terms.items()})


def _rewriting(old: Term, new: Term) -> Rewriting:
    whole, after = old.integral, ((sp.S.One, new.integral),)
    images = tuple(map(argument, range(len(whole.measure))))
    return Rewriting("opening its ranges", whole.place, whole, whole.domain, images, sp.S.One, after)
