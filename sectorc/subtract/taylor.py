"""The polynomials of a sector function and their Taylor coefficients, evaluated in a graph."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Generic

from sectorc.algebra.polynomial import Coefficient
from sectorc.decompose.sector import SectorFunction
from sectorc.ir.arithmetic import Arithmetic, T
from sectorc.ir.horner import Horner, evaluate, horner
from sectorc.subtract.series import SeriesAlgebra

Orders = tuple[int, ...]
"""How many derivatives are taken in each t, and then in each auxiliary."""


class Forms:
    """Horner forms of ∂^α P / α!, for the factors and then the numerator, built when first needed."""

    def __init__(self, function: SectorFunction) -> None:
        polynomials = [*(factor.polynomial for factor in function.factors), function.numerator]
        self.function = function
        self.eps_powers = sorted({c.eps for c in function.numerator.coefficients})
        self._terms = [list(zip(map(tuple, p.exponents.tolist()), p.coefficients)) for p in polynomials]
        self._singular = [j for j, exponent in enumerate(function.exponents) if exponent.a < 0]
        self._known: dict[tuple[int, Orders, int], Horner] = {}
        self._size = function.numerator.exponents.shape[1] - function.auxiliaries
        self.auxiliary_orders = sorted({e[self._size :] for e, _ in self._terms[-1]})

    def __call__(self, index: int, orders: Orders, eps: int = 0) -> Horner:
        if (index, orders, eps) not in self._known:
            size, wanted = self._size, (*orders[len(self.function.exponents) :], *[0] * self.function.auxiliaries)
            terms = [
                (e[:size], c) for e, c in self._terms[index] if c.eps == eps and e[size:] == wanted[: len(e) - size]
            ]
            for j, n in enumerate(orders[: len(self.function.exponents)]):
                if n:
                    terms = [
                        (
                            (*e[:j], e[j] - n, *e[j + 1 :]),
                            c if e[j] == n else c._replace(number=c.number * math.comb(e[j], n)),
                        )
                        for e, c in terms
                        if e[j] >= n
                    ]
            self._known[index, orders, eps] = horner(terms, self._singular)
        return self._known[index, orders, eps]


def _splits(orders: Orders) -> Iterator[tuple[Orders, Orders]]:
    for part in product(*(range(n + 1) for n in orders)):
        yield part, tuple(n - k for n, k in zip(orders, part))


class Expansion(Generic[T]):
    """The Taylor expansion of N ∏ P^(a+bε) about one point. Each polynomial is multiplied by its `normaliser`."""

    def __init__(
        self,
        arithmetic: Arithmetic[T],
        forms: Forms,
        point: Sequence[T],
        coefficient: Callable[[Coefficient], T],
        normalisers: Sequence[T] = (),
    ) -> None:
        self._a = arithmetic
        self._series = SeriesAlgebra(arithmetic)
        self._forms = forms
        self._point = point
        self._coefficient = coefficient
        self._normalisers = normalisers
        self._factors = forms.function.factors
        self._polynomials: dict[tuple[int, Orders, int], T] = {}
        self._powers: dict[tuple[int, Orders], dict[int, T]] = {}
        self._products: dict[tuple[int, Orders, Orders], dict[int, T]] = {}
        values = (self.polynomial(k, (0,) * len(forms.function.exponents)) for k in range(len(self._factors)))
        # The runtime never calls a real kernel whose polynomial vanishes on a face, but it must still be written.
        self.values = [arithmetic.one if value == arithmetic.zero else value for value in values]

    def polynomial(self, index: int, orders: Orders, eps: int = 0) -> T:
        if (key := (index, orders, eps)) not in self._polynomials:
            value = evaluate(self._a, self._forms(*key), self._point, self._coefficient)
            self._polynomials[key] = self._a.mul(value, self._normalisers[index]) if self._normalisers else value
        return self._polynomials[key]

    def derivative(self, orders: Orders) -> dict[int, T]:
        """∂^α (N ∏ P^(a+bε)) / ∏ P^(a+bε), a polynomial in ε."""
        factorial = math.prod(map(math.factorial, orders))
        total = self._series.total(self._product(0, orders + term, term) for term in self._forms.auxiliary_orders)
        return {k: self._a.scale(value, factorial) for k, value in total.items()}

    def _product(self, first: int, orders: Orders, term: Orders) -> dict[int, T]:
        """Leibniz's rule, for the factors from `first` on and the part of the numerator with these auxiliary orders."""
        size = len(orders) - len(term)
        if first == len(self._factors):
            powers = [] if any(orders[size:]) else self._forms.eps_powers
            return self._series.total([{k: self.polynomial(first, orders[:size] + term, k) for k in powers}])
        if (first, orders, term) not in self._products:
            top = sum(orders) + self._forms.eps_powers[-1]
            self._products[first, orders, term] = self._series.total(
                self._series.product(self._power(first, part), self._product(first + 1, rest, term), top)
                for part, rest in _splits(orders)
            )
        return self._products[first, orders, term]

    def _power(self, index: int, orders: Orders) -> dict[int, T]:
        """A Taylor coefficient of g = P^c over g itself, from P ∂g = c g ∂P."""
        a, c = self._a, self._factors[index].power
        if not any(orders):
            return {0: a.one}
        if (index, orders) not in self._powers:
            j = next(j for j, n in enumerate(orders) if n)
            terms = []
            for part, rest in _splits(orders):
                if any(part) and (slope := self.polynomial(index, part)) != a.zero:
                    ratio = a.mul(slope, a.inv(self.values[index]))
                    weight = {
                        0: a.scale(ratio, float((c.a * part[j] - rest[j]) / orders[j])),
                        1: a.scale(ratio, float(c.b * part[j] / orders[j])),
                    }
                    terms.append(self._series.product(weight, self._power(index, rest), sum(orders)))
            self._powers[index, orders] = self._series.total(terms)
        return self._powers[index, orders]
