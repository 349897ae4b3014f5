"""Solve the kinematic rules for the scalar products of the external momenta."""

from collections.abc import Iterable
from itertools import combinations_with_replacement

import sympy as sp

from sectorc.errors import InputError, Place
from sectorc.frontend.document import Node
from sectorc.frontend.expression import Scope, Vector, dot, dot_symbol, scalar_products
from sectorc.frontend.ring import Ring, is_polynomial, simplified


class Kinematics:
    """The rules, by Gaussian elimination in the order written, so that a contradiction has a line."""

    def __init__(self, rules: Node, scope: Scope, externals: tuple[str, ...], conserved: bool = False) -> None:
        self.place = rules.place
        self._scope = scope
        self._products = [dot_symbol(p, q) for p, q in combinations_with_replacement(externals, 2)]
        self._solved: dict[sp.Symbol, sp.Expr] = {}
        self._conserved = conserved
        if conserved:
            for p in reversed(externals):
                self._impose(dot({p: sp.S.One}, momentum_sum(externals)))
        for key, value in rules.pairs("kinematics"):
            self._add_rule(key, self._form(key), scope.plain(value, "a kinematic value"))

    def reduced(self, expression: sp.Expr) -> sp.Expr:
        """With every scalar product that the rules fix replaced by its value."""
        return expression.xreplace(self._solved)

    def square(self, side: tuple[str, ...], rest: tuple[str, ...]) -> sp.Expr:
        """The squared momentum through a cut that has the legs `side` on one side and `rest` on the other."""
        value = self._derived(side)
        if scalar_products(value):
            raise self.incomplete(square_text(min(side, rest, key=len)))
        return value

    def incomplete(self, invariant: str) -> InputError:
        return InputError(
            f"the kinematics are incomplete: {invariant} is needed; add a rule '{invariant}: ...'", self.place
        )

    def _derived(self, side: tuple[str, ...]) -> sp.Expr:
        return _expanded(self.reduced(dot(momentum_sum(side), momentum_sum(side))), self.place)

    def _form(self, key: Node) -> sp.Expr:
        form = self._scope.scalar(key, "a kinematic rule")
        if set(scalar_products(form)) <= set(self._products) and is_polynomial(form, self._products):
            ring = Ring(self._products, [form], key.place)
            terms = ring.terms(ring(form), len(self._products))
            if terms and all(sum(exponents) == 1 and c.is_number for exponents, c in terms.items()):
                return sp.Add(*(c * self._products[exponents.index(1)] for exponents, c in terms.items()))
        raise InputError(
            f"'{key.value}' is not a quadratic form in the declared external momenta; write a rule such "
            "as 'p1^2: 0' or 'p1.p2: s/2'",
            key.place,
        )

    def _add_rule(self, key: Node, form: sp.Expr, value: sp.Expr) -> None:
        implied = _expanded(self.reduced(form), key.place)
        if not self._impose(form - value):
            remedy = ", or set 'momentum_conservation: false'" if self._conserved else ""
            cause = "momentum conservation and the rules before it" if self._conserved else "the rules before it"
            raise InputError(
                f"'{key.value}: {value}' contradicts {cause}, which give {implied}; remove the rule{remedy}", key.place
            )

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

    def __init__(self, rules: Node, scope: Scope, externals: tuple[str, ...]) -> None:
        self._listed: dict[frozenset[str], sp.Expr] = {}
        self._legs = frozenset(externals)
        super().__init__(rules, scope, externals)

    def square(self, side: tuple[str, ...], rest: tuple[str, ...]) -> sp.Expr:
        if not (side and rest):
            return sp.S.Zero
        if frozenset(side) in self._listed:
            return self._listed[frozenset(side)]
        values = {value for value in map(self._derived, (side, rest)) if not scalar_products(value)}
        if len(values) != 1:
            raise self.incomplete(square_text(min(side, rest, key=len)))
        return values.pop()

    def _add_rule(self, key: Node, form: sp.Expr, value: sp.Expr) -> None:
        side = frozenset(p for p in self._legs if form.has(dot_symbol(p, p)))
        if form != dot(momentum_sum(side), momentum_sum(side)):
            super()._add_rule(key, form, value)
            return
        value = _expanded(value, key.place)
        if _expanded(self._listed.get(side, value) - value, key.place) != 0:
            raise InputError(
                f"'{key.value}: {value}' contradicts an earlier rule for the same cut, which gives "
                f"{self._listed[side]}; remove one",
                key.place,
            )
        self._listed[side] = self._listed[self._legs - side] = value
        self._impose(form - value)


def momentum_sum(momenta: Iterable[str]) -> Vector:
    return dict.fromkeys(momenta, sp.S.One)


def square_text(side: tuple[str, ...]) -> str:
    return f"{side[0]}^2" if len(side) == 1 else f"({'+'.join(side)})^2"


def _expanded(expression: sp.Expr, place: Place) -> sp.Expr:
    if expression.is_Atom:
        return expression
    ring = Ring([], [expression], place)
    return simplified(ring.terms(ring(expression), 0).get((), sp.S.Zero))
