"""The kinds of integral that physicists bring, against closed forms and identities."""

import random

import mpmath as mp
import pytest

import sectorc
from benchmarks import closed_forms as exact
from benchmarks.random_graphs import graph_form, propagator_form
from tests.support import assert_agree, assert_series, example

TWO_POINT = {"loop_momenta": ["k"], "external_momenta": ["p"], "kinematics": {"p^2": -3}}
BUBBLE = {"legs": {"p": 1, "q": 2}, "kinematics": {"p^2": -3}}
third, half = mp.mpf(1) / 3, mp.mpf(1) / 2


def bubble(a, b, eps, base=4):
    return exact.massless_bubble(-3, a, b, base - 2 * eps)


def line(a, b, **more):
    return {"ends": [a, b], **more}


CASES = {
    "a tadpole, with no variable left": ({"edges": [line(1, 1, mass=2)]}, lambda e: exact.tadpole(4, 1, 4 - 2 * e)),
    "factorising self-loops": (
        {"edges": [line(1, 1, mass=2), line(1, 1, mass2=3, power=2)]},
        lambda e: exact.tadpole(4, 1, 4 - 2 * e) * exact.tadpole(3, 2, 4 - 2 * e),
    ),
    "a bridge, and two legs at a vertex": (
        {
            "edges": [[1, 2], [1, 2], line(2, 3, mass=1)],
            "legs": {"p": 1, "q": 3, "r": 3},
            "kinematics": {"(q+r)^2": -3},
        },
        lambda e: bubble(1, 1, e) / -4,
    ),
    "fractional powers": (
        {**BUBBLE, "edges": [line(1, 2, power="1/3+eps"), line(1, 2, power="5/2")]},
        lambda e: bubble(third + e, 5 * half, e),
    ),
    "raised powers in five dimensions": (
        {**BUBBLE, "edges": [line(1, 2, power=4), line(1, 2, power=2)], "dimension": "5-2*eps"},
        lambda e: bubble(4, 2, e, 5),
    ),
    "a power that starts below zero": (
        {**BUBBLE, "edges": [line(1, 2, power="-1+3*eps"), line(1, 2, power=3)]},
        lambda e: bubble(-1 + 3 * e, 3, e),
    ),
    "a negative half power": (
        {**TWO_POINT, "propagators": ["k^2", "(k+p)^2"], "powers": ["-1/2", 3]},
        lambda e: bubble(-half, 3, e),
    ),
    "a negative power on an edge": (
        {**BUBBLE, "edges": [line(1, 2, mass=1, power=3), line(2, 1, power=-1)]},
        lambda e: exact.tadpole(1, 2, 4 - 2 * e) - 2 * exact.tadpole(1, 3, 4 - 2 * e),
    ),
    "rank six": (
        {**TWO_POINT, "propagators": ["k^2", "(k+p)^2"], "numerator": "(2*k.p)^6"},
        lambda e: 3**6 * bubble(1, 1, e),
    ),
    "a tensor vacuum integral": (
        {**TWO_POINT, "propagators": ["k^2 - 2"], "powers": [2], "numerator": "(k.p)^4 * (1 + eps)"},
        lambda e: (
            (1 + e)
            * 27
            / (4 - 2 * e)
            / (6 - 2 * e)
            * 4
            * (exact.tadpole(2, 1, 4 - 2 * e) + exact.tadpole(2, 2, 4 - 2 * e))
        ),
    ),
    "a scaled loop momentum": (
        {**TWO_POINT, "propagators": ["(2*k)^2", "(2*k+p)^2"]},
        lambda e: bubble(1, 1, e) / 2 ** (4 - 2 * e),
    ),
    "an eikonal line": (
        {
            "loop_momenta": ["k"],
            "external_momenta": ["v"],
            "kinematics": {"v^2": 1},
            "propagators": ["k^2", "2*k.v - 3"],
        },
        lambda e: mp.gamma(2 * e - 1) * mp.gamma(1 - e) * 3 ** (1 - 2 * e),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name):
    description, value = CASES[name]
    integral, known = sectorc.describe({**description, "order": 1}), exact.series(value, 1)
    for simplify in (True, False):
        assert_series(integral.integrate(rel=1e-8, simplify=simplify), known)


def test_a_high_order():
    result = sectorc.describe({**BUBBLE, "edges": [[1, 2], [1, 2]], "order": 10}).integrate(rel=1e-8, simplify=False)
    assert_series(result, exact.series(lambda e: bubble(1, 1, e), 10, radius="0.1"))


@pytest.mark.parametrize("seed", range(4))
def test_a_numerator_that_cancels_a_propagator_pinches_the_graph(seed):
    generator = random.Random(seed)
    ends = generator.choice([[(0, 1), (1, 2), (2, 0), (0, 1)], [(0, 1), (1, 2), (2, 0), (0, 1), (1, 2)]])
    edges, legs = [(a, b, generator.choice(["1", "2", "m"])) for a, b in ends], [0, 1, 2]
    cancelled = generator.randrange(len(edges))
    full = propagator_form(edges, legs, generator)
    a, b, _ = edges[cancelled]
    pinched = graph_form(
        [(a if x == b else x, a if y == b else y, m) for k, (x, y, m) in enumerate(edges) if k != cancelled],
        [a if v == b else v for v in legs],
    )
    point = {"a": -1, "b": -2, "c": "-1/2", "m": 3}
    assert_agree(
        *(
            sectorc.describe({**form, "prefactor": "m"}).integrate(point, rel=1e-6)
            for form in ({**full, "numerator": full["propagators"][cancelled]}, pinched)
        )
    )


@pytest.mark.parametrize(
    "description",
    [
        {**TWO_POINT, "propagators": ["k^2"]},
        {**TWO_POINT, "propagators": ["k^2 - 1"], "powers": [0]},
        {**BUBBLE, "edges": [[1, 2], [1, 2], [2, 2]]},
        {"variables": ["x", "y"], "domain": "projective", "integrand": "x^(-1+eps)*y^(-1-eps)"},
    ],
    ids=["no scale", "no denominator", "a scaleless factor", "pure powers"],
)
def test_a_scaleless_integral_is_zero_and_says_why(description):
    with pytest.warns(sectorc.IntegrationWarning, match="zero because it is scaleless"):
        assert_series(sectorc.describe(description).integrate(), {0: 0})


@pytest.mark.parametrize("scale", [1e-12, 1e-3, 1e12])
@pytest.mark.parametrize("ratio", [1e-4, 1, 1e4, 1e11])
def test_scales_and_ratios(scale, ratio):
    assert_series(
        example("one_loop_box").integrate({"s": -scale, "t": -scale * ratio}, rel=1e-7),
        exact.massless_box(-scale, -scale * ratio),
    )


def test_a_large_ratio_at_two_loops():
    """The leading poles are those of Smirnov's formula."""
    result = example("planar_box").integrate({"t": -1e4}, rel=1e-4)
    assert result.converged
    for order, value in {-4: -2e-4, -3: (6 + 2.5 * float(mp.log(1e4))) * 1e-4}.items():
        assert abs(result[order].value - value) < 5 * abs(result[order].error)


TRIANGLE = sectorc.describe(
    {
        "edges": [line(1, 2, mass2="msq"), [2, 3], [3, 1]],
        "legs": {"p": 1, "q": 2, "r": 3},
        "kinematics": {"p^2": "a", "q^2": "b + c + 1", "r^2": "s"},
        "order": -1,
    }
)


def test_a_more_singular_point_gets_a_build_of_its_own():
    generic = {"msq": 1, "a": -1, "b": -2, "c": -2, "s": -2}
    assert_series(TRIANGLE.integrate(generic), {-1: 0})
    special = TRIANGLE.integrate({**generic, "msq": 0, "a": 0, "b": "-1/3", "c": "-2/3"}, rel=1e-8)
    assert_series(special, exact.series(lambda e: exact.massless_triangle(-2, e), -1))
    assert_series(TRIANGLE.integrate(generic), {-1: 0})


def test_a_prefactor_with_parameters():
    integral = sectorc.describe(
        {
            "variables": ["x"],
            "integrand": "x^(-1+eps)",
            "order": 1,
            "prefactor": "gamma(a+eps) * mu^eps * zeta(mu) * sin(mu)/(b+eps)",
        }
    )
    for a, b in [(1.5, 2), (0.5 + 1j, -1), (0, 2), (1.5, 0)]:
        expected = exact.series(lambda e, a=a, b=b: mp.gamma(a + e) * 3**e * mp.zeta(3) * mp.sin(3) / (b + e) / e, 1)
        assert_series(integral.integrate({"a": a, "b": b, "mu": 3}, rel=1e-10), expected)


def test_each_integral_of_a_sum_is_expanded_as_deep_as_it_needs():
    massless = {**BUBBLE, "edges": [[1, 2], [1, 2]]}
    terms = [
        {"coefficient": "1/eps^2", "integral": massless},
        {"coefficient": "eps*I", "integral": {"edges": [line(1, 1, mass=2)]}},
        {"coefficient": "eps^3", "integral": {**massless, "dimension": "6-2*eps"}},
    ]
    expected = exact.series(lambda e: 2 * (bubble(1, 1, e) / e**2 + 1j * e * exact.tadpole(4, 1, 4 - 2 * e)), 0)
    assert_series(sectorc.describe({"sum": terms, "prefactor": 2}).integrate(rel=1e-9), expected)
