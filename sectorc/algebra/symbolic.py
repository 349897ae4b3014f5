"""Between SymPy's expressions and our own numbers and text."""

from fractions import Fraction

import sympy as sp

from sectorc.algebra.power import Power

EPS = sp.Symbol("eps")


def as_fraction(number: sp.Rational) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def as_expression(power: Power) -> sp.Expr:
    return sp.Rational(power.a) + sp.Rational(power.b) * EPS


def as_text(expression: sp.Expr) -> str:
    """As an input file would have it."""
    return str(sp.sstr(expression)).replace("**", "^")
