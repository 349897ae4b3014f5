"""Expand an expression in ε factor by factor, with truncated series; `sympy.series` is far slower on Γ functions."""

import contextlib
import math
import zlib
from functools import lru_cache, reduce
from operator import add, mul

import mpmath
import sympy as sp

from sectorc.algebra.series import Series
from sectorc.algebra.symbolic import EPS, on_cut

DIGITS = 60
# Terms that cancel in all but so many of their digits count as zero.
_SPARE_DIGITS = 15
_LONGEST = 32


class NoLaurentSeries(Exception):
    """The expression is not meromorphic at ε = 0, or cannot be expanded; the argument is the part at fault."""


class _TooFewTerms(Exception):
    """Cancellations have used up the known terms of a series that must be divided by."""


def laurent(expression: sp.Expr, top: int, exact: bool = False, symbol: sp.Symbol = EPS) -> Series:
    """The series through ε^top, or in another symbol. Transcendental numbers become floats unless `exact`."""
    length = 1
    while (series := _expanded(expression, length, exact, symbol)).unknown <= top:
        length += top + 1 - series.unknown
    return Series(min(series.lowest, top + 1), series.coefficients[: max(top + 1 - series.lowest, 0)])


def leading_order(expression: sp.Expr, symbol: sp.Symbol = EPS, exact: bool = False) -> int | None:
    """The lowest power of ε, or None if so many terms cancel that the expression counts as zero."""
    for length in (1, 4, _LONGEST):
        if (series := _expanded(expression, length, exact, symbol)).coefficients:
            return series.lowest
    return None


def _expanded(expression: sp.Expr, length: int, exact: bool, symbol: sp.Symbol) -> Series:
    digits = digits_for(expression)
    for spare in (0, 2, 6, _LONGEST):
        with contextlib.suppress(_TooFewTerms):
            return _Expansion(length + spare, exact, symbol, digits).of(expression)
    raise NoLaurentSeries(expression)


@lru_cache(maxsize=1000)
def digits_for(expression: sp.Expr) -> int:
    """Terms can cancel far, and what is left can matter, only where there are long numbers."""
    longest = max((max(abs(n.p), n.q) for n in expression.atoms(sp.Rational)), default=1)
    return DIGITS + 2 * max(0, round(math.log10(longest)) - 6)


def at_generic_point(expression: sp.Expr, digits: int = DIGITS) -> sp.Expr:
    """Each symbol has a value between 0 and 2 that follows from its name. Something else may be named eps too."""
    seeds = {s: zlib.crc32(("ε" if s == EPS else s.name).encode()) for s in expression.free_symbols}
    probe = {s: sp.sqrt(sp.Float(seed + 1, digits)) / 40_000 for s, seed in seeds.items()}
    return expression.xreplace(probe).evalf(digits)


def _is_exactly_nonzero(e: sp.Expr) -> bool:
    """No tolerance applies to a rational number times powers of parameters, however nearly its parts cancel."""
    number, rest = e.as_coeff_Mul()
    return bool(number.is_Rational and number and all(f.as_base_exp()[0].is_Atom for f in sp.Mul.make_args(rest)))


