"""What the descriptions around an integral multiply it by."""

from dataclasses import dataclass, replace

import sympy as sp

from sectorc.errors import InputError, Place
from sectorc.frontend.coefficient import Coefficient
from sectorc.model.integral import Term
from sectorc.model.outputs import Contribution, Expansion


@dataclass(frozen=True)
class Weight:
    """`inside` is expanded with the integral, if there is an expansion, and the contribution is not."""

    inside: sp.Expr = sp.S.One
    expansion: Expansion | None = None
    contribution: Contribution = Contribution()

    def times(self, factor: sp.Expr) -> "Weight":
        return replace(self, inside=self.inside * factor)

    def with_coefficient(self, coefficient: Coefficient) -> "Weight | None":
        """None if two that are kept as text cannot be multiplied."""
        exact = self.contribution.exact or coefficient.exact
        if (
            self.contribution.exact
            and coefficient.exact
            and not (exact := self.contribution.exact.times(coefficient.exact))
        ):
            return None
        return replace(self.times(coefficient.factor), contribution=replace(self.contribution, exact=exact))

    def for_result(self, number: int) -> "Weight":
        return replace(self, contribution=replace(self.contribution, result=number))

    def expanded(self, expansion: Expansion, place: Place) -> "Weight":
        """Within an expansion, an inner order does not count."""
        if not self.expansion:
            return Weight(
                sp.S.One, expansion, replace(self.contribution, factor=self.contribution.factor * self.inside)
            )
        if self.expansion.parameter != expansion.parameter:
            raise InputError(f"this is already expanded in {self.expansion.parameter}; remove one 'expand'", place)
        return self

    def applied_to(self, term: Term) -> Term:
        return replace(
            term, prefactor=self.inside * term.prefactor, contributions=(self.contribution,), expansion=self.expansion
        )


def shown_expansion(terms: list[Term], outermost: Expansion | None) -> Expansion | None:
    """The terms of an expansion can be shown if all of the small parameter is inside it."""
    expansions = {term.expansion for term in terms}
    if outermost or None in expansions or len({e.parameter for e in expansions if e}) != 1:
        return outermost
    shortest = min((e for e in expansions if e), key=lambda e: e.order)
    outside = (
        {symbol.name for symbol in contribution.factor.free_symbols}
        | set(dict(contribution.exact.names if contribution.exact else ()))
        for term in terms
        for contribution in term.contributions
    )
    return None if any(shortest.parameter in names for names in outside) else shortest
