"""The graph form: read edges and legs, and check that they make a graph."""

import re

import sympy as sp

from sectorc import limits
from sectorc.algebra.power import ONE
from sectorc.errors import InputError
from sectorc.frontend.document import Node
from sectorc.frontend.expression import Scope
from sectorc.frontend.lines import check_line_count
from sectorc.model.graph import Edge, FeynmanGraph

KEYS = ("edges", "legs", "kinematics", "momentum_conservation", "dimension")


def read_graph(fields: dict[str, Node], scope: Scope) -> FeynmanGraph:
    pairs = fields["legs"].pairs("legs") if "legs" in fields else ()
    if len(pairs) > limits.LEGS:
        raise InputError(f"there are more legs than the limit of {limits.LEGS}", fields["legs"].place)
    momenta = scope.names([key for key, _ in pairs], "a momentum")
    nodes = fields["edges"].items("edges")
    if not nodes:
        raise InputError("there are no edges; list the internal lines as [a, b]", fields["edges"].place)
    check_line_count(len(nodes), fields["edges"].place)
    graph = FeynmanGraph(
        tuple(_edge(node, scope.with_momenta(momenta)) for node in nodes),
        {p: _vertex(vertex) for p, (_, vertex) in zip(momenta, pairs)},
    )
    for (momentum, vertex), (key, _) in zip(graph.legs.items(), pairs):
        if vertex not in graph.vertices:
            raise InputError(
                f"leg {momentum} is on vertex {vertex}, which no edge touches; the vertices are "
                f"{', '.join(graph.vertices)}",
                key.place,
            )
    reached = graph.spanning_tree()
    for node, edge in zip(nodes, graph.edges):
        if edge.ends[0] not in reached:
            raise InputError(
                f"the graph is disconnected: no path leads from vertex {graph.vertices[0]} to vertex "
                f"{edge.ends[0]}; check the labels, or compute each piece by itself",
                node.place,
            )
    return graph


def read_flag(node: Node, what: str) -> bool:
    word = node.text(what).lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise InputError(f"{what} must be true or false, not '{node.value}'", node.place)
    return word in ("true", "yes", "on")


def _vertex(node: Node) -> str:
    """A label. The same whole number is the same vertex however it is spelt."""
    label = node.text("a vertex")
    whole = re.fullmatch(r"([+-]?[0-9]{1,18})(\.0*)?", label)
    return str(int(whole[1])) if whole else label


def _edge(node: Node, scope: Scope) -> Edge:
    fields = (
        node.fields("an edge", ("ends", "mass", "mass2", "power")) if isinstance(node.value, tuple) else {"ends": node}
    )
    ends = fields["ends"].value if "ends" in fields else None
    if not isinstance(ends, list) or len(ends) != 2:
        raise InputError("an edge needs two ends: write [a, b] or {ends: [a, b], mass: m}", node.place)
    if "mass" in fields and "mass2" in fields:
        raise InputError("an edge has both mass and mass2; keep one", node.place)
    mass2 = (
        scope.plain(fields["mass"], "a mass") ** 2
        if "mass" in fields
        else scope.plain(fields["mass2"], "a squared mass")
        if "mass2" in fields
        else sp.S.Zero
    )
    power = scope.power(fields["power"], "a power") if "power" in fields else ONE
    return Edge((_vertex(ends[0]), _vertex(ends[1])), mass2, power)
