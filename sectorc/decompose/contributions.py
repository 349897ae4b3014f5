"""What each integral adds to each series of the results, and so how far it must be expanded.

An integral gives a series in ε for each *block*: a set of powers of its other regulators. Its orders are counted by
total degree, which limits every series in `point/own_orders.f90`.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from functools import cache
from itertools import count

import sympy as sp

from sectorc.algebra.laurent import NoLaurentSeries, laurent, leading_order
from sectorc.algebra.rational import Rational
from sectorc.algebra.symbolic import as_expression, modulus, regulator, sign
from sectorc.decompose.analysis import Analysis, DecomposedTerm
from sectorc.errors import InputError
from sectorc.model.outputs import BETWEEN_REGIONS, Contribution, is_added
from sectorc.model.problem import Problem

Powers = tuple[int, ...]
_FAR = 10**6


class Role(IntEnum):
    """As `outputs.f90` numbers them."""

    VALUE = 1
    TERM = 2
    CHECK = 3
    FACTOR = 4


@dataclass(frozen=True, order=True)
class Target:
    """A series. `powers` are those of the input's other regulators, but for a check that of the added one.

    A factor of a product has the number of its part as `log`.
    """

    result: int
    role: Role
    power: Fraction = Fraction(0)
    log: int = 0
    powers: Powers = ()


@dataclass(frozen=True)
class Addition:
    """The target gets coefficient × exact × the block, and the coefficient begins with ε^start.

    A total degree n of the integral starts at the order n + shift there, and it is wanted through ε^order.
    """

    target: Target
    block: Powers
    coefficient: sp.Expr
    start: int
    shift: int
    floor: int | None
    exact: Rational | None
    order: int


@dataclass(frozen=True)
class Needs:
    """`regulators` are those of the integral other than ε, and `top` is the highest total degree that is needed.

    The `unreached` additions start beyond the order, unless their rational has a deeper pole at a point.
    """

    regulators: tuple[str, ...]
    additions: tuple[Addition, ...]
    top: int
    unreached: tuple[Addition, ...] = ()


def needs_of(analysis: Analysis, lowests: Sequence[int]) -> list[Needs]:
    """For each term. `lowests` has the least total degree of any of its sectors."""
    orders = _orders_of_parts(analysis, lowests)
    return [_needs(term, analysis.problem, lowest, orders) for term, lowest in zip(analysis.terms, lowests)]


def _needs(term: DecomposedTerm, problem: Problem, lowest: int, orders: Mapping[int, int]) -> Needs:
    try:
        return _Finder(term, problem, lowest, orders).needs()
    except NoLaurentSeries as error:
        place = term.decomposition.integral.place
        raise InputError(f"the factor {error} cannot be expanded in powers of the regulators", place) from None


def _orders_of_parts(analysis: Analysis, lowests: Sequence[int]) -> dict[int, int]:
    """A factor is needed as much further as the others have poles. Part 0 stands for the results themselves."""
    problem = analysis.problem
    starts: dict[int, int] = {}
    endless = defaultdict(lambda: _FAR, {0: problem.order})
    for term, lowest in zip(analysis.terms, lowests):
        if any(contribution.part for contribution in term.contributions):
            for addition in _needs(term, problem, lowest, endless).additions:
                part, start = addition.target.log, lowest + addition.shift
                starts[part] = min(start, starts.get(part, start))
    orders = defaultdict(lambda: -_FAR, {0: problem.order})
    for parts in (product.parts for product in problem.multiplications if starts.keys() >= set(product.parts)):
        spare = problem.order - sum(starts[part] for part in parts)
        orders.update({part: max(orders[part], starts[part] + spare) for part in parts})
    return orders


class _Finder:
    def __init__(self, term: DecomposedTerm, problem: Problem, lowest: int, orders: Mapping[int, int]) -> None:
        self._term, self._problem, self._lowest, self._part_orders = term, problem, lowest, orders
        own = term.decomposition.integral.regulators
        named = own | {
            s.name
            for contribution in term.contributions
            for s in contribution.factor.free_symbols
            if s == regulator(s.name)
        }
        named |= {name for contribution in term.contributions for name, _ in contribution.power.others}
        self._names = (*sorted(filter(is_added, named)), *problem.other_orders)
        self._own = tuple(name for name in self._names if name in own)
        self._orders = [problem.other_orders.get(name, 0) for name in self._names]
        self._poles = [term.decomposition.most_poles_in(set(self._names[:r])) for r in range(1, len(self._names) + 1)]

    def needs(self) -> Needs:
        additions = [
            addition for contribution in self._term.contributions for addition in self._of_contribution(contribution)
        ]
        tops = (addition.order - addition.shift for addition in additions if addition.order > -_FAR)
        top = max(tops, default=self._lowest - 1)
        unreached = tuple(addition for addition in additions if addition.exact and not self._is_reached(addition))
        return Needs(self._own, tuple(filter(self._is_reached, additions)), top, unreached)

    def _is_reached(self, addition: Addition) -> bool:
        return self._lowest + addition.shift <= addition.order

    def _of_contribution(self, contribution: Contribution) -> Iterator[Addition]:
        if contribution.part:
            target = Target(contribution.result, Role.FACTOR, log=contribution.part)
            yield from self._additions(target, contribution.factor, contribution)
            return
        if not contribution.small:
            yield from self._additions(Target(contribution.result, Role.VALUE), contribution.factor, contribution)
            return
        z, slope = sp.Symbol(contribution.small), as_expression(replace(contribution.power, a=Fraction(0)))
        size, phase, a = sp.log(modulus(z)), sp.log(sign(z)), sp.Rational(contribution.power.a)
        at_point = (
            contribution.factor * modulus(z) ** a * size**contribution.log * sp.exp(slope * size, evaluate=not slope)
        )
        yield from self._additions(Target(contribution.result, Role.VALUE), at_point, contribution)
        # The terms are in z itself, with |z| = z/sign(z).
        common = contribution.factor * sign(z) ** -a * sp.exp(-slope * phase, evaluate=not slope)
        for logs in count() if self._problem.expansion else ():
            ways = (
                sp.binomial(contribution.log, j)
                * (-phase) ** (contribution.log - j)
                * slope ** (logs - j)
                / sp.factorial(logs - j)
                for j in range(min(logs, contribution.log) + 1)
            )
            target = Target(contribution.result, Role.TERM, contribution.power.a, logs)
            found = list(filter(self._is_reached, self._additions(target, common * sp.Add(*ways), contribution)))
            if not found and logs >= contribution.log + sum(self._poles[-1:]):
                return
            yield from found

    def _additions(self, target: Target, factor: sp.Expr, contribution: Contribution) -> Iterator[Addition]:
        caps = tuple(sum(self._orders[: r + 1]) + poles for r, poles in enumerate(self._poles))
        for powers, coefficient in _by_regulators(factor, self._names, caps):
            if (start := _leading_order(coefficient)) is None:
                continue
            for block in self._blocks(powers, target.role is Role.VALUE):
                total = dict(zip(self._names, (k + m for k, m in zip(powers, block))))
                shown = replace(target, powers=tuple(total[name] for name in self._problem.other_orders))
                if total.get(BETWEEN_REGIONS):
                    shown = replace(shown, role=Role.CHECK, powers=(total[BETWEEN_REGIONS], *shown.powers))
                own = tuple(m for name, m in zip(self._names, block) if name in self._own)
                shift = (
                    start
                    + (contribution.exact.lowest if contribution.exact else 0)
                    + self._term.prefactor_lowest
                    - sum(own)
                )
                order = self._part_orders[contribution.part]
                yield Addition(shown, own, coefficient, start, shift, contribution.floor, contribution.exact, order)

    def _blocks(self, powers: Powers, checks: bool, block: Powers = ()) -> Iterator[Powers]:
        """Those that make a wanted series with these powers. Of an added regulator only the power 0 is wanted."""
        if (r := len(block)) == len(self._names):
            yield block
            return
        name, highest = self._names[r], self._orders[r] - powers[r]
        possible = range(-self._poles[r] - sum(block), highest + 1) if name in self._own else range(min(1, highest + 1))
        for m in possible:
            if m == highest or not is_added(name) or (checks and name == BETWEEN_REGIONS):
                yield from self._blocks(powers, checks, (*block, m))


_leading_order = cache(leading_order)


@cache
def _by_regulators(factor: sp.Expr, names: Sequence[str], caps: Powers) -> list[tuple[Powers, sp.Expr]]:
    """The coefficients, in ε, of the powers of the regulators. Those of the first r add up to at most caps[r − 1]."""
    if not names:
        return [((), factor)]
    series = laurent(factor, caps[0], exact=True, symbol=regulator(names[0]))
    return [
        ((k, *powers), coefficient)
        for k, part in enumerate(series.coefficients, series.lowest)
        if part != 0
        for powers, coefficient in _by_regulators(part, names[1:], tuple(cap - k for cap in caps[1:]))
    ]
