"""Between SymPy's expressions and our own numbers and text."""

import builtins
import keyword
from fractions import Fraction

import sympy as sp

from sectorc.algebra.power import Power

# The assumption makes it another symbol than a parameter of that name, which a file with another regulator may have.
EPS = sp.Symbol("eps", finite=True)


def as_fraction(number: sp.Rational) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def as_expression(power: Power) -> sp.Expr:
    return sp.Rational(power.a) + sp.Rational(power.b) * EPS


def half_turns(power: Power) -> sp.Expr:
    """exp(iπ × power)."""
    return sp.exp(sp.I * sp.pi * sp.Rational(power.a)) * sp.exp(sp.I * sp.pi * sp.Rational(power.b) * EPS)


def as_text(expression: sp.Expr) -> str:
    """As an input file would have it."""
    return str(_InputPrinter().doprint(expression)).replace("**", "^")


def as_python(expression: sp.Expr) -> str:
    """As `sympy.sympify` reads it back, whatever the names of the symbols."""
    return str(_PythonPrinter().doprint(expression))


class _InputPrinter(sp.StrPrinter):
    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"


class _PythonPrinter(_InputPrinter):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        name = symbol.name
        is_taken = keyword.iskeyword(name) or hasattr(builtins, name) or name in sp.__all__
        return name if name.isidentifier() and not is_taken else f"Symbol({name!r})"
