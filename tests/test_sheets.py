"""An imaginary part chooses the sheet, whatever its size; and no tolerance overrules the input."""

import random

import mpmath as mp
import pytest

import sectorc
from benchmarks import closed_forms as exact
from tests.support import assert_series, example, result_of, run
from tests.test_physical import BUBBLE


def conjugated(series):
    return {order: complex(value).conjugate() for order, value in series.items()}


def bubble_by_quadrature(s, a, b):
    """Over real x, with the principal logarithm."""
    zeros = sorted(mp.re(x) for x in mp.polyroots([s, a - b - s, b], maxsteps=500, extraprec=200) if 0 < mp.re(x) < 1)
    finite = -mp.quad(lambda x: mp.log(a * x + b * (1 - x) - s * x * (1 - x)), [0, *zeros, 1]) - mp.euler
    return {-1: 1, 0: finite}


@pytest.mark.parametrize("width", ["1e-12", "1e-40", "(1e-200)^2"])
def test_the_discontinuity_of_the_bubble(width):
    below = exact.massive_bubble(9, 1, 1)
    for sign, expected in (("+", below), ("-", conjugated(below))):
        result = sectorc.describe(BUBBLE).integrate({"s": f"9{sign}{width}*I", "a": 1, "b": 1}, rel=1e-7)
        assert abs(result[0].value - expected[0]) < 5 * abs(result[0].error) + 1e-12 < 1e-5


@pytest.mark.parametrize("seed", range(24))
def test_random_imaginary_parts_give_the_principal_value_or_conflict(seed):
    generator = random.Random(seed)
    s, a, b = (
        complex(round(generator.uniform(*span), 3), round(generator.choice([-1, 0, 1]) * generator.uniform(0.1, 2), 3))
        for span in ((-10, 30), (0.5, 2), (0.5, 2))
    )
    values = [a * x + b * (1 - x) - s * x * (1 - x) for x in (k / 2000 for k in range(1, 2000))]
    if len({f.imag > 0 for f in values if f.real < 0}) == 2:
        with pytest.raises(sectorc.InputError, match="imaginary parts conflict"):
            sectorc.describe(BUBBLE).integrate({"s": s, "a": a, "b": b})
    elif any((s.imag, a.imag, b.imag)):
        result = sectorc.describe(BUBBLE).integrate({"s": s, "a": a, "b": b}, rel=1e-7)
        assert_series(result, bubble_by_quadrature(*map(mp.mpc, (s, a, b))))


def test_a_real_invariant_follows_the_one_that_is_below_the_axis(physical_box):
    assert_series(result_of(physical_box, "s=5-1e-30*I", "t=2", "--rel=1e-7"), conjugated(exact.massless_box(5, 2)))
    assert "conflict" in run(physical_box, "s=5-1e-30*I", "t=5+1e-30*I", status=2).stderr


@pytest.mark.parametrize("s", ["-5*exp(I*pi)", "5*exp(2*pi*I)", "-5*((1+sqrt(3)*I)/2)^3", "5*(0.1+0.3*I)*(1-3*I)"])
def test_rounding_makes_no_imaginary_part(physical_box, s):
    assert_series(result_of(physical_box, f"s={s}", "--rel=1e-6"), exact.massless_box(5, -2))


def test_each_polynomial_has_its_own_side():
    integral = sectorc.describe({"variables": ["x", "y"], "integrand": "1/((x - a)*(y - b))"})
    result = integral.integrate({"a": "1/4 - 1e-20*I", "b": "2/3"}, rel=1e-7)
    assert_series(result, {0: (mp.log(3) - 1j * mp.pi) * (-mp.log(2) + 1j * mp.pi)})


def test_a_build_for_a_fixed_value_refuses_an_imaginary_part(tmp_path):
    compiled = sectorc.describe(BUBBLE).compile(tmp_path / "b", fix={"s": 9}, physical=True)
    with pytest.raises(sectorc.InputError, match="fixed at"):
        compiled.integrate({"s": "9-1e-40*I", "a": 1, "b": 1})


def test_a_checkpoint_knows_its_sheet(physical_box, tmp_path):
    command = [physical_box, "s=5-1e-9*I", "--checkpoint", tmp_path / "saved", "--json"]
    assert run(*command).stdout == run(*command).stdout
    assert b"sheet: F+i0" in (tmp_path / "saved").read_bytes()


def test_a_tiny_rational_term_of_a_prefactor_is_kept():
    integral = sectorc.describe({"variables": ["x"], "integrand": "1", "prefactor": "1/(exp(eps) - 1 + 1e-50)"})
    assert_series(integral.integrate(), {0: 1e50})


@pytest.mark.filterwarnings("ignore:.*looks Euclidean")
def test_errors_cover_rounding_between_the_parts():
    description = {
        "loop_momenta": ["k"],
        "external_momenta": ["p"],
        "propagators": ["k^2 + 1", "(k+p)^2 + 1"],
        "kinematics": {"p^2": 1},
        "dimension": 3,
    }
    found = sectorc.describe(description).integrate(rel=1e-10)[0]
    assert abs(found.value.real) <= found.error.real
    assert found.value.imag == pytest.approx(float(mp.sqrt(mp.pi) * 2 * mp.atan(0.5)), rel=1e-9)
    found = example("one_loop_box").integrate({"s": 1, "t": 1}, rel=1e-8)[-1]
    assert abs(found.value.real) <= 5 * found.error.real
