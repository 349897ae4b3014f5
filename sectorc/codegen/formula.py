"""SymPy expressions in the parameters, as steps that the runtime carries out in quadruple precision."""

from collections.abc import Sequence

import sympy as sp

from sectorc.codegen.stream import Stream


class Formula:
    """Values are numbered from 1: the parameters, then one for each step. Each distinct subexpression is one step.

    `branches` are the arguments of logarithms and roots.
    """

    def __init__(self, parameters: Sequence[str]) -> None:
        self.branches: list[int] = []
        self._known = {sp.Symbol(name): k for k, name in enumerate(parameters, 1)}
        self._count = len(parameters)
        self._steps: list[tuple[str, list[int]]] = []
        self._numbers: list[sp.Expr] = []

    def __call__(self, e: sp.Expr) -> int:
        if e not in self._known:
            self._known[e] = self._step(*self._operation(e))
        return self._known[e]

    def write(self, stream: Stream) -> None:
        stream.precise(self._numbers)
        stream.whole(len(self._steps))
        for name, operands in self._steps:
            stream.text(name)
            stream.wholes(operands)
        stream.wholes(self.branches)

    def _step(self, name: str, operands: list[int]) -> int:
        self._steps.append((name, operands))
        return self._count + len(self._steps)

    def _operation(self, e: sp.Expr) -> tuple[str, list[int]]:
        if e.is_number:
            self._numbers.append(e)
            return "number", [len(self._numbers)]
        if e.is_Pow and e.exp.is_Rational and e.exp.q == 2:
            return "pow", [self._step("sqrt", [self._with_cut(e.base)]), self(sp.Integer(e.exp.p))]
        if e.func is sp.log or (e.is_Pow and not e.exp.is_Integer):
            self._with_cut(e.args[0])
        return e.func.__name__.lower(), list(map(self, e.args))

    def _with_cut(self, argument: sp.Expr) -> int:
        if not argument.is_number and self(argument) not in self.branches:
            self.branches.append(self(argument))
        return self(argument)
