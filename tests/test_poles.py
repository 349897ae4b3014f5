import json

import pytest
import sympy as sp

import sectorc
from benchmarks.references import references
from sectorc.closed_form.poles import closed_form_poles
from tests.support import EXAMPLES, analysis_of, cli, example

s, t, u, m = sp.symbols("s t u msq")
ls, lt, lu, lm = (sp.log(-x) for x in (s, t, u, m))
rest = s + t + u - m
# Section 3.2 of hep-ph/0004013: the two leading coefficients, before (-msq)^(-2 eps) is expanded.
ONE_MASS_BOXES = {
    "planar_box_1m": (1 / (s**2 * t), 1, -2 * (ls + lt - 2 * lm)),
    "nonplanar_box_1m_a": (
        1 / (4 * s**2 * t * u),
        rest + t * u / m + (t + u) / 2,
        3 * (s + t + u + m)
        + (ls - lm) * (-2 * rest - 2 * t * u / m - t - u)
        + (lt - lm) * (-2 * rest + 2 * t * u / m + 3 * t - u)
        + (lu - lm) * (-2 * rest + 2 * t * u / m + 3 * u - t),
    ),
    "nonplanar_box_1m_b": (
        -1 / (2 * m * s * t * u),
        -(t + u + 4 * m) / 2,
        -(t + u) * (ls - lm) + (4 * m - t + u) * (lt - lm) + (4 * m + t - u) * (lu - lm),
    ),
}


def poles_of(integral, count, strategy="geometric"):
    return closed_form_poles(analysis_of(integral, strategy), count).coefficients


@pytest.mark.parametrize("case", ONE_MASS_BOXES)
def test_the_papers_one_mass_boxes(case):
    factor, leading, subleading = ONE_MASS_BOXES[case]
    poles = poles_of(example(case), 2)
    assert sp.expand(poles[-4] - factor * leading) == 0
    assert sp.expand(poles[-3] - factor * (subleading - 2 * lm * leading)) == 0


def test_the_papers_three_loop_graphs():
    at_minus_one = {
        case: {k: c.subs(s, -1) for k, c in poles_of(example(case), count).items()}
        for case, count in (("mercedes_star", 3), ("box_box_triangle", 2))
    }
    assert at_minus_one == {
        "mercedes_star": {-6: sp.Rational(1, 36), -5: 0, -4: 5 * sp.zeta(2) / 36},
        "box_box_triangle": {-6: -sp.Rational(1, 36), -5: 0},
    }


@pytest.mark.parametrize(
    ("case", "count"),
    [
        ("one_loop_box", 2),
        ("vacuum_numerator", 2),
        ("kite_eps_powers", 2),
        ("projective", 1),
        ("endpoint_pole", 1),
        ("box_inverse_propagator", 2),
        ("nonplanar_box", 2),
    ],
)
def test_closed_forms_agree_with_known_values(case, count):
    reference, analysis = references(case)[0], analysis_of(example(case))
    poles = closed_form_poles(analysis, count).coefficients
    assert set(poles) >= set(sorted(reference.values)[:count])
    for order, expression in poles.items():
        known = pytest.approx(reference.values.get(order, 0), rel=1e-12, abs=5 * reference.uncertainties.get(order, 0))
        assert complex(expression.subs(analysis.problem.defaults)) == known


def test_spurious_poles_are_seen_to_cancel():
    assert poles_of(example("four_photon_amplitude"), 2) == {-1: 0}
    assert "eps^-1:  0  (cancels)" in cli("poles", EXAMPLES / "four_photon_amplitude.yaml").stdout


def test_a_dilogarithm_constant_is_exact():
    integral = sectorc.describe({"variables": ["x", "y", "z"], "integrand": "z^(-1+eps)/(1+x*y)"})
    assert poles_of(integral, 1) == {-1: sp.pi**2 / 12}


def test_it_says_where_no_closed_form_is_found(tmp_path):
    (tmp_path / "hard.yaml").write_text("variables: [x, y]\nintegrand: x^(-1+eps)/(1+y+y^2)")
    assert "no closed form was found for eps^-1" in cli("poles", tmp_path / "hard.yaml").stdout
    record = json.loads(cli("poles", tmp_path / "hard.yaml", "--json").stdout)
    assert record["poles"] == [] and record["no_closed_form"]["order"] == -1


def test_formats():
    file = EXAMPLES / "one_loop_box.yaml"
    poles = {p["order"]: sp.sympify(p["expression"]) for p in json.loads(cli("poles", file, "--json").stdout)["poles"]}
    assert sp.expand(poles[-1] * s * t) == -2 * ls - 2 * lt and poles[-2] == 4 / (s * t)
    assert cli("poles", file, "--format=latex").stdout.startswith(r"\frac{1}{\epsilon^{2}} \left(\frac{4}{s t}\right)")
    assert "Log[-s]" in cli("poles", file, "--format=mathematica").stdout
