"""Print a program as the body of a Fortran kernel."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from sectorc.codegen.fortran import continued, real
from sectorc.ir.graph import Op
from sectorc.ir.program import Program
from sectorc.ir.schedule import Call, Loop, schedule

_SUM, _PRODUCT, _ATOM = range(3)
_LONGEST_INLINED = 60
_NAMES_PER_LINE = 16


@dataclass(frozen=True)
class Body:
    calls: list[str]
    declarations: list[str]
    lines: list[str]


def print_body(program: Program) -> Body:
    return _Printer(program).body()


def _number(value: float) -> str:
    return str(int(value)) if value.is_integer() and value < 1e9 else real(value)


class _Printer:
    """A value that is used once is written where it is used, if that is short; any other gets a name."""

    def __init__(self, program: Program) -> None:
        self._nodes = program.nodes
        self._schedule = schedule(program)
        self._uses = Counter(operand for _, operands, _ in program.nodes for operand in operands)
        self._uses.update(program.outputs)
        self._names: list[str] = []
        self._lines: list[str] = []
        self._uniform: dict[int, tuple[str, int]] = {0: ("1.0_dp", _ATOM)}
        self._local: dict[int, tuple[str, int]] = {}

    def body(self) -> Body:
        plan = self._schedule
        for node in plan.uniform:
            text = self._expression(node)
            self._uniform[node] = text if self._nodes[node][1] == (0,) else self._named(text[0], "")
        for step in plan.steps:
            if isinstance(step, Call):
                self._lines.append(f"call block_{step.op.value}({step.count}, work(1, {step.first + 1}))")
            else:
                self._loop(step)
        declarations = [
            ", ".join(self._names[k : k + _NAMES_PER_LINE]) for k in range(0, len(self._names), _NAMES_PER_LINE)
        ]
        if plan.width:
            declarations.append(f"work(lanes, {plan.width})")
        return Body(
            sorted({f"block_{step.op.value}" for step in plan.steps if isinstance(step, Call)}),
            declarations,
            self._lines,
        )

    def _loop(self, loop: Loop) -> None:
        targets: dict[int, list[str]] = {}
        for array, stores in (("work", loop.stores), ("f", loop.outputs)):
            for node, column in stores:
                targets.setdefault(node, []).append(f"{array}(i, {column + 1})")
        self._local = {}
        self._lines += ["!GCC$ ivdep", "do i = 1, lanes"]
        for node in loop.nodes:
            text = self._expression(node)
            is_inlined = self._uses[node] == 1 and len(text[0]) <= _LONGEST_INLINED
            self._local[node] = text if is_inlined else self._named(text[0], "   ")
            self._store(node, targets.pop(node, []))
        for node, places in targets.items():
            self._store(node, places)
        self._lines.append("end do")

    def _store(self, node: int, places: list[str]) -> None:
        self._lines += [continued(f"   {place} = {self._operand(node, _SUM)}") for place in places]

    def _named(self, text: str, indent: str) -> tuple[str, int]:
        self._names.append(f"v{len(self._names) + 1}")
        self._lines.append(continued(f"{indent}{self._names[-1]} = {text}"))
        return self._names[-1], _ATOM

    def _operand(self, node: int, binding: int) -> str:
        data: Any
        op, _, data = self._nodes[node]
        if op is Op.INPUT:
            return f"{data[0]}(i, {data[1] + 1})"
        if op is Op.UNIFORM:
            return f"{data[0]}({data[1] + 1}){'%' * bool(data[2])}{data[2]}"
        text, own = (
            self._local.get(node) or self._uniform.get(node) or (f"work(i, {self._schedule.columns[node] + 1})", _ATOM)
        )
        return text if own >= binding else f"({text})"

    def _expression(self, node: int) -> tuple[str, int]:
        data: Any
        op, operands, data = self._nodes[node]
        if op is Op.ADD:
            first = self._operand(operands[0], _SUM) if operands[0] else "1"
            second = (
                self._operand(operands[1], _PRODUCT)
                if abs(data) == 1
                else f"{_number(abs(data))}*{self._operand(operands[1], _ATOM)}"
            )
            return f"{first} {'+' if data > 0 else '-'} {second}", _SUM
        if op is Op.SCALE:
            return (f"{real(data)}*{self._operand(operands[0], _ATOM)}" if operands[0] else real(data)), _SUM
        if op is Op.MUL:
            return f"{self._operand(operands[0], _PRODUCT)}*{self._operand(operands[1], _ATOM)}", _PRODUCT
        if op is Op.INV:
            return f"1/{self._operand(operands[0], _ATOM)}", _SUM
        if op is Op.ARG:
            x, y = (self._operand(operand, _ATOM) for operand in operands)
            return f"merge(-acos(-1.0_dp) - atan2({y}, -{x}), atan2({y}, {x}), {x} < 0)", _ATOM
        return f"{op.value}({', '.join(self._operand(operand, _SUM) for operand in operands)})", _ATOM
