"""Solve the kinematic rules for the scalar products of the external momenta."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import sympy as sp

from sectorc.algebra.ring import Ring, simplified
from sectorc.errors import InputError, Place
from sectorc.model.problem import note
from sectorc.physics.momenta import Vector, dot, dot_symbol, scalar_products

_ROUNDING = sp.Rational(1, 10**10)


@dataclass(frozen=True)
class Rule:
    """form = value, where the form is linear in the scalar products and was written as `text`."""

    form: sp.Expr
    value: sp.Expr
    text: str
    place: Place


class Kinematics:
    """The rules, by Gaussian elimination in the order written, so that a contradiction has a line."""

    def __init__(
        self, rules: Iterable[Rule], externals: tuple[str, ...], place: Place, conserved: bool = False
    ) -> None:
        self.place = place
        self.notes: list[str] = []
        self._products = [dot_symbol(p, q) for p, q in combinations_with_replacement(externals, 2)]
        self._solved: dict[sp.Symbol, sp.Expr] = {}
        self._conserved = conserved
        if conserved:
            for p in reversed(externals):
                self._impose(dot({p: sp.S.One}, momentum_sum(externals)))
        rules = list(rules)
        self._rounded_scale = max(
            [0, *(abs(n) for rule in rules for n in _numbers(rule.value).values() if _is_long(n))]
        )
        for rule in rules:
            self._add_rule(rule)

    def reduced(self, expression: sp.Expr) -> sp.Expr:
        """With every scalar product that the rules fix replaced by its value."""
        return expression.xreplace(self._solved)

    def square(self, side: tuple[str, ...], rest: tuple[str, ...]) -> sp.Expr:
        """The squared momentum through a cut that has the legs `side` on one side and `rest` on the other."""
        value = self._derived(side)
        if scalar_products(value):
            raise self.incomplete(square_text(min(side, rest, key=len)))
        return value

    def require_known(self, expression: sp.Expr) -> None:
        for product in scalar_products(expression):
            a, b = product.name.split(".")
            raise self.incomplete(f"{a}^2" if a == b else product.name)

    def incomplete(self, invariant: str) -> InputError:
        return InputError(
            f"the kinematics are incomplete: {invariant} is needed; add a rule '{invariant}: ...'", self.place
        )

    def _derived(self, side: tuple[str, ...]) -> sp.Expr:
        return _expanded(self.reduced(dot(momentum_sum(side), momentum_sum(side))), self.place)

    def _add_rule(self, rule: Rule) -> None:
        form, value = rule.form, rule.value
        implied = _expanded(self.reduced(form), rule.place)
        if not self._impose(form - value) and not self._agrees_to_rounding(rule, implied):
            remedy = ", or set 'momentum_conservation: false'" if self._conserved else ""
            cause = "momentum conservation and the rules before it" if self._conserved else "the rules before it"
            raise InputError(
                f"'{rule.text}: {value}' contradicts {cause}, which give {implied}; remove the rule{remedy}", rule.place
            )

    def _agrees_to_rounding(self, rule: Rule, implied: sp.Expr) -> bool:
        """Invariants from floating-point momenta do. An imaginary part is never taken for rounding."""
        difference = _numbers(_expanded(implied - rule.value, rule.place))
        sizes = _numbers(_expanded(rule.value, rule.place))
        scale = max(self._rounded_scale, abs(sizes.get(sp.S.One, 0)))
        if not all(
            abs(gap) <= _ROUNDING * (scale if rest == 1 else abs(sizes.get(rest, 0)))
            for rest, gap in difference.items()
        ):
            return False
        gap = float(max(map(abs, difference.values())))
        text = f"'{rule.text}' agrees with the rules before it only to rounding ({gap:.1e} off), and is left out"
        self.notes.append(note(rule.place, text))
        return True

    def _impose(self, zero: sp.Expr) -> bool:
        """Add the equation `zero` = 0, and tell whether it is consistent with the earlier ones."""
        zero = _expanded(self.reduced(zero), self.place)
        if not (unknowns := scalar_products(zero)):
            return zero == 0
        unknown = max(unknowns, key=self._products.index)
        solution = {unknown: -zero.xreplace({unknown: 0}) / zero.diff(unknown)}
        self._solved = {s: e.xreplace(solution) for s, e in self._solved.items()} | solution
        return True


class IndependentCuts(Kinematics):
    """Without momentum conservation: a cut takes the value listed for either of its sides."""

    def __init__(self, rules: Iterable[Rule], externals: tuple[str, ...], place: Place) -> None:
        self._listed: dict[frozenset[str], sp.Expr] = {}
        self._legs = frozenset(externals)
        super().__init__(rules, externals, place)

    def square(self, side: tuple[str, ...], rest: tuple[str, ...]) -> sp.Expr:
        if not (side and rest):
            return sp.S.Zero
        if frozenset(side) in self._listed:
            return self._listed[frozenset(side)]
        values = {value for value in map(self._derived, (side, rest)) if not scalar_products(value)}
        if len(values) != 1:
            raise self.incomplete(square_text(min(side, rest, key=len)))
        return values.pop()

    def _add_rule(self, rule: Rule) -> None:
        form, value = rule.form, rule.value
        side = frozenset(p for p in self._legs if form.has(dot_symbol(p, p)))
        if form != dot(momentum_sum(side), momentum_sum(side)):
            super()._add_rule(rule)
            return
        value = _expanded(value, rule.place)
        if _expanded(self._listed.get(side, value) - value, rule.place) != 0:
            if self._agrees_to_rounding(rule, self._listed[side]):
                return
            raise InputError(
                f"'{rule.text}: {value}' contradicts an earlier rule for the same cut, which gives "
                f"{self._listed[side]}; remove one",
                rule.place,
            )
        self._listed[side] = self._listed[self._legs - side] = value
        self._impose(form - value)


def momentum_sum(momenta: Iterable[str]) -> Vector:
    return dict.fromkeys(momenta, sp.S.One)


def square_text(side: tuple[str, ...]) -> str:
    return f"{side[0]}^2" if len(side) == 1 else f"({'+'.join(side)})^2"


def _numbers(value: sp.Expr) -> dict[sp.Expr, sp.Rational]:
    """The rational number that multiplies each different term."""
    return {rest: number for number, rest in (term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(value))}


def _is_long(number: sp.Rational) -> bool:
    """Whether it has as many digits as a printed floating-point number."""
    return len(str(number.p).strip("0")) >= 9


def _expanded(expression: sp.Expr, place: Place) -> sp.Expr:
    if expression.is_Atom:
        return expression
    ring = Ring([], [expression], place)
    return simplified(ring.terms(ring(expression), 0).get((), sp.S.Zero))