class _Expansion:
    def __init__(self, length: int, exact: bool, symbol: sp.Symbol, digits: int) -> None:
        self._digits = digits
        self._length = length
        self._exact = exact
        self._symbol = symbol

    def of(self, e: sp.Expr) -> Series:
        if e == 0:
            return Series(self._length, ())
        if not e.has(self._symbol):
            return Series.of([self._number(e)], self._length)
        if e == self._symbol:
            return Series.of([sp.S.One], self._length, lowest=1)
        if e.is_Add:
            return self._sum([self.of(term) for term in e.args])
        if e.is_Mul:
            return reduce(mul, map(self.of, e.args))
        if e.is_Pow:
            return self._power(e)
        handler = {
            sp.exp: self._exp,
            sp.log: self._log,
            sp.gamma: self._gamma,
            sp.polygamma: self._psi,
            sp.zeta: self._zeta,
            sp.sin: self._wave,
            sp.cos: self._wave,
            sp.tan: self._ratio,
            sp.cot: self._ratio,
            sp.sinh: self._wave,
            sp.cosh: self._wave,
            sp.tanh: self._ratio,
            sp.coth: self._ratio,
            on_cut: self._on_cut,
        }.get(e.func)
        if handler is None:
            raise NoLaurentSeries(e)
        return handler(e)

    def _number(self, e: sp.Expr) -> sp.Expr:
        if e.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
            raise NoLaurentSeries(e)
        return e if self._exact or e.is_Rational or e.free_symbols else e.evalf(self._digits, maxn=4 * self._digits)

    def _sum(self, terms: list[Series]) -> Series:
        total = reduce(add, terms)
        while total.coefficients:
            parts = [term[total.lowest] for term in terms if term[total.lowest] != 0]
            if len(parts) == 1 and total.coefficients[0].is_Atom:
                break
            if _is_exactly_nonzero(total.coefficients[0]) or not self._cancel(total.coefficients[0], parts):
                break
            total = Series(total.lowest + 1, total.coefficients[1:])
        return total

    def _cancel(self, total: sp.Expr, parts: list[sp.Expr]) -> bool:
        left, *sizes = (abs(at_generic_point(e, self._digits)) for e in (total, *parts))
        return not left * 10 ** (self._digits - _SPARE_DIGITS) > sum(sizes)

    def _nonzero(self, e: sp.Expr) -> Series:
        series = self.of(e)
        if not series.coefficients:
            raise _TooFewTerms
        return series

    def _argument(self, e: sp.Expr) -> tuple[sp.Expr, Series]:
        """The exact value at ε = 0 of a function's argument, and its series."""
        series = _Expansion(self._length, True, self._symbol, self._digits).of(e.args[-1])
        if series.unknown < 1:
            raise _TooFewTerms
        if series.lowest < 0:
            raise NoLaurentSeries(e)
        return series[0], Series(0, tuple(self._number(series[k]) for k in range(series.unknown)))

    def _power(self, e: sp.Expr) -> Series:
        if e.exp.has(self._symbol):
            return self._exp(sp.exp(e.exp * sp.log(e.base), evaluate=False))
        if e.exp.is_Integer and e.exp > 0:
            return reduce(mul, [self.of(e.base)] * int(e.exp))
        base = self._nonzero(e.base)
        if base.lowest and not e.exp.is_Integer:
            raise NoLaurentSeries(e)
        return base.power(e.exp)

    def _exp(self, e: sp.Expr) -> Series:
        start, argument = self._argument(e)
        return argument.exp_of_rest().scaled(self._number(sp.exp(start)))

    def _log(self, e: sp.Expr) -> Series:
        start, argument = self._argument(e)
        if start == 0:
            raise NoLaurentSeries(e)
        taylor = [sp.log(start), *(-((-start) ** -n) / n for n in range(1, argument.unknown))]
        return self._sum([argument.composed([self._number(c) for c in taylor])])

    def _gamma(self, e: sp.Expr) -> Series:
        start, argument = self._argument(e)
        if start.is_Integer and start <= 0:
            return self.of(sp.gamma(e.args[0] + 1 - start) / sp.Mul(*(e.args[0] + k for k in range(1 - start))))
        taylor = [sp.S.Zero, *(self._polygamma(n - 1, start) / sp.factorial(n) for n in range(1, argument.unknown))]
        return argument.composed(taylor).exp_of_rest().scaled(self._number(sp.gamma(start)))

    def _psi(self, e: sp.Expr) -> Series:
        (n, z), (start, argument) = e.args, self._argument(e)
        if start.is_Integer and start <= 0:
            return self.of(sp.polygamma(n, z + 1) - (-1) ** n * sp.factorial(n) / z ** (n + 1))
        return argument.composed(
            [self._polygamma(int(n) + k, start) / sp.factorial(k) for k in range(argument.unknown)]
        )

    def _polygamma(self, n: int, at: sp.Expr) -> sp.Expr:
        if self._exact or at.free_symbols:
            return sp.polygamma(n, at)
        with mpmath.workdps(self._digits):
            return sp.sympify(mpmath.psi(n, at._to_mpmath(4 * self._digits)))

    def _zeta(self, e: sp.Expr) -> Series:
        start, argument = self._argument(e)
        if start.free_symbols or self._exact:
            raise NoLaurentSeries(e)
        with mpmath.workdps(self._digits):
            derivatives = [
                (-1) ** n * mpmath.stieltjes(n) if start == 1 else mpmath.zeta(start._to_mpmath(4 * self._digits), 1, n)
                for n in range(argument.unknown)
            ]
            regular = argument.composed([sp.sympify(d) / sp.factorial(n) for n, d in enumerate(derivatives)])
        return self._sum([regular, self.of(1 / (e.args[0] - 1))] if start == 1 else [regular])

    def _wave(self, e: sp.Expr) -> Series:
        """A sine or a cosine, of either kind."""
        start, argument = self._argument(e)
        x = sp.Dummy()
        taylor = [e.func(x).diff(x, n).xreplace({x: start}) / sp.factorial(n) for n in range(argument.unknown)]
        return self._sum([argument.composed([self._number(c) for c in taylor])])

    def _on_cut(self, e: sp.Expr) -> Series:
        return Series.of([on_cut(self._nonzero(e.args[0]).coefficients[0])], self._length)

    def _ratio(self, e: sp.Expr) -> Series:
        """A tangent or a cotangent, of either kind."""
        sine, cosine = (sp.sin, sp.cos) if e.func in (sp.tan, sp.cot) else (sp.sinh, sp.cosh)
        tangent = sine(e.args[0]) / cosine(e.args[0])
        return self.of(tangent if e.func in (sp.tan, sp.tanh) else 1 / tangent)
