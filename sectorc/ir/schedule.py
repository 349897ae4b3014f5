"""Cut a program into loops over a block of points.

Arithmetic runs in straight-line loops. Logarithms and the like run between the loops, as calls that work through
many columns of a work array at once: that needs no vector maths library, and keeps their code out of
every kernel. Values that outlive their loop pass through the same array.
"""

from collections import defaultdict
from dataclasses import dataclass

from sectorc.ir.graph import Op
from sectorc.ir.program import Program

BLOCK_OPS = (Op.LOG, Op.ARG, Op.EXP, Op.COS, Op.SIN)
LOOP_LENGTH = 800


@dataclass(frozen=True)
class Loop:
    """Nodes to compute, then (node, column) to store in the work array and (node, column) to store as output."""

    nodes: list[int]
    stores: list[tuple[int, int]]
    outputs: list[tuple[int, int]]


@dataclass(frozen=True)
class Call:
    """Replace `count` columns from `first` by op of themselves. A second operand is in the `count` columns after."""

    op: Op
    first: int
    count: int


@dataclass(frozen=True)
class Schedule:
    """`uniform` nodes are computed once, before the steps. `columns` says where a stored node is."""

    uniform: list[int]
    steps: list[Loop | Call]
    columns: dict[int, int]
    width: int


def schedule(program: Program) -> Schedule:
    return _Scheduler(program).result()


class _Scheduler:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._steps: list[Loop | Call] = []
        self._home: dict[int, Loop] = {}
        self._columns: dict[int, int] = {}
        self._width = 0

    def result(self) -> Schedule:
        program = self._program
        for arithmetic, calls in self._stages():
            self._add_loops(arithmetic)
            for op in BLOCK_OPS:
                self._add_call(op, [n for n in calls if program.nodes[n][0] is op])
        for column, node in enumerate(program.outputs):
            self._loop_with(node).outputs.append((node, column))
        self._pass_values_between_loops()
        uniform = [n for n, (_, operands, _) in enumerate(program.nodes) if operands and not program.varying[n]]
        return Schedule(uniform, self._steps, self._columns, self._width)

    def _stages(self) -> list[tuple[list[int], list[int]]]:
        """The arithmetic of each stage, and the calls that follow it."""
        nodes = self._program.nodes
        computed = [n for n, (_, operands, _) in enumerate(nodes) if operands and self._program.varying[n]]
        ready = [0] * len(nodes)
        for n in computed:
            op, operands, _ = nodes[n]
            ready[n] = max(ready[operands[0]], ready[operands[-1]]) + (op in BLOCK_OPS)
        self._postpone(computed, ready)
        stages: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for n in computed:
            is_call = nodes[n][0] in BLOCK_OPS
            stages[ready[n] - is_call][is_call].append(n)
        return [stages[stage] for stage in sorted(stages)]

    def _postpone(self, computed: list[int], ready: list[int]) -> None:
        """Move to the last stage what can be computed from values that are stored anyway.

        Each column of the work array costs a store, a load, and more of gfortran's time than any arithmetic.
        """
        nodes, last = self._program.nodes, max(ready)
        feeds_call: set[int] = set()
        for n in reversed(computed):
            if n in feeds_call or nodes[n][0] in BLOCK_OPS:
                feeds_call.update((n, *nodes[n][1]))
        stored = {
            operand for n in computed if ready[n] == last and nodes[n][0] not in BLOCK_OPS for operand in nodes[n][1]
        }
        for n in computed:
            operands = [m for m in nodes[n][1] if nodes[m][1] and self._program.varying[m]]
            if n not in feeds_call and (
                any(ready[m] == last for m in operands) or (n in stored and stored.issuperset(operands))
            ):
                ready[n] = last

    def _add_loops(self, nodes: list[int]) -> None:
        """gfortran's time grows faster than the length of a loop, so long ones are cut."""
        count = -(-len(nodes) // LOOP_LENGTH)
        for k in range(count):
            loop = Loop(nodes[k * len(nodes) // count : (k + 1) * len(nodes) // count], [], [])
            self._steps.append(loop)
            self._home.update(dict.fromkeys(loop.nodes, loop))

    def _loop_with(self, node: int) -> Loop:
        """The loop that computes a node, or else one in which it can be read."""
        if node in self._home:
            return self._home[node]
        if not self._steps or isinstance(self._steps[-1], Call):
            self._steps.append(Loop([], [], []))
        assert isinstance(self._steps[-1], Loop)
        return self._steps[-1]

    def _add_call(self, op: Op, nodes: list[int]) -> None:
        if not nodes:
            return
        self._columns.update({node: self._width + k for k, node in enumerate(nodes)})
        call = Call(op, self._width, len(nodes))
        for operands in zip(*(self._program.nodes[n][1] for n in nodes)):
            for operand in operands:
                self._loop_with(operand).stores.append((operand, self._width))
                self._width += 1
        self._steps.append(call)

    def _pass_values_between_loops(self) -> None:
        """Give a column to each value that a later loop reads, and reuse it after the last such loop."""
        loops = [step for step in self._steps if isinstance(step, Loop)]
        last_reader = {
            operand: k
            for k, loop in enumerate(loops)
            for n in loop.nodes
            for operand in self._program.nodes[n][1]
            if self._home.get(operand, loop) is not loop
        }
        released: dict[int, list[int]] = defaultdict(list)
        free: list[int] = []
        for k, loop in enumerate(loops):
            for node in loop.nodes:
                if node in last_reader:
                    if not free:
                        free.append(self._width)
                        self._width += 1
                    self._columns[node] = column = free.pop()
                    loop.stores.append((node, column))
                    released[last_reader[node]].append(column)
            free += released[k]
