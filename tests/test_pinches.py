"""Integrals exactly at thresholds, and other pinches that a split of the domain resolves."""

import mpmath as mp
import pytest

import sectorc
from benchmarks import closed_forms as exact
from tests.support import EXAMPLES, assert_series, cli, example, run


def bubble(first, second, **more):
    edges = [{"ends": [1, 2], "mass2": mass2, "power": power} for mass2, power in (first, second)]
    return sectorc.describe({"edges": edges, "legs": {"p": 1, "q": 2}, "kinematics": {"p^2": "s"}, "order": 1, **more})


def at_threshold(m1, m2, n):
    """The bubble with the powers n and 1, where F = (m1 x − m2 (1 − x))²."""

    def value(e):
        power, x0 = -2 * (n - 1 + e), m2 / (m1 + m2)
        sides = (
            mp.binomial(n - 1, k)
            * x0 ** (n - 1 - k)
            * ((1 - x0) ** (power + k + 1) + (-1) ** k * x0 ** (power + k + 1))
            / (power + k + 1)
            for k in range(n)
        )
        return (-1) ** (n + 1) * mp.gamma(n - 1 + e) / mp.gamma(n) * (m1 + m2) ** power * mp.fsum(sides)

    return exact.series(value, 1)


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize(("a", "b", "s"), [(1, 4, "9"), (1, 2, "(1+sqrt(2))^2"), ("1.7161", "17.4724", "30.1401")])
def test_a_bubble_at_its_threshold(a, b, s, n):
    integral = bubble(("a", n), ("b", 1))
    assert integral.integrate({"a": a, "b": b, "s": -1}).converged  # The generic build is there first.
    assert_series(integral.integrate({"a": a, "b": b, "s": s}, rel=1e-8), at_threshold(mp.sqrt(a), mp.sqrt(b), n))


def test_a_threshold_in_the_kinematics_needs_one_build_for_all_masses(tmp_path):
    built = bubble(("m^2", 2), ("m^2", 1), definitions={"s": "4*m^2"}).compile(tmp_path / "build")
    for m in (1, 173):
        assert_series(built.integrate({"m": m}, rel=1e-7), at_threshold(mp.mpf(m), mp.mpf(m), 2))


def test_a_scan_through_a_threshold(tmp_path):
    (tmp_path / "points").write_text("s\n3\n4\n5\n")
    lines = cli("run", EXAMPLES / "bubble_at_threshold.yaml", "--points", tmp_path / "points", "--json").stdout
    results = list(map(sectorc.Result.from_json, lines.splitlines()))
    assert_series(results[1], at_threshold(mp.mpf(1), mp.mpf(1), 2))
    assert all(result.converged for result in results)


def test_a_standalone_program_says_how_to_build_for_a_threshold(tmp_path):
    assert "--fix 's=4'" in cli("compile", EXAMPLES / "bubble_at_threshold.yaml", "-o", tmp_path / "any").stderr
    assert (
        "Landau singularity" in (message := run(tmp_path / "any" / "integrate", status=2).stderr) and "--fix" in message
    )
    built = example("bubble_at_threshold").compile(tmp_path / "fixed", fix={"s": 4})
    assert_series(built.integrate(rel=1e-7), at_threshold(mp.mpf(1), mp.mpf(1), 2))


def test_a_threshold_of_three_lines():
    """In three dimensions the sunrise is a Fourier transform of (exp(−r)/r)³."""
    sunrise = {"edges": [{"ends": [1, 2], "mass": 1}] * 3, "legs": {"p": 1, "q": 2}, "kinematics": {"p^2": "s"}}
    result = sectorc.describe({**sunrise, "dimension": "3-2*eps"}).integrate({"s": 9}, rel=1e-7)
    below = sectorc.describe({**sunrise, "dimension": "3-2*eps"}).integrate({"s": 0}, rel=1e-7)
    change = -4 * mp.pi * mp.quad(lambda r: mp.exp(-3 * r) / r * (mp.sinh(3 * r) / (3 * r) - 1), [0, 1, 10, mp.inf])
    assert result.converged and result[0].value - below[0].value == pytest.approx(float(change), rel=1e-6)


@pytest.mark.parametrize(
    ("integrand", "value"),
    [
        ("((x-y)^2)^(-1+eps)", lambda e: 1 / e / (2 * e - 1)),
        ("((1-x-y)^2)^(-1+eps)", lambda e: 1 / e / (2 * e - 1)),
        (
            "((x-1/2)^2)^(-3/2+eps) * ((y-1/4)^2)^eps",
            lambda e: 2 * 0.5 ** (2 * e - 2) / (2 * e - 2) * (0.25 ** (2 * e + 1) + 0.75 ** (2 * e + 1)) / (2 * e + 1),
        ),
        ("((x-1/2)*(y-1/2))^(-1+eps)", lambda e: 2 * (1 - mp.expjpi(-e)) * (mp.mpf(2) ** -e / e) ** 2),
    ],
)
def test_parameter_integrals(integrand, value):
    result = sectorc.describe({"variables": ["x", "y"], "integrand": integrand, "order": 1}).integrate(rel=1e-7)
    assert_series(result, exact.series(value, 1))


@pytest.mark.parametrize("integrand", ["((x^2 + y^2 - 1/3)^2)^(-1+eps)", "((1-2*x)^2)^(-1) * y^eps"])
def test_a_pinch_that_is_curved_or_not_regulated_is_refused(integrand):
    with pytest.raises(sectorc.InputError, match="Landau singularity.*No split"):
        sectorc.describe({"variables": ["x", "y"], "integrand": integrand}).integrate()


def test_a_contour_for_each_sector_leaves_the_domain_whole(tmp_path):
    point, saved = {"s": 9, "a": 1, "b": 4}, tmp_path / "saved"
    with pytest.warns(sectorc.IntegrationWarning, match="Landau singularity.*integrable"):
        first = bubble(("a", 1), ("b", 1)).integrate(point, rel=1e-3, contour="sector", checkpoint=saved)
        assert bubble(("a", 1), ("b", 1)).integrate(point, rel=1e-3, checkpoint=saved) == first
    assert_series(first, at_threshold(mp.mpf(1), mp.mpf(2), 1))
