"""Print SymPy expressions in the parameters as complex Fortran in quadruple precision."""

from collections.abc import Sequence

import sympy as sp

from sectorc.codegen.fortran import array

_DIGITS = 36
_FUNCTIONS = {sp.exp: "exponential", sp.gamma: "complex_gamma", sp.zeta: "zeta"}


def complex_literal(number: sp.Expr) -> str:
    """Each part has its own digits, so one that is tiny survives, and one that cancels is zero."""
    parts = [number, sp.S.Zero] if number.is_Rational else [part.evalf(_DIGITS) for part in number.as_real_imag()]
    texts = (sp.sstr(sp.Float(part, _DIGITS), full_prec=False) if part.is_comparable else "0.0" for part in parts)
    return f"({', '.join(f'{text}_qp' if text != '0' else '0.0_qp' for text in texts)})"


class ScalarPrinter:
    """Each distinct subexpression is one statement. `branches` are the arguments of logarithms and roots."""

    def __init__(self, parameters: Sequence[str]) -> None:
        self.statements: list[str] = []
        self.branches: list[str] = []
        self._known = {sp.Symbol(name): f"p({k})" for k, name in enumerate(parameters, 1)}

    def __call__(self, e: sp.Expr) -> str:
        if e not in self._known:
            self._known[e] = complex_literal(e) if e.is_number else self._assigned(self._operation(e))
        return self._known[e]

    def _assigned(self, text: str) -> str:
        name = f"v({len(self.statements) + 1})"
        self.statements.append(f"{name} = {text}")
        return name

    def _operation(self, e: sp.Expr) -> str:
        if e.is_Add or e.is_Mul:
            return f"{'total' if e.is_Add else 'product_of'}({array(map(self, e.args), 'complex(qp)')})"
        if e.is_Pow and e.exp.is_Integer:
            return f"whole_power({self(e.base)}, {e.exp})"
        if e.is_Pow and e.exp.is_Rational and e.exp.q == 2:
            return f"whole_power(sqrt({self._with_cut(e.base)}), {e.exp.p})"
        if e.is_Pow:
            return f"power({self._with_cut(e.base)}, {self(e.exp)})"
        if e.func is sp.log:
            return f"log({self._with_cut(e.args[0])})"
        if e.func is sp.polygamma:
            return f"polygamma({e.args[0]}, {self(e.args[1])})"
        if e.func in _FUNCTIONS:
            return f"{_FUNCTIONS[e.func]}({self(e.args[0])})"
        return f'circular("{e.func.__name__}", {self(e.args[0])})'

    def _with_cut(self, argument: sp.Expr) -> str:
        if not argument.is_number and self(argument) not in self.branches:
            self.branches.append(self(argument))
        return f"principal({self(argument)})"
