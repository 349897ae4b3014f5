import itertools
import random

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
import sympy.combinatorics

from benchmarks.closed_forms import series
from sectorc.algebra.canonical import ColouredMatrix
from sectorc.algebra.laurent import NoLaurentSeries, laurent, leading_order
from sectorc.algebra.polytope import flat_directions, normal_fan
from sectorc.algebra.symbolic import EPS

eps = EPS


@pytest.mark.parametrize(
    "expression",
    [
        sp.gamma(2 * eps - 1) * sp.gamma(1 - eps) ** 2 / sp.gamma(sp.Rational(1, 2) + eps),
        sp.exp(sp.EulerGamma * eps) * 3**eps / eps,
        sp.zeta(1 + eps) + sp.zeta(3 - eps),
        sp.pi / sp.sin(sp.pi * eps) - 1 / eps,
        sp.tan(sp.pi / 2 + eps) * sp.cos(1 + eps),
        sp.sqrt(4 + eps) * sp.log(2 - eps**2),
        1 / (sp.gamma(1 + eps) - 1 + sp.EulerGamma * eps),
        (1 + eps) ** (1 / eps),
        sp.sin(sp.I * eps) / (1 - 2 * eps) ** 3,
    ],
    ids=str,
)
def test_laurent_series_agree_with_cauchys_formula(expression):
    found = laurent(expression, 3)
    for order, value in series(sp.lambdify(eps, expression, "mpmath"), 3).items():
        assert complex(found[order]) == pytest.approx(value, rel=1e-12, abs=1e-15)


def test_exact_series_keep_their_constants():
    found = laurent(sp.gamma(eps) * sp.Symbol("s") ** eps, 0, exact=True)
    assert (found[-1], found[0]) == (1, sp.log(sp.Symbol("s")) - sp.EulerGamma)


def test_leading_orders_see_cancellations():
    assert leading_order(sp.gamma(eps) - 1 / eps + sp.EulerGamma) == 1
    assert leading_order(sp.gamma(1 + eps) - eps * sp.gamma(eps)) is None
    assert leading_order(sp.Rational(1, 10**80) * sp.gamma(eps) + sp.Rational(1, 10**80)) == -1


@pytest.mark.parametrize("expression", [sp.log(eps), sp.sqrt(eps), sp.exp(1 / eps), eps**eps], ids=str)
def test_what_is_not_meromorphic_is_refused(expression):
    with pytest.raises(NoLaurentSeries):
        laurent(expression, 1)


def test_the_permutohedron_has_its_known_faces():
    segments = [np.array([a, b]) for a, b in itertools.combinations(np.eye(4, dtype=np.int64)[:, :3], 2)]
    fan = normal_fan(segments, [False] * 3)
    assert (len(fan.rays), len(fan.cones)) == (2**4 - 2, int(mp.factorial(4)))


def test_flat_directions():
    line = np.array([[1, 0], [0, 2]])
    assert np.abs(flat_directions([line], [False, False])).tolist() == [[2, 1]]
    assert len(flat_directions([line], [True, False])) == 0


@pytest.mark.parametrize("seed", range(20))
def test_canonical_keys_ignore_order_and_nothing_else(seed):
    generator = np.random.default_rng(seed)
    entries, rows, columns = generator.integers(0, 3, (7, 5)), generator.integers(0, 2, 7), generator.integers(0, 2, 5)
    p, q = generator.permutation(7), generator.permutation(5)
    key = ColouredMatrix(entries, rows, columns).canonical()[0]
    assert ColouredMatrix(entries[p][:, q], rows[p], columns[q]).canonical()[0] == key
    entries[random.Random(seed).randrange(7), 0] += 1
    assert ColouredMatrix(entries, rows, columns).canonical()[0] != key


def test_symmetries_generate_the_group_of_a_pentagon():
    edges = np.eye(5, dtype=np.int64) + np.roll(np.eye(5, dtype=np.int64), 1, axis=1)
    generators = [sp.combinatorics.Permutation(p) for p in ColouredMatrix(edges, [0] * 5, [0] * 5).symmetries()]
    assert sp.combinatorics.PermutationGroup(generators).order() == 10
