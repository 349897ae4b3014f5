"""Random formulas in a variable u, from all the operators and functions, that are smooth on and near [0, 1].

Their parts have either sign. Only the whole argument of a logarithm or a fractional power is made positive.
"""

import numpy as np

from benchmarks.random_study.draw import Draw, Probe

_SAMPLES = np.linspace(-0.15, 1.15, 53)
_ANYWHERE = ("exp(A/2)", "sin(A)", "cos(A)", "sinh(A)", "cosh(A)", "tanh(A)", "sech(A)", "A^2", "A^3", "-A", "2^A")
_OF_TWO = ("A+B", "A-B", "A*B", "A*B", "A+ee*B")
_OF_NONZERO = ("1/A", "B/A", "B/A", "A^(-2)", "coth(A)", "csch(A)")
_OF_POSITIVE = ("log(A)", "log(A)^2", "sqrt(A)", "A^(1/3)", "A^ee", "A^(-1/2+ee)", "A^(-1+2*ee)", "A^(B/4)", "gamma(A)")
_OF_SMALL = ("tan(A)", "sec(A)", "cot(A+3/2)", "csc(A+3/2)")


def formula(draw: Draw, depth: int = 3) -> str:
    if depth == 0:
        constant = draw.constant(draw.size() * draw.pick([1, -1]))
        return draw.pick(["u", f"(u+{constant})", f"({constant}-u)", f"(1+{constant}*u^2)", constant])
    a, b = formula(draw, depth - 1), formula(draw, draw.random.randrange(depth))
    values, forms = _values(draw, a), [*_ANYWHERE, *_OF_TWO, *_OF_TWO]
    if values.min() > 0.3 or values.max() < -0.3:
        forms += [*_OF_NONZERO, *_OF_POSITIVE] * 3
    if abs(values).max() < 1.1:
        forms += _OF_SMALL
    if (form := draw.pick(forms)) in _OF_POSITIVE and values.max() < 0:
        a = draw.pick([f"(-{a})", f"({draw.constant(-draw.size())}*{a})", f"({a}/(u-3))", f"({a}^2)"])
    text = "(" + "".join({"A": a, "B": b}.get(character, character) for character in form) + ")"
    return text if abs(_values(draw, text)).max() < 12 else a


def _values(draw: Draw, text: str) -> np.ndarray:
    return np.real(Probe(draw.values, fine=True)(text, u=_SAMPLES, ee=0.0)) * np.ones(len(_SAMPLES))
