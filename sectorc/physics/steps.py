"""Break a function into the few kinds of step that the runtime has: add, mul, inverse, exp, log, sin and cos."""

from collections.abc import Callable

import sympy as sp

from sectorc.algebra.symbolic import EPS, regulators_in
from sectorc.errors import InputError, Place
from sectorc.model.product import argument

Step = tuple[str, tuple[int | str, ...]]
# Stirling's series is used this far up, with so many terms. That is good to rounding beyond the first four poles.
_STIRLING_SHIFT, _STIRLING_TERMS = 14, 8


def _gamma(z: sp.Expr) -> sp.Expr:
    """The logarithm is taken in two parts, so that a z too far down for the series is refused."""
    up, least = z + _STIRLING_SHIFT, z + 4
    series = (sp.bernoulli(2 * k) / (2 * k * (2 * k - 1)) / up ** (2 * k - 1) for k in range(1, _STIRLING_TERMS + 1))
    logarithm = sp.log(least) + sp.log(1 + (_STIRLING_SHIFT - 4) / least)
    value = sp.sqrt(2 * sp.pi) * sp.exp((up - sp.S.Half) * logarithm - up + sp.Add(*series))
    return value / sp.Mul(*(z + k for k in range(_STIRLING_SHIFT)))


_REWRITTEN: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    sp.tan: lambda z: sp.sin(z) / sp.cos(z),
    sp.cot: lambda z: sp.cos(z) / sp.sin(z),
    sp.sinh: lambda z: (sp.exp(z) - sp.exp(-z)) / 2,
    sp.cosh: lambda z: (sp.exp(z) + sp.exp(-z)) / 2,
    sp.tanh: lambda z: 1 - 2 / (sp.exp(2 * z) + 1),
    sp.coth: lambda z: 1 + 2 / (sp.exp(2 * z) - 1),
    sp.gamma: _gamma,
}


class Steps:
    """Values are numbered from 0: the arguments, and then one for each step. Constants are added to `slots`."""

    def __init__(self, arguments: int, slots: list[sp.Expr], place: Place) -> None:
        self.steps: list[Step] = []
        self._arguments = {argument(k): k for k in range(arguments)}
        self._known: dict[sp.Expr, int] = dict(self._arguments)
        self._slots = slots
        self._place = place

    def __call__(self, e: sp.Expr) -> int:
        if e not in self._known:
            self._known[e] = self._value(e)
        return self._known[e]

    def step(self, name: str, *operands: int | str) -> int:
        self.steps.append((name, operands))
        return len(self._arguments) + len(self.steps) - 1

    def _value(self, e: sp.Expr) -> int:
        varying = [*(e.free_symbols & self._arguments.keys()), *regulators_in(e)]
        if not varying:
            self._slots.append(e)
            return self.step("number", len(self._slots) - 1)
        if e.is_Symbol:
            return self.step("regulator", "" if e == EPS else e.name)
        if e.is_Add or e.is_Mul:
            constant, rest = e.as_independent(*varying)
            operands = [*[constant] * (constant != e.identity), *e.make_args(rest)]
            return self.step(e.func.__name__.lower(), *map(self, operands))
        if e.is_Pow:
            return self._power(*e.args)
        if e.func in _REWRITTEN:
            return self(_REWRITTEN[e.func](e.args[0]))
        if e.func not in (sp.exp, sp.log, sp.sin, sp.cos):
            raise InputError(f"the function {e.func.__name__} cannot depend on the variables", self._place)
        return self.step(e.func.__name__, self(e.args[0]))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> int:
        if not exponent.is_Integer:
            return self.step("exp", self.step("mul", self(exponent), self(sp.log(base))))
        if exponent == -1:
            return self.step("inverse", self(base))
        return self.step("mul", *[self(base if exponent > 0 else 1 / base)] * abs(int(exponent)))
