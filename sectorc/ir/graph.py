"""A hash-consed graph of real expressions, which folds constants as it is built.

A value is a number times a node. Keeping the number outside means that x − y, y − x and 2x − 2y share one node,
and that a sum with any two weights costs one fused multiply-add.
"""

import math
from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

from sectorc import limits


class Op(Enum):
    ONE = "one"
    INPUT = "input"  # `data` is (array, index): a value that differs from point to point
    UNIFORM = "uniform"  # `data` is (array, index, part): a value that is the same at every point
    ADD = "add"  # x + data·y
    SCALE = "scale"  # data·x
    MUL = "mul"
    INV = "inv"
    SQRT = "sqrt"
    MIN = "min"
    MAX = "max"
    LOG = "log"
    EXP = "exp"
    COS = "cos"
    SIN = "sin"
    ARG = "arg"  # of x + iy, in (−3π/2, π/2], so that a negative x is x − i0

    __hash__ = object.__hash__


Node = tuple[Op, tuple[int, ...], object]
"""The operation, the numbers of its operands, and its data."""


class Value(NamedTuple):
    scale: float
    node: int


ZERO = Value(0.0, 0)
ONE = Value(1.0, 0)
_FOLDED = {Op.SQRT: math.sqrt, Op.LOG: math.log, Op.EXP: math.exp, Op.COS: math.cos, Op.SIN: math.sin}


def constant(number: float) -> Value:
    return Value(float(number), 0)


class GraphTooLarge(Exception):
    """There are more nodes than any compiler would get through."""


class Graph:
    """Operands always come before the nodes that use them. `masks[n]` has a bit for each input that n depends on."""

    zero, one = ZERO, ONE

    def __init__(self) -> None:
        self.nodes: list[Node] = [(Op.ONE, (), None)]
        self.masks: list[int] = [0]
        self._numbers: dict[Node, int] = {}

    def _intern(self, node: Node, mask: int = 0) -> int:
        number = self._numbers.get(node)
        if number is None:
            number = self._numbers[node] = len(self.nodes)
            if number > limits.KERNEL_OPERATIONS:
                raise GraphTooLarge
            for operand in node[1]:
                mask |= self.masks[operand]
            self.nodes.append(node)
            self.masks.append(mask)
        return number

    def input(self, array: str, index: int) -> Value:
        return Value(1.0, self._intern((Op.INPUT, (), (array, index)), 1 << index))

    def uniform(self, array: str, index: int, part: str = "") -> Value:
        return Value(1.0, self._intern((Op.UNIFORM, (), (array, index, part))))

    def depends_on(self, x: Value, index: int) -> bool:
        return bool(self.masks[x.node] >> index & 1)

    @staticmethod
    def scale(x: Value, factor: float) -> Value:
        return Value(x.scale * factor, x.node) if factor and x.scale else ZERO

    def add(self, x: Value, y: Value) -> Value:
        if not x.scale or not y.scale:
            return x if x.scale else y
        if x.node == y.node:
            return Value(x.scale + y.scale, x.node) if x.scale + y.scale else ZERO
        if x.node > y.node:
            x, y = y, x
        return Value(x.scale, self._intern((Op.ADD, (x.node, y.node), y.scale / x.scale)))

    def sub(self, x: Value, y: Value) -> Value:
        return self.add(x, Value(-y.scale, y.node))

    def mul(self, x: Value, y: Value) -> Value:
        if not (scale := x.scale * y.scale):
            return ZERO
        if not x.node or not y.node:
            return Value(scale, x.node or y.node)
        return Value(scale, self._intern((Op.MUL, (x.node, y.node) if x.node < y.node else (y.node, x.node), None)))

    def inv(self, x: Value) -> Value:
        return Value(1 / x.scale, x.node and self._intern((Op.INV, (x.node,), None)))

    def total(self, values: Iterable[Value]) -> Value:
        result = ZERO
        for value in values:
            result = self.add(result, value)
        return result

    def plain(self, x: Value) -> int:
        """A node that holds the value itself."""
        return x.node if x.scale == 1 else self._intern((Op.SCALE, (x.node,), x.scale))

    def apply(self, op: Op, *operands: Value) -> Value:
        if op in _FOLDED and not operands[0].node:
            return constant(_FOLDED[op](operands[0].scale))
        if op is Op.ARG and operands[1] == ZERO and not operands[0].node:
            return constant(0 if operands[0].scale > 0 else -math.pi)
        return Value(1.0, self._intern((op, tuple(map(self.plain, operands)), None)))
