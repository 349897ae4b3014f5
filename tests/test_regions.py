"""Expansion by regions: its terms against closed forms, and its sum against the whole integral."""

import csv
import math
import random
from fractions import Fraction

import mpmath as mp
import pytest
import sympy as sp

import sectorc
from tests.support import EXAMPLES, cli, example, run

pytestmark = pytest.mark.filterwarnings("ignore:.*(region may be hidden|negative argument)")
HALF = Fraction(1, 2)


def expanded(integrand, order, domain="cube", **more):
    keys = {"variables": ["x"], "integrand": integrand, "domain": domain, "expand": {"in": "z", "order": order}}
    return sectorc.describe(keys | more)


def assert_terms(result, expected, z):
    """`expected` has the finite part of every term that is not zero."""
    terms = result.expansion()
    assert result.converged and expected.keys() <= terms.keys()
    for key, series in terms.items():
        for order, c in series.items():
            assert abs(c.value - complex(expected.get(key, 0) if order == 0 else 0)) <= 5 * abs(c.error) + 1e-12, (
                key,
                order,
            )
    total = sum(
        value * mp.mpc(z) ** mp.mpf(float(power)) * mp.log(z) ** logs for (power, logs), value in expected.items()
    )
    assert abs(result[0].value - complex(total)) <= 5 * abs(result[0].error) + 1e-12 * abs(total)


CASES = {
    "a further regulator": ("1/(x+z)", 2, "cube", {(0, 1): -1, (1, 0): 1, (2, 0): -0.5}),
    "half powers": ("1/(x^2+z)", 1, "cube", {(-HALF, 0): mp.pi / 2, (0, 0): -1, (1, 0): mp.mpf(1) / 3}),
    "a negative order": ("1/(x^2+z)^2", "-1/2", "cube", {(-3 * HALF, 0): mp.pi / 4}),
    "a large parameter": ("1/(x+1/z)", 2, "cube", {(1, 0): 1, (2, 0): -0.5}),
    "roots": ("1/(x+sqrt(z))", 1, "cube", {(0, 1): -0.5, (HALF, 0): 1, (1, 0): -0.5}),
    "a rational coefficient": ("1/(x+z/(1-z))", 2, "cube", {(0, 1): -1}),
    "logarithms": ("log(x)/(x+z)", 1, "cube", {(0, 2): -0.5, (0, 0): -(mp.pi**2) / 6, (1, 0): 1}),
    "a cutoff": ("exp(-x)/(x+z)", 1, [0, "inf"], {(0, 1): -1, (0, 0): -mp.euler, (1, 1): -1, (1, 0): 1 - mp.euler}),
    "a far cutoff": (
        "exp(-z*x)/(x+1)",
        1,
        [0, "inf"],
        {(0, 1): -1, (0, 0): -mp.euler, (1, 1): -1, (1, 0): 1 - mp.euler},
    ),
    "a function": ("cos(z*x)", 2, "cube", {(0, 0): 1, (2, 0): -mp.mpf(1) / 6}),
    "a small range": ("1/(1+x)", 2, [0, "z"], {(1, 0): 1, (2, 0): -0.5}),
    "a potential region": ("1/((1-2*x)^2 + z)", 1, "cube", {(-HALF, 0): mp.pi / 2, (0, 0): -1, (1, 0): mp.mpf(1) / 3}),
}


@pytest.mark.parametrize("case", CASES)
def test_terms_against_closed_forms(case):
    integrand, order, domain, expected = CASES[case]
    assert_terms(expanded(integrand, order, domain).integrate({"z": 0.01}, rel=1e-8), expected, mp.mpf("0.01"))


def test_a_prefactor_is_expanded_too():
    result = expanded("1/(x+z)", 0, prefactor="z^eps * log(2*z)/z/(1-z)").integrate({"z": 0.01}, rel=1e-8)
    two = mp.log(2)
    expected = {(-1, 2): -1, (-1, 1): -two, (0, 2): -1, (0, 1): 1 - two, (0, 0): two}
    assert_terms(result, expected, mp.mpf("0.01"))


@pytest.mark.parametrize("z", [-0.01, 0.01j, -0.01 - 0.002j])
def test_the_small_parameter_may_have_any_phase(z):
    """x + z − i0 puts a negative z below the cut of the logarithm, and the terms have its principal value."""
    result = expanded("1/(x+z)", 2).integrate({"z": z}, rel=1e-7)
    assert_terms(result, {(0, 1): -1, (0, 0): 2j * mp.pi * (z == -0.01), (1, 0): 1, (2, 0): -0.5}, z)


