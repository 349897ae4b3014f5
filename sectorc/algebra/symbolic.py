"""Between SymPy's expressions and our own numbers and text."""

import builtins
import keyword
from fractions import Fraction

import sympy as sp

from sectorc.algebra.power import Power

# The assumption makes it another symbol than a parameter of that name, which a file with another regulator may have.
EPS = sp.Symbol("eps", finite=True)


def regulator(name: str) -> sp.Symbol:
    """One other than ε."""
    return sp.Symbol(name, complex=True)


def other_regulators(expression: sp.Expr) -> list[sp.Symbol]:
    return sorted((s for s in expression.free_symbols if s == regulator(s.name)), key=str)


def regulators_in(expression: sp.Expr) -> list[sp.Symbol]:
    return other_regulators(expression) + [EPS] * expression.has(EPS)


def at_zero_regulators(expression: sp.Expr) -> sp.Expr:
    return expression.xreplace(dict.fromkeys(regulators_in(expression), sp.S.Zero))


class sign(sp.Function):
    """z/|z|. Unlike SymPy's own, it is left alone until z is a number."""

    @classmethod
    def eval(cls, z: sp.Expr) -> sp.Expr | None:
        return z / abs(z) if z.is_number else None


class modulus(sp.Function):
    """|z|, likewise."""

    @classmethod
    def eval(cls, z: sp.Expr) -> sp.Expr | None:
        return abs(z) if z.is_number else None


class re(sp.Function):
    """The real part, likewise."""

    @classmethod
    def eval(cls, z: sp.Expr) -> sp.Expr | None:
        return sp.re(z) if z.is_number else None


class on_cut(sp.Function):
    """1 if z is real and negative, and else 0."""

    @classmethod
    def eval(cls, z: sp.Expr) -> sp.Expr | None:
        if z.is_number:
            real, imaginary = z.evalf().as_real_imag()
            return sp.Integer(bool(imaginary == 0 and real.is_negative))
        rest = sp.Mul(*(factor for factor in sp.Mul.make_args(z) if not factor.is_positive))
        return None if rest == z else cls(rest)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


def as_fraction(number: sp.Rational) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def as_expression(power: Power) -> sp.Expr:
    others = (sp.Rational(slope) * regulator(name) for name, slope in power.others)
    return sp.Add(sp.Rational(power.a), sp.Rational(power.b) * EPS, *others)


def linear_power(value: sp.Expr) -> Power | None:
    """None unless it is linear in the regulators, with rational coefficients."""
    others = other_regulators(value)
    parts = [value.xreplace(dict.fromkeys([EPS, *others], sp.S.Zero)), *(value.diff(s) for s in (EPS, *others))]
    if not all(part.is_Rational for part in parts):
        return None
    a, b, *slopes = map(as_fraction, parts)
    return Power(a, b, tuple((s.name, slope) for s, slope in zip(others, slopes) if slope))


def half_turns(power: Power) -> sp.Expr:
    """exp(iπ × power)."""
    return sp.Mul(*(sp.exp(sp.I * sp.pi * part) for part in sp.Add.make_args(as_expression(power))))


def as_text(expression: sp.Expr, last: str = "eps") -> str:
    """As an input file would have it, with `last` for the name of ε."""
    renamed = expression if last == "eps" else expression.xreplace({EPS: sp.Symbol(last)})
    return str(_InputPrinter().doprint(renamed)).replace("**", "^")


def as_python(expression: sp.Expr) -> str:
    """As `sympy.sympify` reads it back, whatever the names of the symbols."""
    return str(_PythonPrinter().doprint(expression))


class _InputPrinter(sp.StrPrinter):
    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"


def is_taken_in_python(name: str) -> bool:
    return not name.isidentifier() or keyword.iskeyword(name) or hasattr(builtins, name) or name in sp.__all__


class _PythonPrinter(_InputPrinter):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return f"Symbol({symbol.name!r})" if is_taken_in_python(symbol.name) else str(symbol.name)
