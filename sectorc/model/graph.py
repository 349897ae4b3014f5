"""A Feynman graph, and the two polynomials of a loop integral."""

from dataclasses import dataclass

import sympy as sp

from sectorc.algebra.power import Power
from sectorc.algebra.ring import Terms


@dataclass(frozen=True)
class Edge:
    ends: tuple[str, str]
    mass2: sp.Expr
    power: Power


@dataclass(frozen=True)
class FeynmanGraph:
    """Internal lines in the order of x1, x2, …, and the vertex at which each external momentum comes in."""

    edges: tuple[Edge, ...]
    legs: dict[str, str]

    @property
    def vertices(self) -> list[str]:
        return list(dict.fromkeys(vertex for edge in self.edges for vertex in edge.ends))

    @property
    def loops(self) -> int:
        return len(self.edges) - len(self.vertices) + 1

    def spanning_tree(self) -> dict[str, int | None]:
        """For each vertex that can be reached from the first, in the order reached, the edge that leads to it."""
        tree: dict[str, int | None] = {self.vertices[0]: None}
        queue = list(tree)
        for vertex in queue:
            for index, edge in enumerate(self.edges):
                for near, far in (edge.ends, edge.ends[::-1]):
                    if near == vertex and far not in tree:
                        tree[far] = index
                        queue.append(far)
        return tree


@dataclass(frozen=True)
class Symanzik:
    """U and F in the Feynman parameters of the lines numbered `lines`, which have the given powers."""

    lines: tuple[int, ...]
    powers: tuple[Power, ...]
    loops: int
    dimension: Power
    u: Terms
    f: Terms

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(f"x{line}" for line in self.lines)
