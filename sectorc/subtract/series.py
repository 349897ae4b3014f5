"""Truncated Laurent series in ε whose coefficients are values in a graph. Missing orders are zero."""

from collections.abc import Iterable
from typing import Generic

from sectorc.algebra.power import Power
from sectorc.ir.arithmetic import Arithmetic, T


class SeriesAlgebra(Generic[T]):
    def __init__(self, arithmetic: Arithmetic[T]) -> None:
        self._a = arithmetic

    def total(self, terms: Iterable[dict[int, T]]) -> dict[int, T]:
        result: dict[int, T] = {}
        for term in terms:
            for order, value in term.items():
                result[order] = self._a.add(result[order], value) if order in result else value
        return {order: value for order, value in sorted(result.items()) if value != self._a.zero}

    def difference(self, x: dict[int, T], y: dict[int, T], top: int) -> dict[int, T]:
        return self.total([x, {order: self._a.scale(value, -1) for order, value in y.items() if order <= top}])

    def times(self, x: dict[int, T], factor: T) -> dict[int, T]:
        return {order: self._a.mul(value, factor) for order, value in x.items()}

    def product(self, x: dict[int, T], y: dict[int, T], top: int) -> dict[int, T]:
        return self.total({i + j: self._a.mul(u, v) for j, v in y.items() if i + j <= top} for i, u in x.items())

    def times_exp(self, x: dict[int, T], rate: T, top: int) -> dict[int, T]:
        """x × exp(rate·ε). Each coefficient is a polynomial in `rate`, in Horner form."""
        a = self._a
        if len(x) == 1:
            result = dict(x)
            (lowest,) = x
            for order in range(lowest + 1, top + 1):
                result[order] = a.scale(a.mul(result[order - 1], rate), 1 / (order - lowest))
            return self.total([result])
        result = {}
        for order in range(min(x, default=top + 1), top + 1):
            value = a.zero
            for k in range(min(x), order + 1):
                value = a.add(x.get(k, a.zero), a.scale(a.mul(value, rate), 1 / (order - k + 1)))
            result[order] = value
        return self.total([result])

    def over(self, x: dict[int, T], divisor: Power, top: int) -> dict[int, T]:
        """x / (a + bε). If a = 0, x must be known one order beyond `top`."""
        a = self._a
        if divisor.a == 0:
            return {order - 1: a.scale(value, float(1 / divisor.b)) for order, value in x.items() if order <= top + 1}
        result, previous = {}, a.zero
        for order in range(min(x, default=top + 1), top + 1):
            previous = result[order] = a.scale(
                a.sub(x.get(order, a.zero), a.scale(previous, float(divisor.b))), float(1 / divisor.a)
            )
        return self.total([result])
