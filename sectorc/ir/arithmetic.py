"""Real and complex arithmetic on a graph behind one interface. A complex number is a pair of real values."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol, TypeVar

from sectorc.ir.graph import ONE, ZERO, Graph, Value

T = TypeVar("T")


class Arithmetic(Protocol[T]):
    """`Graph` is the real one."""

    zero: T
    one: T

    def add(self, x: T, y: T, /) -> T: ...
    def sub(self, x: T, y: T, /) -> T: ...
    def mul(self, x: T, y: T, /) -> T: ...
    def inv(self, x: T, /) -> T: ...
    def scale(self, x: T, factor: float, /) -> T: ...
    def total(self, values: Iterable[T], /) -> T: ...


class Complex(NamedTuple):
    re: Value
    im: Value = ZERO


class ComplexArithmetic:
    zero, one = Complex(ZERO), Complex(ONE)

    def __init__(self, graph: Graph) -> None:
        self._g = graph

    def add(self, x: Complex, y: Complex) -> Complex:
        return Complex(self._g.add(x.re, y.re), self._g.add(x.im, y.im))

    def sub(self, x: Complex, y: Complex) -> Complex:
        return Complex(self._g.sub(x.re, y.re), self._g.sub(x.im, y.im))

    def mul(self, x: Complex, y: Complex) -> Complex:
        g = self._g
        return Complex(g.sub(g.mul(x.re, y.re), g.mul(x.im, y.im)), g.add(g.mul(x.re, y.im), g.mul(x.im, y.re)))

    def norm(self, x: Complex) -> Value:
        return self._g.add(self._g.mul(x.re, x.re), self._g.mul(x.im, x.im))

    def inv(self, x: Complex) -> Complex:
        if x.im == ZERO:
            return Complex(self._g.inv(x.re))
        return self.mul(Complex(x.re, self._g.scale(x.im, -1)), Complex(self._g.inv(self.norm(x))))

    def scale(self, x: Complex, factor: float) -> Complex:
        return Complex(self._g.scale(x.re, factor), self._g.scale(x.im, factor))

    def total(self, values: Iterable[Complex]) -> Complex:
        values = list(values)
        return Complex(self._g.total(v.re for v in values), self._g.total(v.im for v in values))


def power(a: Arithmetic[T], x: T, n: int) -> T:
    """x^n by squaring."""
    if n < 0:
        return power(a, a.inv(x), -n)
    if n < 2:
        return x if n else a.one
    half = power(a, x, n // 2)
    return a.mul(a.mul(half, half), x) if n % 2 else a.mul(half, half)


def product(a: Arithmetic[T], values: Iterable[T]) -> T:
    result = a.one
    for value in values:
        result = a.mul(result, value)
    return result
