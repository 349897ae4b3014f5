"""Evaluate a program with NumPy: the oracle for the generated Fortran."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sectorc.ir.graph import Op
from sectorc.ir.program import Program

_FUNCTIONS: dict[Op, Callable[..., Any]] = {
    Op.MUL: np.multiply,
    Op.INV: np.reciprocal,
    Op.SQRT: np.sqrt,
    Op.MIN: np.minimum,
    Op.MAX: np.maximum,
    Op.LOG: np.log,
    Op.EXP: np.exp,
    Op.COS: np.cos,
    Op.SIN: np.sin,
    Op.ARG: lambda x, y: np.arctan2(x, -y) - np.pi / 2,
}


def interpret(program: Program, arrays: Mapping[str, Any]) -> list[Any]:
    """The outputs. `arrays[name][index]` is a number, or an array over points."""
    values: list[Any] = []
    data: Any
    for op, operands, data in program.nodes:
        x = [values[n] for n in operands]
        if op is Op.ONE:
            values.append(1.0)
        elif op in (Op.INPUT, Op.UNIFORM):
            value = arrays[data[0]][data[1]]
            values.append(np.imag(value) if data[-1] == "im" else np.real(value) * 1.0)
        elif op is Op.ADD:
            values.append(x[0] + data * x[1])
        else:
            values.append(data * x[0] if op is Op.SCALE else _FUNCTIONS[op](*x))
    return [values[n] for n in program.outputs]