def random_graph(generator):
    """With one or two loops, at a Euclidean point, and with z in masses or an invariant."""
    shape = generator.choice(
        [[(0, 1), (0, 1)], [(0, 1), (1, 2), (2, 0)], [(0, 1)] * 3, [(0, 1), (0, 2), (1, 2), (1, 2)]]
    )
    masses = ["z", *(generator.choice(["z", "2*z", "1", "2"]) for _ in shape[1:])]
    generator.shuffle(masses)
    edges = [{"ends": list(ends), "mass2": mass} for ends, mass in zip(shape, masses)]
    invariant = generator.choice(["-1", "-3", "-z"] if {"1", "2"} & set(masses) else ["-1", "-3"])
    return {"edges": edges, "legs": {"p": 0, "q": 1}, "kinematics": {"p^2": invariant}}


@pytest.mark.parametrize("seed", range(10))
def test_an_expansion_approaches_the_whole_at_the_rate_of_its_order(seed):
    """The remainder is z^(order + 1) times logarithms, which slow its fall by less than half a power here."""
    generator = random.Random(seed)
    graph, order = random_graph(generator), generator.randint(0, 2)
    whole, series = sectorc.describe(graph), sectorc.describe({**graph, "expand": {"in": "z", "order": order}})
    further = sectorc.describe({**graph, "expand": {"in": "z", "order": order + 1}})
    remainders = []
    for z in (Fraction(1, 100), Fraction(1, 1000)):
        exact, near, nearer = (
            integral.integrate({"z": z}, rel=0, abs=float(z) ** (order + 1) / 100)
            for integral in (whole, series, further)
        )
        remainders.append(max(abs(exact[k].value - near[k].value) for k in (-1, 0)))
        assert max(abs(exact[k].value - nearer[k].value) for k in (-1, 0)) < remainders[-1] / 4
    assert abs(math.log10(remainders[0] / remainders[1]) - (order + 1)) < 0.6


def test_a_threshold_expansion_has_its_potential_region():
    bubble = {"edges": [{"ends": [1, 2], "mass": 1}] * 2, "legs": {"p": 1, "q": 2}, "kinematics": {"p^2": "4-4*z"}}
    terms = sectorc.describe({**bubble, "expand": {"in": "z", "order": 1}}).integrate({"z": 0.01}, rel=1e-8).expansion()
    assert terms[HALF, 0][0].value == pytest.approx(-math.pi) and terms[1, 0][0].value == pytest.approx(2)


def test_in_a_sum_only_the_integral_that_asks_for_it_is_expanded():
    inner = {"variables": ["x"], "integrand": "1/(x+z)", "expand": {"in": "z", "order": 1}}
    terms = [{"coefficient": "1/(1-z)", "integral": inner}, {"integral": {"variables": ["x"], "integrand": "z^3"}}]
    result = sectorc.describe({"sum": terms}).integrate({"z": 0.1}, rel=1e-9)
    assert result[0].value == pytest.approx((0.1 - math.log(0.1)) / 0.9 + 1e-3, rel=1e-8) and not result.expansion()


def test_a_point_at_which_the_regions_change_gets_its_own_build():
    integral = expanded("1/(a*x + x^2 + z)", 0)
    assert integral.integrate({"a": 1, "z": 0.01}, rel=1e-8)[0].value == pytest.approx(-math.log(0.02))
    assert_terms(integral.integrate({"a": 0, "z": 0.01}, rel=1e-8), {(-HALF, 0): mp.pi / 2, (0, 0): -1}, mp.mpf("0.01"))


def test_every_format_has_the_series(tmp_path):
    (path := tmp_path / "in.yaml").write_text(
        "variables: [x]\nintegrand: 1/(x^2+z) + 1/(x+z)\nexpand: {in: z, order: 0}"
    )
    printed = {
        form: cli("run", path, "z=0.01", "--rel=1e-8", "--format", form).stdout
        for form in ("table", "csv", "sympy", "mathematica", "latex")
    }
    assert "z^(-1/2) log(z)^0 eps^0" in printed["table"] and r"\log(\mathrm{z})^{1}" in printed["latex"]
    assert "*Log[z]^(1)*eps^(0)" in printed["mathematica"].splitlines()[0]
    rows = {row["term"]: float(row["Re(eps^0)"]) for row in csv.DictReader(printed["csv"].splitlines())}
    assert rows["z^0*log(z)^1"] == pytest.approx(-1) and rows[""] == pytest.approx(5 * math.pi - 1 - math.log(0.01))
    for series in (
        sp.sympify(printed["sympy"].splitlines()[0]),
        sectorc.load(path).integrate({"z": 0.5}, rel=1e-8).to_sympy(),
    ):
        assert complex(series.removeO().subs("z", 0.01)) == pytest.approx(rows[""])


def test_inspect_lists_the_regions():
    text = cli("inspect", EXAMPLES / "small_mass_box.yaml").stdout
    assert "region 5:" in text and "region 6:" not in text and "~ msq^(1)" in text and "further regulator" in text


def test_mixed_signs_give_a_warning_and_zero_is_refused(tmp_path):
    program = example("small_mass_bubble").compile(tmp_path / "build").folder / "integrate"
    assert "a region may be hidden" in run(program).stderr
    assert run(program, "s=-4").stderr == ""
    assert "must not be zero" in run(program, "msq=0", status=2).stderr
