"""The keys that say what is expanded, and how far: `regulators`, `order` and `expand`."""

from dataclasses import replace

from sectorc import limits
from sectorc.algebra.symbolic import as_fraction
from sectorc.errors import InputError
from sectorc.frontend.document import Node
from sectorc.frontend.expression import Scope, name_of, number, regulator_of_dimension
from sectorc.model.outputs import Expansion


def with_regulators(node: Node | None, scope: Scope) -> Scope:
    """An inner description may have another name for the regulator of the dimension. The others go by their names."""
    names = _names(node) if node else list(scope.regulators)
    if not scope.outermost:
        return replace(scope, outermost=tuple(names), regulators={name: name for name in names} | {names[-1]: ""})
    if not node:
        return scope
    meant = {regulator_of_dimension(names): regulator_of_dimension(scope.outermost)} | {scope.outermost[-1]: ""}
    labels = {name: "" if (label := meant.get(name, name)) == scope.outermost[-1] else label for name in names}
    if "" in list(labels.values())[:-1] or len(set(labels.values())) < len(labels):
        raise InputError(
            f"these regulators do not fit those of the whole sum, [{', '.join(scope.outermost)}]; list them all there, "
            "in the same order",
            node.place,
        )
    return replace(scope, regulators=labels)


def for_another_file(scope: Scope) -> Scope:
    """It must mean what it means by itself, so it does not inherit the names of regulators."""
    name = regulator_of_dimension(scope.outermost)
    return replace(scope, regulators={"eps": "" if name == scope.outermost[-1] else name})


def _names(node: Node) -> list[str]:
    nodes = [node] if isinstance(node.value, str) and not node.is_empty else node.items("regulators")
    if not 1 <= len(nodes) <= limits.REGULATORS:
        raise InputError(f"there must be 1 to {limits.REGULATORS} regulators, such as [alpha, eps]", node.place)
    names = [name_of(item, "a regulator") for item in nodes]
    for name in names:
        if not name.isidentifier():
            raise InputError(f"'{name}' cannot be the name of a regulator; use letters, digits and _", node.place)
        if names.count(name) > 1:
            raise InputError(f"the regulator '{name}' is listed twice; remove one", node.place)
    return names


def read_orders(node: Node | None, others: list[str], scope: Scope) -> tuple[dict[str, int], int]:
    """Of the other regulators, and of the last."""
    last = scope.outermost[-1]
    nodes = {} if node is None else {last: node}
    if node and isinstance(node.value, tuple):
        nodes = node.fields("order", [*others, last])
    orders = {name: _order(value, scope) for name, value in nodes.items()}
    return {name: orders.get(name, 0) for name in others}, orders.get(last, 0)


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
