"""Several regulators, against closed forms that are expanded in the first before the next."""

import csv
import itertools

import mpmath as mp
import pytest
import sympy as sp

import sectorc
from tests.support import EXAMPLES, cli, example

_NODES = 16


def coefficient(function, powers):
    """By Cauchy's formula, on circles of which each is far smaller than the next."""
    radii = [mp.mpf(10) ** (-2 * (len(powers) - k)) for k in range(len(powers))]
    total = 0
    with mp.workdps(50):
        for turns in itertools.product(range(_NODES if len(powers) < 3 else 10), repeat=len(powers)):
            point = [r * mp.expjpi(mp.mpf(2 * n) / (_NODES if len(powers) < 3 else 10)) for r, n in zip(radii, turns)]
            total += function(*point) / mp.fprod(z**n for z, n in zip(point, powers))
    return complex(total / (_NODES if len(powers) < 3 else 10) ** len(powers))


def assert_matches(result, function, wanted):
    """`wanted` are powers that must be there; all that are there must be right."""
    found = {(*c["powers"].values(), c["order"]): c for c in result.record["coefficients"]}
    assert result.converged and set(wanted) <= found.keys()
    for powers, c in found.items():
        assert abs(complex(*c["value"]) - coefficient(function, powers)) <= 5 * abs(complex(*c["error"])) + 1e-10, (
            powers
        )


def massless_bubble(a, b, d, s):
    value = mp.gamma(d / 2 - a) * mp.gamma(d / 2 - b) * mp.gamma(a + b - d / 2) * mp.rgamma(d - a - b)
    return mp.expjpi(-a - b) * value * mp.rgamma(a) * mp.rgamma(b) * mp.mpc(-s, "-1e-45") ** (d / 2 - a - b)


@pytest.mark.parametrize("integrator", ["product", "lattice"])
@pytest.mark.parametrize(
    ("integrand", "function"),
    [
        ("x^(-1+a) * (1-x)^(-1+eps-2*a)", lambda a, e: mp.beta(a, e - 2 * a)),
        (
            "x^(-2+a+eps) * (1-x)^(-3/2+a) * y^(-1-a) * (a + eps*y)",
            lambda a, e: mp.beta(a + e - 1, a - 0.5) * (e / (1 - a) - 1),
        ),
        (
            "(-2*x)^(-1+a) * (3*y)^(-1+eps) * gamma(a+eps)",
            lambda a, e: -mp.expjpi(-a) * 2 ** (a - 1) * 3 ** (e - 1) * mp.gamma(a + e) / a / e,
        ),
    ],
)
def test_parameter_integrals(integrand, function, integrator):
    integral = {
        "regulators": ["a", "eps"],
        "variables": ["x", "y"],
        "integrand": integrand,
        "order": {"a": 1, "eps": 0},
    }
    assert_matches(sectorc.describe(integral).integrate(rel=1e-7, integrator=integrator), function, [(0, 0), (1, 0)])


def test_three_regulators():
    integral = {"regulators": ["a", "b", "e"], "variables": ["x"], "integrand": "x^(-1+a+b) * (1-x)^(-1+e-a)"}
    assert_matches(
        sectorc.describe(integral).integrate(rel=1e-8), lambda a, b, e: mp.beta(a + b, e - a), [(0, -1, 0), (0, 0, -1)]
    )


@pytest.mark.parametrize("s", [-3, 2])
def test_regulators_in_powers_dimension_numerator_and_coefficients(s):
    bubble = {
        "loop_momenta": ["k"],
        "external_momenta": ["p"],
        "propagators": ["k^2", "(k+p)^2"],
        "powers": ["2+n", 1],
        "numerator": "k^2 + n",
        "kinematics": {"p^2": "s"},
        "dimension": "4-2*eps+3*n",
    }
    result = sectorc.describe({"regulators": ["n", "eps"], "sum": [{"coefficient": "1/n/(eps+n)", "integral": bubble}]})

    def function(n, e):
        return sum(c * massless_bubble(a + n, 1, 4 - 2 * e + 3 * n, s) for c, a in [(1, 1), (n, 2)]) / n / (e + n)

    assert_matches(result.integrate({"s": s}, rel=1e-7), function, [(-1, -2), (0, 0)])


def test_on_a_contour():
    integral = {"regulators": ["a", "eps"], "variables": ["x", "y"], "integrand": "(x-1/3)^(-1+a+eps) * y^(-1+a)"}

    def function(a, e):
        return ((mp.mpf(2) / 3) ** (a + e) - mp.expjpi(-a - e) * mp.mpf(3) ** (-a - e)) / (a + e) / a

    assert_matches(sectorc.describe(integral).integrate(rel=1e-6), function, [(-1, 0), (0, 0)])


def test_every_format_has_the_powers():
    result = example("two_regulators").integrate(rel=1e-8)
    assert_matches(
        result, lambda a, e: 2 / a * mp.gamma(-2 * e - a) * mp.exp(-mp.euler * (2 * e + a)), [(-1, -1), (0, 0)]
    )
    assert result.series(alpha=-1)[-1].value == pytest.approx(-1) and result[-2].value == pytest.approx(0.5)
    printed = {
        f: cli("run", EXAMPLES / "two_regulators.yaml", "--format", f).stdout
        for f in ("table", "csv", "sympy", "latex")
    }
    assert "alpha^-1 eps^-1" in printed["table"] and "alpha^-1 eps^-1" in str(result)
    assert r"\mathrm{alpha}^{-1}" in printed["latex"]
    assert [row["term"] for row in csv.DictReader(printed["csv"].splitlines())] == ["alpha^-1", "alpha^0"]
    for series in (sp.sympify(printed["sympy"].splitlines()[0]), result.to_sympy()):
        assert complex(series.removeO().coeff("alpha", -1).coeff("eps", -1)) == pytest.approx(-1, rel=1e-2)
