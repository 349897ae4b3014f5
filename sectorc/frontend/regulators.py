"""The keys that say what is expanded, and how far: `regulators`, `order` and `expand`."""

from dataclasses import replace

from sectorc import limits
from sectorc.algebra.symbolic import as_fraction
from sectorc.errors import InputError
from sectorc.frontend.document import Node
from sectorc.frontend.expression import Scope, name_of, number
from sectorc.model.outputs import Expansion


def with_regulators(node: Node, scope: Scope) -> Scope:
    nodes = [node] if isinstance(node.value, str) and not node.is_empty else node.items("regulators")
    if not 1 <= len(nodes) <= limits.REGULATORS:
        raise InputError(f"there must be 1 to {limits.REGULATORS} regulators, such as [alpha, eps]", node.place)
    names = [name_of(item, "a regulator") for item in nodes]
    for name in names:
        if not name.isidentifier():
            raise InputError(f"'{name}' cannot be the name of a regulator; use letters, digits and _", node.place)
        if names.count(name) > 1:
            raise InputError(f"the regulator '{name}' is listed twice; remove one", node.place)
    return replace(scope, regulator=names[-1], others=tuple(names[:-1]))


def read_orders(node: Node | None, others: list[str], scope: Scope) -> tuple[dict[str, int], int]:
    """Of the other regulators, and of the last."""
    nodes = {} if node is None else {scope.regulator: node}
    if node and isinstance(node.value, tuple):
        nodes = node.fields("order", [*others, scope.regulator])
    orders = {name: _order(value, scope) for name, value in nodes.items()}
    return {name: orders.get(name, 0) for name in others}, orders.get(scope.regulator, 0)


def _order(node: Node, scope: Scope) -> int:
    order = number(node, "order", scope)
    if not order.is_Integer or abs(order) > limits.ORDER:
        raise InputError(f"order must be a whole number within the limit of ±{limits.ORDER}", node.place)
    return int(order)


def read_expansion(node: Node, scope: Scope) -> Expansion:
    fields = node.fields("expand", ("in", "order")) if isinstance(node.value, tuple) else {}
    if len(fields) != 2:
        raise InputError("expand needs the small parameter and its last power, as in {in: msq, order: 2}", node.place)
    (name,) = scope.names([fields["in"]], "the small parameter")
    order = number(fields["order"], "the order of the expansion", scope)
    if not order.is_Rational or abs(order) > limits.ORDER:
        raise InputError(
            f"the order of the expansion must be a whole number or a fraction within the limit of ±{limits.ORDER}",
            fields["order"].place,
        )
    return Expansion(name, as_fraction(order))
