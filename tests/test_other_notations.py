"""Input as other programs write it, and the remedies that messages give."""

import json
import random
import re

import mpmath as mp
import pytest
import sympy as sp

import sectorc
from benchmarks import closed_forms as exact
from sectorc import InputError
from sectorc.algebra.symbolic import EPS
from tests.support import SECTORC, assert_series, cli, problem_of, result_of, run
from tests.test_input import value_of

x, a = sp.symbols("x a")
LOOP = "loop_momenta: [k]\nexternal_momenta: [p]\nkinematics: {p^2: -3}\n"
BUBBLE = LOOP + "propagators: [k^2 - 1, (k+p)^2 - 1]\n"
TWO_LEGS = "edges: [[1, 2], [1, 2]]\nlegs: {p: 1, q: 2}\n"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(1+x) 2 x", 2 * x * (1 + x)),
        ("x^2 3 a", 3 * a * x**2),
        ("x[1] x[2, -3]^2", sp.Symbol("x[1]") * sp.Symbol("x[2,-3]") ** 2),
        ("1.5`20. x", 3 * x / 2),
        ("beta (1+x)", sp.Symbol("beta") * (1 + x)),
        ("Pochhammer[a, 2]", a * (a + 1)),
        ("Beta[2, 3]", sp.Rational(1, 12)),
    ],
)
def test_what_mathematica_prints(text, value):
    assert sp.expand(value_of(text) - value) == 0


def test_every_function_as_a_series_and_at_run_time():
    names = ["Cot", "Csc", "Sec", "Sinh", "Cosh", "Tanh", "Coth", "Sech", "Csch"]
    prefactor = " + ".join(f"{n} {name}[a + eps]/eps + {name}[eps]" for n, name in enumerate(names, 2))
    integral = sectorc.describe(
        {"variables": ["x"], "integrand": "1", "prefactor": prefactor + " + Beta[a, eps] + Pochhammer[eps, a]/eps"}
    )
    z = mp.mpc("0.7", "0.3")

    def expected(eps):
        functions = [getattr(mp, name.lower()) for name in names]
        total = sum(n * f(z + eps) / eps + f(eps) for n, f in enumerate(functions, 2))
        return total + mp.beta(z, eps) + mp.rf(eps, z) / eps

    assert_series(integral.integrate({"a": "7*^-1 + 0.3 I Cosh[0]"}), exact.series(expected, 0))


def test_indexed_names_need_no_quotes(tmp_path):
    (tmp_path / "in.yaml").write_text("variables: [x[1], x[2]]\nintegrand: s[1, 2] x[1] x[2]^2\n")
    assert_series(result_of(*SECTORC, "run", tmp_path / "in.yaml", "s[1,2]=6"), {0: 1})
    assert_series(sectorc.load(tmp_path / "in.yaml").integrate({"s[1,2]": 12}), {0: 2})
    assert cli("run", tmp_path / "in.yaml", "s[1,2]=6", "--format=csv").stdout.startswith('"s[1,2]","Im(s[1,2])",')


def test_definitions_reach_everywhere_in_any_order(tmp_path):
    (tmp_path / "inner.yaml").write_text(
        "definitions: {q: k + p, D: 4 - 2*eps}\ndimension: D\npoint: {s: 100}\n"
        + LOOP.replace("-3", "s")
        + "propagators: [k^2 - M, q^2 - M]"
    )
    (tmp_path / "sum.yaml").write_text(
        "regulators: [ep]\ndefinitions: {s: -3*M, M: m^2, D: 6 - ep, one: 1}\npoint: {m: one}\n"
        "sum: [{coefficient: (6 - D)/ep, integral: inner.yaml}]"
    )
    assert_series(sectorc.load(tmp_path / "sum.yaml").integrate(rel=1e-8), exact.massive_bubble(-3, 1, 1))


