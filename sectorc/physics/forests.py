"""U and F of a graph from its spanning trees and two-forests, and a routing of momenta through it."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import sympy as sp

from sectorc import limits
from sectorc.algebra.power import Power
from sectorc.algebra.ring import Ring, Terms
from sectorc.errors import InputError
from sectorc.model.graph import FeynmanGraph, Symanzik
from sectorc.physics.kinematics import Kinematics
from sectorc.physics.momenta import Vector, dot


def graph_polynomials(graph: FeynmanGraph, kinematics: Kinematics, dimension: Power) -> Symanzik:
    """A line of power zero is contracted: no forest may cut it."""
    kept = [index for index, edge in enumerate(graph.edges) if edge.power]
    if max(_forest_counts(graph)) > limits.POLYNOMIAL_TERMS:
        raise InputError(f"U or F has more than the limit of {limits.POLYNOMIAL_TERMS} terms", kinematics.place)
    u: Terms = {_monomial(cut, kept): sp.S.One for cut, _ in _forests(graph, 1)}
    parts = defaultdict(list)
    squares: dict[tuple[str, ...], sp.Expr] = {}
    for cut, component in _forests(graph, 2):
        side = tuple(p for p, vertex in graph.legs.items() if component[vertex] == component[graph.vertices[0]])
        if side not in squares:
            squares[side] = -kinematics.square(side, tuple(p for p in graph.legs if p not in side))
        parts[_monomial(cut, kept)].append(squares[side])
    for position, index in enumerate(kept):
        if graph.edges[index].mass2 != 0:
            for tree in u:
                parts[tuple(n + (i == position) for i, n in enumerate(tree))].append(graph.edges[index].mass2)
    sums = {exponents: sp.Add(*values) for exponents, values in sorted(parts.items())}
    ring = Ring([], set(sums.values()), kinematics.place)
    expanded = {value: ring.terms(ring(value), 0) for value in set(sums.values())}
    f = {exponents: expanded[value][()] for exponents, value in sums.items() if expanded[value]}
    return Symanzik(
        tuple(index + 1 for index in kept),
        tuple(graph.edges[index].power for index in kept),
        graph.loops,
        dimension,
        dict(sorted(u.items())),
        f,
    )


def _forest_counts(graph: FeynmanGraph) -> tuple[int, int]:
    """The numbers of spanning trees (Kirchhoff) and of two-forests (Liu and Chow), without listing any."""
    merged = {vertex: vertex for vertex in graph.vertices}
    for a, b in (edge.ends for edge in graph.edges if not edge.power):
        merged = {vertex: merged[a] if label == merged[b] else label for vertex, label in merged.items()}
    number = {label: k for k, label in enumerate(dict.fromkeys(merged.values()))}
    tails, heads = np.array([[number[merged[end]] for end in edge.ends] for edge in graph.edges]).T
    incidence = np.eye(len(number))[tails] - np.eye(len(number))[heads]
    laplacian = (incidence.T @ incidence)[1:, 1:]
    green = np.pad(np.linalg.inv(laplacian), (1, 0))
    pairs = green[tails, tails] * green[heads, heads] - green[tails, heads] ** 2
    trees = np.linalg.det(laplacian)
    return round(trees), round(trees * (green.trace() - pairs.sum()))


def _monomial(cut: tuple[int, ...], kept: list[int]) -> tuple[int, ...]:
    return tuple(int(index in cut) for index in kept)


def _forests(graph: FeynmanGraph, trees: int) -> Iterator[tuple[tuple[int, ...], dict[str, str]]]:
    """Each way to cut lines that leaves `trees` trees: the lines cut, and the tree that each vertex is in."""
    stack: list[tuple[int, tuple[int, ...], dict[str, str]]] = [(0, (), {v: v for v in graph.vertices})]
    cuts = graph.loops + trees - 1
    while stack:
        index, cut, component = stack.pop()
        if index == len(graph.edges):
            if len(cut) == cuts:
                yield cut, component
            continue
        edge = graph.edges[index]
        a, b = (component[end] for end in edge.ends)
        if len(cut) < cuts and edge.power:
            stack.append((index + 1, (*cut, index), component))
        if a != b:
            stack.append((index + 1, cut, {v: a if c == b else c for v, c in component.items()}))


def routed_denominators(graph: FeynmanGraph) -> tuple[tuple[str, ...], list[sp.Expr]]:
    """Loop momenta, one for each line outside a spanning tree, and the denominator of every line."""
    tree = graph.spanning_tree()
    flow: dict[int, Vector] = {i: {f"#{i + 1}": sp.S.One} for i in range(len(graph.edges)) if i not in tree.values()}
    loop_momenta = tuple(k for vector in flow.values() for k in vector)
    for vertex, outlet in reversed(tree.items()):
        if outlet is None:
            continue
        inflow: Vector = defaultdict(lambda: sp.S.Zero, {p: sp.S.One for p, v in graph.legs.items() if v == vertex})
        for index, vector in flow.items():
            tail, head = graph.edges[index].ends
            for momentum, amount in vector.items():
                inflow[momentum] += amount * ((head == vertex) - (tail == vertex))
        sign = 1 if graph.edges[outlet].ends[0] == vertex else -1
        flow[outlet] = {momentum: sign * amount for momentum, amount in inflow.items()}
    return loop_momenta, [dot(flow[i], flow[i]) - edge.mass2 for i, edge in enumerate(graph.edges)]
