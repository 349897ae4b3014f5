"""The propagator form: read loop momenta, denominators and a numerator, and check them."""

import sympy as sp

from sectorc import limits
from sectorc.algebra.power import ONE
from sectorc.algebra.ring import Ring, is_polynomial
from sectorc.algebra.symbolic import EPS
from sectorc.errors import InputError, Place
from sectorc.frontend.document import Node
from sectorc.frontend.expression import Scope, names_of
from sectorc.frontend.lines import check_line_count, read_dimension, read_rules
from sectorc.physics.kinematics import Kinematics
from sectorc.physics.loop_integral import LoopIntegral, raising
from sectorc.physics.momenta import dot_symbol, loop_products, scalar_products

KEYS = ("propagators", "loop_momenta", "external_momenta", "powers", "numerator", "kinematics", "dimension")


def read_propagators(fields: dict[str, Node], scope: Scope, place: Place) -> LoopIntegral:
    empty = Node("", place)
    loops = names_of(fields.get("loop_momenta", empty).items("loop_momenta"), "a momentum")
    externals = names_of(fields.get("external_momenta", empty).items("external_momenta"), "a momentum", loops)
    if not loops:
        raise InputError("there are no loop momenta; add 'loop_momenta: [k1, ...]'", place)
    if len(externals) > limits.LEGS or len(loops) > limits.LINES:
        raise InputError(f"there are more momenta than the limit of {limits.LEGS}", place)
    scope = scope.with_momenta(loops + externals)
    nodes = fields["propagators"].items("propagators")
    if not nodes:
        raise InputError("there are no propagators; list them as [k^2 - m^2, ...]", fields["propagators"].place)
    powers = (
        [scope.power(n, "a power") for n in fields["powers"].items("powers")]
        if "powers" in fields
        else [ONE] * len(nodes)
    )
    if len(powers) != len(nodes):
        raise InputError(
            f"there are {len(powers)} powers for {len(nodes)} propagators; give one for each", fields["powers"].place
        )
    in_denominator = [bool(power + raising(power)) for power in powers]
    check_line_count(sum(in_denominator), fields["propagators"].place)
    denominators = tuple(_denominator(node, scope, loops, externals, used) for node, used in zip(nodes, in_denominator))
    numerator = scope.scalar(fields["numerator"], "the numerator") if "numerator" in fields else sp.S.One
    if not is_polynomial(numerator, [dot_symbol(*pair) for pair in loop_products(loops, externals)]):
        raise InputError(
            "the numerator must be a polynomial in the loop momenta; list denominators under 'propagators'",
            fields["numerator"].place,
        )
    if scalar_products(numerator) and not is_polynomial(
        numerator.as_independent(*scalar_products(numerator), as_Add=False)[1], [EPS]
    ):
        raise InputError(
            "the numerator must be a polynomial in eps, up to an overall factor", fields["numerator"].place
        )
    rules = fields.get("kinematics", empty)
    kinematics = Kinematics(read_rules(rules, scope, externals), externals, rules.place)
    return LoopIntegral(
        loops,
        externals,
        denominators,
        tuple(powers),
        numerator,
        kinematics,
        read_dimension(fields, scope),
        fields["propagators"].place,
    )


def _denominator(node: Node, scope: Scope, loops: tuple[str, ...], externals: tuple[str, ...], used: bool) -> sp.Expr:
    value = scope.scalar(node, "a propagator")
    products = [dot_symbol(*pair) for pair in loop_products(loops, externals)]
    ring = Ring(products, [value], node.place)
    if not is_polynomial(value, products) or any(sum(e) > 1 for e in ring.terms(ring(value), len(products))):
        raise InputError(
            f"the propagator '{node.value}' is not quadratic or linear in the loop momenta; write the "
            "denominator itself, such as (k+p)^2 - m^2, and its power under 'powers'",
            node.place,
        )
    if value.has(EPS):
        raise InputError(f"the propagator '{node.value}' cannot depend on eps", node.place)
    form = sp.Matrix([[value.diff(dot_symbol(k, q)) * (2 if k == q else 1) for k in loops] for q in loops])
    if used and not (all(entry.is_Rational for entry in form) and _is_positive_semidefinite(form)):
        raise InputError(
            f"the quadratic part of the propagator '{node.value}' is not a square with a positive "
            "rational coefficient; write q^2 - m^2 and move any factor to the prefactor",
            node.place,
        )
    return value


def _is_positive_semidefinite(form: sp.Matrix) -> bool:
    while form.rows:
        pivot, column = form[0, 0], form[1:, 0]
        if pivot < 0 or (pivot == 0 and any(column)):
            return False
        form = form[1:, 1:] - column * column.T / (pivot or 1)
    return True