def test_a_renamed_regulator_is_used_in_the_output(tmp_path):
    (tmp_path / "in.yaml").write_text("regulators: [e]\nvariables: [x]\nintegrand: eps x^(-1+e)\norder: {e: 1}")
    command = ["run", tmp_path / "in.yaml", "eps=1e-9", "--integrator=lattice"]
    assert cli(*command, "--format=mathematica").stdout.startswith("(1*^-9)*e^(-1) + (0.0)*e^(0) + (0.0)*e^(1) + O[e]")
    assert "\n  e^-1 " in cli(*command).stdout
    assert result_of(*SECTORC, *command).to_sympy().coeff(sp.Symbol("e"), -1) == 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_the_conventions_differ_by_their_phases(seed):
    generator = random.Random(seed)
    powers = [f"{generator.randint(1, 2)} + {generator.randint(0, 1)}*eps" for _ in range(2)] + ["-1"]

    def term(convention, sign, metric):
        lines = [f"{sign}*({metric}*k^2 - m^2)", f"{sign}*{metric}*(k+p)^2", f"{sign}*({metric}*2*k.p - 1)"]
        description = {"loop_momenta": ["k"], "external_momenta": ["p"], "propagators": lines, "powers": powers}
        more = {"convention": convention, "kinematics": {"p^2": f"{metric}*s"}, "numerator": f"{metric}*k.p + 1"}
        (found,) = problem_of(description | more).terms
        return found.prefactor, found.integral.slots, found.integral.numerator.coefficients

    usual, negated, euclidean = (
        term("minkowski", "1", "1"),
        term("negated", "(-1)", "1"),
        term("euclidean", "(-1)", "(-1)"),
    )
    assert negated == euclidean and negated[1:] == usual[1:]
    phase = sp.exp(sp.I * sp.pi * sum(map(value_of, powers)))
    assert complex((negated[0] / usual[0] / phase).subs(EPS, 0.3)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        (BUBBLE + "dimension: D", 1),
        (BUBBLE + "prefactor: (4 - d)/(2*eps)", 1),
        (BUBBLE + "dimension: 4 - 2*ep", 1),
        (BUBBLE + "prefactor: gamma(1 + ep)/gamma(ep)/ep", 1),
        (BUBBLE + "prefactor: E^2", mp.e**2),
        (LOOP + "propagators: [1 - k^2, 1 - (k+p)^2]", 1),
    ],
)
def test_the_remedy_in_the_message_works(text, factor):
    with pytest.raises(InputError) as refusal:
        sectorc.describe(text).integrate()
    (addition,) = re.findall(r"add '(.*?)'", str(refusal.value))
    result = sectorc.describe(f"{text}\n{addition}").integrate(rel=1e-7)
    assert_series(result, {order: factor * value for order, value in exact.massive_bubble(-3, 1, 1).items()})


def test_the_binary_gives_the_remedy_too(tmp_path):
    sectorc.describe(BUBBLE + "dimension: 6 - 2*eps\nprefactor: D").compile(tmp_path / "b")
    assert "definitions: {D: 6-2*eps}" in run(tmp_path / "b" / "integrate", status=2).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BUBBLE + "numerator: k(mu)*p(mu)", r"write k\(mu\)\*p\(mu\) as k\.p"),
        (BUBBLE + "prefactor: ln(2)", "did you mean 'log'"),
        (BUBBLE + "prefactor: PolyLog[2, x]", "Replace any other by its value, or by its series in eps$"),
        (BUBBLE + "prefactor: 1 000", "expected an operator"),
        (BUBBLE + "definitions: {a: b, b: 1 + a}", "cycle: (a -> b -> a|b -> a -> b)"),
        (BUBBLE + "definitions: {k: 1}", "as it is defined"),
        (BUBBLE + "definitions: {a: 1}\npoint: {a: 2}", "a is defined"),
        (BUBBLE + "definitions: {" + ", ".join(f"a{n}: a{n + 1} + 1/a{n + 1}" for n in range(40)) + "}", "limits"),
        (BUBBLE + "convention: euclidian", "did you mean 'euclidean'"),
        (TWO_LEGS + "kinematics: {p^2: 1, q^2: 1.000001}", "contradicts"),
        (TWO_LEGS + "kinematics: {p^2: 1, q^2: 1 - 1e-14*I}", "contradicts"),
        (TWO_LEGS + "kinematics: {p^2: 1e-14, q^2: 2e-14}", "contradicts"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        problem_of(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (LOOP + "propagators: [k^2 + m^2, (k+p)^2]", "'k^2 + m^2' looks Euclidean"),
        (LOOP + "propagators: [k^2 + m^2, (k+p)^2]\nconvention: minkowski", None),
        (LOOP + "propagators: [k^2 - m^2, k^2 + 2*k.p + 3]", None),
        (TWO_LEGS + "kinematics: {p^2: 1, q^2: 1.00000000000004}", "only to rounding"),
        (TWO_LEGS + "momentum_conservation: false\nkinematics: {p^2: 1, q^2: 1.00000000000004}", "only to rounding"),
    ],
)
def test_warnings(text, warning):
    assert [warning in note for note in problem_of(text).notes] == [True] * bool(warning)


def test_poles_read_back_whatever_the_parameters_are_called(tmp_path):
    names = ["E", "S", "lambda", "gamma", "N", "s[1]", "max"]
    (tmp_path / "in.yaml").write_text(f"variables: [x]\nintegrand: x^(-1+eps) exp(1) ({'+'.join(names)})")
    (pole,) = json.loads(cli("poles", tmp_path / "in.yaml", "--json").stdout)["poles"]
    assert sp.expand(sp.sympify(pole["expression"]) - sp.E * sum(map(sp.Symbol, names))) == 0


def test_poles_announce_no_region_that_there_is_not(tmp_path):
    (tmp_path / "in.yaml").write_text(BUBBLE.replace("-3", "9"))
    shown = cli("poles", tmp_path / "in.yaml").stdout
    assert "there is no region" in shown and "Euclidean" not in shown


def test_functions_of_functions_of_a_parameter():
    integral = {
        "variables": ["x"],
        "integrand": "x^(-1+eps)",
        "prefactor": "coth(coth(gamma(m^(-1+2*eps))))",
        "order": 1,
    }
    expected = exact.series(lambda e: mp.coth(mp.coth(mp.gamma(2 ** (2 * e - 1)))) / e, 1)
    assert_series(sectorc.describe(integral).integrate({"m": 2}, rel=1e-9), expected)
