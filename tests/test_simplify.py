"""What is done by formula before anything is decomposed: bubbles, factors, and regulators that only regions need."""

import json
import random

import mpmath as mp
import pytest

import sectorc
from benchmarks import closed_forms as exact
from benchmarks import random_graphs
from benchmarks.references import references
from sectorc import pipeline
from sectorc.frontend.problem import read_problem
from sectorc.options import BuildOptions
from tests.support import EXAMPLES, analysis_of, assert_agree, assert_series, cli, example, result_of, run

CHAIN = {
    "edges": [{"ends": ends, "mass2": m} for ends, m in zip(([1, 2], [1, 2], [2, 3], [2, 3]), "abca")],
    "legs": {"p": 1, "q": 3},
    "kinematics": {"p^2": "s"},
}


def chain(s, a, b, c):
    """Through ε^0, with the order ε of each bubble from its Feynman parameter."""

    def bubble(first, second):
        def delta(x):
            return mp.mpc(first * x + second * (1 - x) - s * x * (1 - x), -1e-40)

        roots = [x.real for x in mp.polyroots([s, first - second - s, second]) if 0 < x.real < 1]
        one, two = (mp.quad(lambda x, n=n: mp.log(delta(x)) ** n, [0, *sorted(roots), 1]) for n in (1, 2))
        return [1, -mp.euler - one, two / 2 + mp.euler * one + mp.euler**2 / 2 + mp.pi**2 / 12]

    left, right = bubble(a, b), bubble(c, a)
    return {n - 2: complex(sum(left[k] * right[n - k] for k in range(n + 1))) for n in range(3)}


def remarks_on(description):
    return read_problem(sectorc.describe(description).source, simplify=True).remarks


def test_three_triangles_at_threshold():
    (reference,) = references("coulomb_product")
    result = example("coulomb_product").integrate(rel=1e-8)
    assert result.converged and not reference.disagreements(result)
    shown = cli("inspect", reference.file).stdout
    assert "the integral factorises, into the lines (1, 2, 3) times (4, 5, 6) times (7, 8, 9)" in shown
    sunrise = ["inspect", EXAMPLES / "sunrise_3d.yaml"]
    assert "massless bubble" in cli(*sunrise).stdout and "massless bubble" not in cli(*sunrise, "--no-simplify").stdout


@pytest.mark.parametrize("integrator", ["auto", "lattice"])
@pytest.mark.parametrize("s", [-2, 30])
def test_a_product_meets_its_tolerance(s, integrator):
    result = sectorc.describe(CHAIN).integrate({"s": s, "a": 1, "b": 2, "c": 3}, rel=1e-7, integrator=integrator)
    assert_series(result, chain(s, 1, 2, 3))
    assert all(0 < abs(c.error) <= 1e-7 * abs(c.value) for c in result.coefficients.values())


def test_the_error_of_a_square_holds():
    """Its two factors are one integral, so their errors are the same."""
    integral, known = sectorc.describe(CHAIN | {"definitions": {"c": "b"}}), chain(-2, 1, 2, 2)[0]
    assert len(analysis_of(integral).terms) == 1
    found = [integral.integrate({"s": -2, "a": 1, "b": 2}, integrator="vegas", seed=seed)[0] for seed in range(30)]
    pulls = sorted(abs(c.value - known) / abs(c.error) for c in found)
    assert pulls[-1] < 3.5 and pulls[15] > 0.1


def test_products_cancel_in_a_sum_with_long_coefficients_and_poles():
    long = "+".join(f"{k}*eps^{k}" for k in range(3, 60))
    terms = [{"coefficient": c, "integral": CHAIN} for c in (f"1/eps + {long}", "-1/eps + 2", f"-({long})")]
    point = {"s": -2, "a": 1, "b": 2, "c": 3}
    result = sectorc.describe({"sum": terms}).integrate(point, rel=1e-6)
    assert_series(result, {k: 2 * value for k, value in chain(*point.values()).items()})


def test_a_product_is_saved_compiled_and_scanned(tmp_path):
    (file := tmp_path / "chain.yaml").write_text(json.dumps(CHAIN | {"point": {"s": -2, "a": 1, "b": 2, "c": 3}}))
    cli("compile", file, "-o", tmp_path / "chain")
    saving = [tmp_path / "chain" / "integrate", "--integrator=lattice", "--checkpoint", tmp_path / "saved"]
    result_of(*saving, "--rel=1e-3")
    assert_series(result_of(*saving, "--rel=1e-10"), chain(-2, 1, 2, 3))
    again = ["run", file, "--integrator=lattice", "--checkpoint", tmp_path / "saved"]
    assert "is for another integral" in cli(*again, "--no-simplify", status=2).stderr
    (tmp_path / "points").write_text("c\n3\n0\n")
    rows = cli("run", file, "--points", tmp_path / "points", "--json", "--rel=1e-7").stdout.splitlines()
    for c, row in zip((3, 0), rows, strict=True):
        assert_series(sectorc.Result.from_json(row), chain(-2, 1, 2, c))
    assert "--no-simplify" in run(tmp_path / "chain" / "integrate", "b=2+I", status=2).stderr


