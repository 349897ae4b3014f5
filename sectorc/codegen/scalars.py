"""Print SymPy expressions in the parameters as complex Fortran in quadruple precision."""

from collections.abc import Sequence

import sympy as sp

from sectorc.codegen.fortran import array, continued

_DIGITS = 36
_FUNCTIONS = {
    sp.exp: "exp",
    sp.sin: "sin",
    sp.cos: "cos",
    sp.tan: "tan",
    sp.cot: "1/tan",
    sp.sinh: "sinh",
    sp.cosh: "cosh",
    sp.tanh: "tanh",
    sp.coth: "1/tanh",
    sp.gamma: "complex_gamma",
    sp.zeta: "zeta",
}


def complex_literal(number: sp.Expr) -> str:
    parts = number.evalf(_DIGITS).as_real_imag()
    return (
        "("
        + ", ".join(f"{sp.sstr(sp.Float(part, _DIGITS), full_prec=False)}_qp" if part else "0.0_qp" for part in parts)
        + ")"
    )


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
        if e.is_Add:
            return f"total({array(map(self, e.args), 'complex(qp)')})"
        if e.is_Mul:
            return continued(" * ".join(map(self, e.args)))
        if e.is_Pow:
            return (
                f"{self(e.base)}**({e.exp})"
                if e.exp.is_Integer
                else f"sqrt({self._with_cut(e.base)})**({e.exp.p})"
                if e.exp.is_Rational and e.exp.q == 2
                else f"{self._with_cut(e.base)}**{self(e.exp)}"
            )
        if e.func is sp.log:
            return f"log({self._with_cut(e.args[0])})"
        if e.func is sp.polygamma:
            return f"polygamma({e.args[0]}, {self(e.args[1])})"
        return f"{_FUNCTIONS[e.func]}({self(e.args[0])})"

    def _with_cut(self, argument: sp.Expr) -> str:
        if not argument.is_number and self(argument) not in self.branches:
            self.branches.append(self(argument))
        return f"principal({self(argument)})"
