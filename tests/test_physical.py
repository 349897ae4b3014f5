import random

import mpmath as mp
import pytest

import sectorc
from benchmarks import closed_forms as exact
from tests.support import assert_agree, assert_series, example, run

BUBBLE = {
    "edges": [{"ends": [1, 2], "mass2": "a"}, {"ends": [1, 2], "mass2": "b"}],
    "legs": {"p": 1, "q": 2},
    "kinematics": {"p^2": "s"},
}
TRIANGLE = {
    "edges": [{"ends": ends, "mass": 1} for ends in ([1, 2], [2, 3], [3, 1])],
    "legs": {"p": 1, "q": 2, "r": 3},
    "kinematics": {"p^2": 0, "q^2": 0, "r^2": "s"},
}


def near(threshold, generator):
    """On either side, from a millionth of the way to far off."""
    return round(threshold * (1 + generator.choice([-1, 1]) * 10 ** generator.uniform(-6, 1)), 12)


@pytest.mark.parametrize("seed", range(30))
def test_the_bubble_on_both_sides_of_its_threshold(seed):
    generator = random.Random(seed)
    m1, m2 = (generator.randint(1, 40) / 8 for _ in range(2))
    s, width = near((m1 + m2) ** 2, generator), generator.choice([0, 0, 0.01j])
    result = sectorc.describe(BUBBLE).integrate({"s": s, "a": m1**2 - width, "b": m2**2}, rel=1e-7, seed=seed)
    assert_series(result, exact.massive_bubble(str(s), m1**2 - width, m2**2))


@pytest.mark.parametrize("seed", range(16))
def test_the_triangle_on_both_sides_of_its_threshold(seed):
    s = near(4, random.Random(seed))
    assert_series(sectorc.describe(TRIANGLE).integrate({"s": s}, rel=1e-5, seed=seed), exact.massive_triangle(s, 1))


@pytest.mark.parametrize("seed", range(12))
def test_the_massless_box_with_any_signs(seed):
    generator = random.Random(seed)
    s, t = (round(generator.choice([-1, 1]) * 10 ** generator.uniform(-2, 2), 6) for _ in range(2))
    assert_series(example("one_loop_box").integrate({"s": s, "t": t}, rel=1e-6, seed=seed), exact.massless_box(s, t))


def test_f_vanishing_where_parameters_are_equal():
    assert_series(example("one_loop_box").integrate({"s": 2, "t": -2}, rel=1e-7), exact.massless_box(2, -2))


@pytest.mark.parametrize("case", ["massive_box_physical", "crossed_box_physical"])
@pytest.mark.parametrize("contour", ["shared", "sector"])
def test_the_size_of_the_deformation_does_not_matter(case, contour):
    """The largest is invalid at first, and must be found so."""
    first, *others = (example(case).integrate(rel=1e-3, deformation=size, contour=contour) for size in (1, 0.5, 20))
    for other in others:
        assert other.coefficients != first.coefficients
        assert_agree(first, other)


def test_a_real_build_names_the_flag(box):
    assert "F changes sign" in (message := run(box, "s=5", status=2).stderr) and "--physical" in message
    assert "complex" in run(box, "s=-1-I", status=2).stderr


def test_one_sign_needs_no_deformed_kernels(box):
    assert "deformed" not in (box.parent / "src" / "sectors_1.f90").read_text()
    assert_series(sectorc.Compiled(box.parent).integrate({"s": 2, "t": 3}, rel=1e-8), exact.massless_box(2, 3))


def test_euclidean_points_cost_the_same_in_a_physical_build(box, physical_box):
    assert run(box, "--json").stdout == run(physical_box, "--json").stdout


def test_compile_follows_the_files_point(tmp_path):
    for s, is_deformed in ((3.9, False), (4.0001, True)):
        compiled = sectorc.describe({**TRIANGLE, "point": {"s": s}}).compile(tmp_path / "build")
        assert ("deformed" in (tmp_path / "build" / "src" / "sectors_1.f90").read_text()) == is_deformed
        assert_series(compiled.integrate(), exact.massive_triangle(s, 1))


@pytest.mark.parametrize("s", [4.01, 4.0001, 4.000001])
@pytest.mark.parametrize("contour", ["shared", "sector"])
def test_tuning_does_not_hide_the_coulomb_peak(s, contour):
    """The infrared pole of the vertex with a photon between two massive lines is known in closed form."""
    edges = [{"ends": [1, 2], "mass": 1}, {"ends": [2, 3], "mass": 1}, [3, 1]]
    vertex = sectorc.describe({**TRIANGLE, "edges": edges, "kinematics": {"p^2": 1, "r^2": 1, "q^2": "s"}})
    beta = mp.sqrt(1 - 4 / mp.mpf(str(s)))
    pole = complex((mp.log((1 - beta) / (1 + beta)) + 1j * mp.pi) / (s * beta))
    first, *others = (vertex.integrate({"s": s}, seed=seed, contour=contour) for seed in range(12))
    for result in others:
        assert abs(result[-1].value - pole) < 5 * abs(result[-1].error) + 1e-9 * abs(pole)
        assert_agree(first, result)
