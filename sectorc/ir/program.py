"""A finished graph: only the nodes that its outputs need."""

from collections.abc import Sequence
from dataclasses import dataclass

from sectorc.ir.graph import Graph, Node, Op, Value

_COST = {
    Op.ONE: 0,
    Op.INPUT: 0,
    Op.UNIFORM: 0,
    Op.INV: 5,
    Op.SQRT: 8,
    Op.LOG: 22,
    Op.EXP: 22,
    Op.ARG: 35,
    Op.COS: 150,
    Op.SIN: 150,
}


@dataclass(frozen=True)
class Program:
    """`varying[n]` tells whether node n differs from point to point."""

    nodes: tuple[Node, ...]
    varying: tuple[bool, ...]
    outputs: tuple[int, ...]

    @property
    def cost(self) -> int:
        """The work for one point, in units of one arithmetic operation."""
        return sum(_COST.get(node[0], 1) for node, varies in zip(self.nodes, self.varying) if varies)


def prune(graph: Graph, outputs: Sequence[Value]) -> Program:
    roots = [graph.plain(value) for value in outputs]
    live = {0, *roots}
    for number in range(len(graph.nodes) - 1, 0, -1):
        if number in live:
            live.update(graph.nodes[number][1])
    renumbered = {old: new for new, old in enumerate(sorted(live))}
    nodes = (
        (op, tuple([renumbered[n] for n in operands]), data)
        for op, operands, data in map(graph.nodes.__getitem__, renumbered)
    )
    return Program(
        tuple(nodes), tuple(graph.masks[old] != 0 for old in renumbered), tuple(renumbered[r] for r in roots)
    )
