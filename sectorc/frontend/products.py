"""Keep account of the loop integrals of an input that are simplified, and of the products that this gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count

from sectorc.model.integral import Term, Zero
from sectorc.model.outputs import Contribution, Demand, Guard, Multiplication
from sectorc.physics.loop_term import LoopTerm
from sectorc.physics.simplify import simplified

Factors = tuple[Term, ...]
_ABOVE = (
    "a coefficient of F is above the real axis, where the integral need not be the product of its factors; compile "
    "with --no-simplify, or use 'sectorc run'"
)


@dataclass
class Products:
    simplify: bool
    may_multiply: bool
    remarks: list[str] = field(default_factory=list)
    multiplications: list[Multiplication] = field(default_factory=list)
    guards: list[Guard] = field(default_factory=list)
    _parts: "count[int]" = field(default_factory=lambda: count(1))

    def factors(self, whole: LoopTerm, last: str) -> Factors | Zero:
        """`last` is the name of ε."""
        if isinstance(whole.term, Zero):
            return whole.term
        if not self.simplify or whole.scalar is None:
            return (whole.term,)
        if not (found := simplified(whole.symanzik, whole.term.integral.place, self.may_multiply, last)):
            return (whole.term,)
        self.remarks += found.remarks
        self.guards += [Guard(Demand.SEPARABLE, found.below, _ABOVE)] * bool(found.below)
        first, *others = found.terms
        return (replace(first, prefactor=whole.scalar * first.prefactor), *others)

    def multiplied(self, terms: Sequence[Term], others: Sequence[Term]) -> list[Term]:
        """All the terms that it takes to multiply whatever `terms` contribute by the `others`."""
        if not others:
            return list(terms)
        common = tuple(next(self._parts) for _ in others)

        def as_part(contribution: Contribution) -> Contribution:
            self.multiplications.append(Multiplication(contribution.result, (part := next(self._parts), *common)))
            return replace(contribution, part=part)

        return [
            *(replace(term, contributions=tuple(map(as_part, term.contributions))) for term in terms),
            *(replace(term, contributions=(Contribution(part=part),)) for term, part in zip(others, common)),
        ]
