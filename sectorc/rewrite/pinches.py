"""Split the domain where a polynomial vanishes with its gradient (Jantzen, Smirnov and Smirnov, arXiv:1206.0546).

If that happens on x^w = c, each side of that surface is mapped onto the whole domain, so that the zero lies on a
boundary. The parts may have pinches of their own. Any split is exact, so a poor one costs time but never correctness,
and the runtime still looks for pinches in what it is given.
"""

from dataclasses import replace

import numpy as np

from sectorc.algebra.polynomial import monomial_text
from sectorc.algebra.symbolic import as_text
from sectorc.algebra.terms import is_positive, unit
from sectorc.model.integral import Integral, Term
from sectorc.model.outputs import WHERE_TERMS_CANCEL
from sectorc.model.problem import Problem
from sectorc.model.product import Product
from sectorc.physics.asymptotics import unregulated_rays
from sectorc.physics.normal_form import integrals_of, product_of
from sectorc.physics.substitution import beyond, inverted, tidied
from sectorc.rewrite.double_roots import Surface, double_root
from sectorc.rewrite.landau import solved_surface
from sectorc.rewrite.small_parameter import leading_view

_MOST_SPLITS = 120


class NeedsMultiplying(Exception):
    """An integral must be rewritten, which it cannot be while its numerator is kept as derivatives."""


class _Unresolved(Exception):
    pass


def split_at_pinches(problem: Problem, search: bool) -> Problem:
    """Double roots on edges of the Newton polytope are always found. `search` also solves the Landau equations."""
    terms, remarks = [], []
    for term in problem.terms:
        splitter = _Splitter(term, search)
        terms += splitter.terms()
        remarks += [
            f"the domain is split in {len(splitter.surfaces) + 1} at pinches, first at {s}"
            for s in splitter.surfaces[:1]
        ]
    return replace(problem, terms=tuple(terms), remarks=(*problem.remarks, *remarks), is_split=search or bool(remarks))


class _Splitter:
    def __init__(self, term: Term, search: bool) -> None:
        self._term = term
        self._search = search
        self.surfaces: list[str] = []

    def terms(self) -> list[Term]:
        """The term itself, unless every pinch can be resolved, and is regulated."""
        term, integral = self._term, self._term.integral
        if WHERE_TERMS_CANCEL in integral.regulators or not self._may_be_pinched(integral):
            return [term]
        if integral.sources:
            scalar = replace(integral, numerator=replace(integral.numerator, exponents=_no_sources(integral)))
            if self._surface(product_of(scalar)):
                raise NeedsMultiplying
            return [term]
        try:
            parts = self._parts(product_of(integral))
            if self.surfaces and any(len(unregulated_rays(part)) for part in parts):
                raise _Unresolved
        except _Unresolved:
            self.surfaces = []
        if not self.surfaces:
            return [term]
        return [replace(term, integral=new, is_part=True) for part in parts for _, new in integrals_of(part)]

    def _may_be_pinched(self, integral: Integral) -> bool:
        """A double root needs a square."""
        signed = [factor.polynomial for factor in integral.factors if not factor.polynomial.is_positive]
        return any(self._search or p.exponents.max() > 1 for p in signed)

    def _surface(self, product: Product) -> Surface | None:
        view = leading_view(product, self._term.expansion)
        signed = [terms for terms in view.polynomials if not is_positive(terms)]
        found = next(filter(None, (double_root(terms, view) for terms in signed)), None)
        if found or not self._search:
            return found
        return next(filter(None, (solved_surface(terms, view) for terms in signed)), None)

    def _parts(self, product: Product) -> list[Product]:
        if not (surface := self._surface(product)):
            return [product]
        self.surfaces.append(_text(surface, product))
        if len(self.surfaces) > _MOST_SPLITS:
            raise _Unresolved
        sides = (_above(tidied(product), Surface([k * n for n in surface.powers], surface.value**k)) for k in (1, -1))
        return [part for side in sides for part in self._parts(side)]


def _above(product: Product, surface: Surface) -> Product:
    """The part where x^powers > value."""
    powers = surface.powers
    if 1 in powers:
        i = powers.index(1)
        return beyond(product, i, surface.value, [e - n for e, n in zip(unit(len(powers), i), powers)])
    if -1 not in powers or product.domain.projective:
        raise _Unresolved
    i = powers.index(-1)
    return _above(inverted(product, i), Surface([1 if j == i else n for j, n in enumerate(powers)], surface.value))


def _no_sources(integral: Integral) -> np.ndarray:
    return integral.numerator.exponents[:, : len(integral.measure)]


def _text(surface: Surface, product: Product) -> str:
    left, right = (monomial_text([max(k * n, 0) for n in surface.powers], product.domain.variables) for k in (1, -1))
    return f"{left} = " + ("*".join(part for part in (as_text(surface.value), right) if part != "1") or "1")
