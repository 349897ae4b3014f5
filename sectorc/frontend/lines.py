"""What the graph form and the propagator form share: the dimension, the kinematic rules and the limit on lines."""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import sympy as sp

from sectorc import limits
from sectorc.algebra.power import Power
from sectorc.algebra.ring import Ring, is_polynomial
from sectorc.errors import InputError, Place
from sectorc.frontend.document import Node
from sectorc.frontend.expression import Scope
from sectorc.physics.kinematics import Rule
from sectorc.physics.momenta import dot_symbol, scalar_products


def default_dimension(scope: Scope, place: Place) -> Node:
    return Node(f"4 - 2*{scope.regulator}", place)


def read_dimension(fields: dict[str, Node], scope: Scope, place: Place) -> Power:
    return scope.power(fields.get("dimension", default_dimension(scope, place)), "the dimension")


def check_line_count(count: int, place: Place) -> None:
    if count > limits.LINES:
        raise InputError(f"there are {count} lines, more than the limit of {limits.LINES}", place)


def read_rules(rules: Node, scope: Scope, externals: tuple[str, ...]) -> Iterator[Rule]:
    products = [dot_symbol(p, q) for p, q in combinations_with_replacement(externals, 2)]
    for key, value in rules.pairs("kinematics"):
        form = _quadratic_form(key, scope, products)
        yield Rule(form, scope.plain(value, "a kinematic value"), str(key.value), key.place)


def _quadratic_form(key: Node, scope: Scope, products: list[sp.Symbol]) -> sp.Expr:
    form = scope.scalar(key, "a kinematic rule")
    if set(scalar_products(form)) <= set(products) and is_polynomial(form, products):
        ring = Ring(products, [form], key.place)
        terms = ring.terms(ring(form), len(products))
        if terms and all(sum(exponents) == 1 and c.is_number for exponents, c in terms.items()):
            return sp.Add(*(c * products[exponents.index(1)] for exponents, c in terms.items()))
    raise InputError(
        f"'{key.value}' is not a quadratic form in the declared external momenta; write a rule such "
        "as 'p1^2: 0' or 'p1.p2: s/2'",
        key.place,
    )