def test_one_factor_above_the_axis_mirrors_the_other_as_in_the_whole(tmp_path):
    point = {"s": 30, "a": 1, "b": 2 + 0.5j, "c": 3}
    mirrored = {k: value.conjugate() for k, value in chain(30, 1, 2 - 0.5j, 3).items()}
    assert_series(sectorc.describe(CHAIN).integrate(point, rel=1e-4), mirrored)
    assert_series(sectorc.describe(CHAIN).compile(tmp_path / "chain", physical=True).integrate(point), mirrored)


def test_massless_bubbles_leave_nothing_to_integrate():
    sunrise = {"edges": [{"ends": [1, 2], "power": n} for n in (4, 3, 3)], "legs": {"p": 1, "q": 2}}
    result = sectorc.describe(sunrise | {"kinematics": {"p^2": -1}}).integrate(rel=1e-13)

    def value(eps):
        dimension = 4 - 2 * eps
        index = 7 - dimension / 2
        return (
            exact.massless_bubble(-1, 4, 3, dimension)
            * mp.expjpi(index)
            * exact.massless_bubble(-1, index, 3, dimension)
        )

    assert_series(result, exact.series(value, 0, lowest=-2))
    assert result.record["evaluations"] < 100


@pytest.mark.parametrize(
    "change",
    [
        {"dimension": 4},
        {"dimension": 2},
        {"edges": [{"ends": [1, 2], "mass2": 1}, [1, 2], {"ends": [1, 2], "power": -1}]},
        {"edges": [{"ends": [1, 2], "mass2": 1}, {"ends": [1, 2], "mass2": 1}, [1, 2]]},
    ],
)
def test_what_is_not_regulated_or_not_a_bubble_is_left_alone(change):
    sunrise = {"edges": [{"ends": [1, 2], "mass2": 1, "power": 3}, [1, 2], [1, 2]], "legs": {"p": 1, "q": 2}}
    assert remarks_on(sunrise | {"kinematics": {"p^2": -1}})
    assert not remarks_on(sunrise | {"kinematics": {"p^2": -1}} | change)


@pytest.mark.filterwarnings("ignore:.*scaleless")
def test_random_graphs_agree_with_their_whole_selves():
    generator, tried = random.Random(5), 0
    while tried < 8:
        edges, legs = random_graphs.random_graph(generator, generator.choice([3, 4]), 2)
        edges = [(a, b, mass.replace("m", "2")) for a, b, mass in edges]
        graph = random_graphs.graph_form(edges, legs) | {"kinematics": dict.fromkeys(random_graphs.KINEMATICS, -1)}
        if remarks_on(graph):
            tried += 1
            integral = sectorc.describe(graph)
            assert_agree(*(integral.integrate(rel=1e-6, abs=1e-8, simplify=choice) for choice in (True, False)))


def test_a_spare_regulator_costs_nothing():
    def shapes(integral):
        terms = analysis_of(integral).terms
        return [(term.decomposition.exponents, term.decomposition.sectors) for term in terms]

    edges = [{"ends": [1, 2], "mass2": "z", "power": "1+n"}, {"ends": [2, 3], "mass2": "z", "power": "1+n/2"}, [3, 1]]
    own = {
        "regulators": ["n", "eps"],
        "edges": edges,
        "legs": {"p": 1, "q": 3, "r": 2},
        "kinematics": {"p^2": 0, "q^2": 0, "(p+q)^2": -1},
        "expand": {"in": "z", "order": 0},
        "point": {"z": 1e-3},
    }
    plain = json.loads(json.dumps(own).replace("+n/2", "").replace("+n", "")) | {"regulators": ["eps"]}
    assert shapes(sectorc.describe(own)) == shapes(sectorc.describe(plain))
    assert_agree(*(sectorc.describe(own).integrate(rel=1e-6, simplify=choice) for choice in (True, False)))
    for needed in ({"prefactor": "1/n"}, {"order": {"n": 1, "eps": 0}}):
        assert not pipeline.decompose_source(
            sectorc.describe(own | needed).source, BuildOptions()
        ).problem.is_simplified
