"""Split the domain where a polynomial vanishes with its gradient (Jantzen, Smirnov and Smirnov, arXiv:1206.0546).

If that happens on x^w = c, each side of that surface is mapped onto the whole domain, so that the zero lies on a
boundary. The parts may have pinches of their own. Any split is exact, so a poor one costs time but never correctness,
and the runtime still looks for pinches in what it is given. In an expansion, the peak of an exponential is a pinch too.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from sectorc.algebra.polynomial import monomial_text
from sectorc.algebra.symbolic import as_text
from sectorc.algebra.terms import is_positive, unit
from sectorc.model.integral import Integral, Term
from sectorc.model.outputs import WHERE_TERMS_CANCEL
from sectorc.model.problem import Problem
from sectorc.model.product import Product, argument
from sectorc.model.rewriting import Rewriting
from sectorc.physics.asymptotics import unregulated_rays
from sectorc.physics.normal_form import integrals_of, product_of
from sectorc.physics.substitution import beyond, inverted, tidied
from sectorc.rewrite.double_roots import Surface, double_root
from sectorc.rewrite.landau import solved_surface
from sectorc.rewrite.small_parameter import leading_view, steep_decay

_MOST_SPLITS = 120


class NeedsMultiplying(Exception):
    """An integral must be rewritten, which it cannot be while its numerator is kept as derivatives."""


class _Unresolved(Exception):
    pass


class _Part(NamedTuple):
    """With the variables of the whole integral in terms of its own."""

    product: Product
    images: tuple[sp.Expr, ...]
    jacobian: sp.Expr = sp.S.One

    def changed(self, product: Product, i: int, image: sp.Expr, slope: sp.Expr) -> "_Part":
        change = {argument(i): image}
        return _Part(product, tuple(e.xreplace(change) for e in self.images), self.jacobian.xreplace(change) * slope)


def split_at_pinches(problem: Problem, search: bool) -> Problem:
    """Double roots on edges of the Newton polytope are always found. `search` also solves the Landau equations."""
    terms, remarks, rewritings = [], [], list(problem.rewritings)
    for term in problem.terms:
        splitter = _Splitter(term, search)
        terms += splitter.terms()
        rewritings += splitter.rewritings
        remarks += [
            f"the domain is split in {len(splitter.surfaces) + 1} at pinches, first at {s}"
            for s in splitter.surfaces[:1]
        ]
    problem = replace(problem, terms=tuple(terms), remarks=(*problem.remarks, *remarks), rewritings=tuple(rewritings))
    return replace(problem, is_split=search or bool(remarks))


class _Splitter:
    def __init__(self, term: Term, search: bool) -> None:
        self._term = term
        self._search = search
        self.surfaces: list[str] = []
        self.rewritings: list[Rewriting] = []

    def terms(self) -> list[Term]:
        """The term itself, unless every pinch can be resolved, and is regulated."""
        term, integral = self._term, self._term.integral
        if WHERE_TERMS_CANCEL in integral.regulators or not self._may_be_pinched(integral):
            return [term]
        if integral.auxiliaries:
            scalar = replace(integral, numerator=replace(integral.numerator, exponents=_no_auxiliaries(integral)))
            if self._surface(product_of(scalar)):
                raise NeedsMultiplying
            return [term]
        try:
            parts = self._parts(_Part(product_of(integral), tuple(map(argument, range(len(integral.measure))))))
            if self.surfaces and any(len(unregulated_rays(part.product)) for part in parts):
                raise _Unresolved
        except _Unresolved:
            self.surfaces = []
        if not self.surfaces:
            return [term]
        for product, images, jacobian in parts:
            step, after = "splitting its domain", tuple(integrals_of(product))
            self.rewritings.append(Rewriting(step, integral.place, integral, product.domain, images, jacobian, after))
        return [replace(term, integral=new, is_part=True) for done in self.rewritings for _, new in done.after]

    def _may_be_pinched(self, integral: Integral) -> bool:
        """A double root needs a square."""
        signed = [factor.polynomial for factor in integral.factors if not factor.polynomial.is_positive]
        is_peaked = bool(integral.smooth and self._term.expansion)
        return is_peaked or any(self._search or p.exponents.max() > 1 for p in signed)

    def _surface(self, product: Product) -> Surface | None:
        view = leading_view(product, self._term.expansion)
        polynomials = [*view.polynomials, steep_decay(product, self._term.expansion) or {}]
        signed = [terms for terms in polynomials if not is_positive(terms)]
        found = next(filter(None, (double_root(terms, view) for terms in signed)), None)
        if found or not self._search:
            return found
        return next(filter(None, (solved_surface(terms, view) for terms in signed)), None)

    def _parts(self, whole: _Part) -> list[_Part]:
        if not (surface := self._surface(whole.product)):
            return [whole]
        self.surfaces.append(_text(surface, whole.product))
        if len(self.surfaces) > _MOST_SPLITS:
            raise _Unresolved
        whole = whole._replace(product=tidied(whole.product))
        sides = (_above(whole, Surface([k * n for n in surface.powers], surface.value**k)) for k in (1, -1))
        return [part for side in sides for part in self._parts(side)]


def _above(whole: _Part, surface: Surface) -> _Part:
    """The part where x^powers > value."""
    powers, product = surface.powers, whole.product
    if 1 in powers:
        i = powers.index(1)
        monomial = [e - n for e, n in zip(unit(len(powers), i), powers)]
        start = surface.value * sp.Mul(*(argument(k) ** n for k, n in enumerate(monomial)))
        return whole.changed(beyond(product, i, surface.value, monomial), i, argument(i) + start, sp.S.One)
    if -1 not in powers or product.domain.projective:
        raise _Unresolved
    i = powers.index(-1)
    flipped = whole.changed(inverted(product, i), i, 1 / argument(i), argument(i) ** -2)
    return _above(flipped, Surface([1 if j == i else n for j, n in enumerate(powers)], surface.value))


def _no_auxiliaries(integral: Integral) -> np.ndarray:
    return integral.numerator.exponents[:, : len(integral.measure)]


def _text(surface: Surface, product: Product) -> str:
    left, right = (monomial_text([max(k * n, 0) for n in surface.powers], product.domain.variables) for k in (1, -1))
    return f"{left} = " + ("*".join(part for part in (as_text(surface.value), right) if part != "1") or "1")
