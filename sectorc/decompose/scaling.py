"""Extend rays to the auxiliaries.

Under x = t^ray a term with auxiliaries may have a lower power of t than the rest of its polynomial. So each auxiliary
is scaled too, by as little as cures that, and each derivative by it then costs as many powers of t. Where half a power
would do and that matters, the ray is doubled. The outcome is a bound: the true divergence may be milder.
"""

from itertools import product

import numpy as np

from sectorc.algebra.polynomial import IntArray
from sectorc.decompose.sector import ray_exponents
from sectorc.model.integral import Integral

_HALVES = 2


def extended(integral: Integral, rays: IntArray) -> IntArray:
    if not integral.auxiliaries:
        return rays
    rows = []
    for ray in rays:
        whole, halved = (np.concatenate([r, _least_scaling(integral, r)]) for r in (ray, _HALVES * ray))
        plain, doubled = (exponent.a + 1 for exponent in ray_exponents(integral, np.array([whole, halved])))
        rows.append(halved if plain <= 0 and doubled > max(_HALVES * plain, plain - 1) else whole)
    return np.array(rows, dtype=np.int64).reshape(len(rays), -1)


def _least_scaling(integral: Integral, ray: IntArray) -> IntArray:
    """The search treats all the auxiliaries alike, so rays that a symmetry relates get the same bound."""
    size, count = len(ray), integral.auxiliaries
    needs: dict[tuple[int, ...], int] = {}
    for factor in integral.factors:
        terms = factor.whole.exponents
        deficits = (factor.polynomial.exponents @ ray).min() - terms[:, :size] @ ray
        for key, deficit in zip(map(tuple, terms[:, size:].tolist()), deficits.tolist()):
            needs[key] = max(needs.get(key, deficit), deficit)
    orders, deficits = np.array(list(needs)), np.array(list(needs.values()))
    alone = [(orders[:, i] > 0) & (orders[:, i] == orders.sum(axis=1)) for i in range(count)]
    start = np.array([max(-(-deficits[rows] // orders[rows, i]), default=0) for i, rows in enumerate(alone)])
    while (short := orders @ start < deficits).any():
        steps = np.array(list(product(range(3 if count < 8 else 2), repeat=count)))
        enough = start + steps[((start + steps) @ orders[short].T >= deficits[short]).all(axis=1)]
        if len(enough):
            return np.asarray(enough[(enough @ -integral.numerator.exponents[:, size:].T).max(axis=1).argmin()])
        start += 1
    return start
