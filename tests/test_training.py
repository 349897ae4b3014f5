"""Trained contours and maps: many digits above a threshold, and the peaks that training must not hide."""

import json
import random
from dataclasses import replace

import pytest

import sectorc
from benchmarks import closed_forms as exact
from benchmarks.physical_families import TWO_TRIANGLES, physical_families
from benchmarks.references import references
from benchmarks.truncation import Honesty, ratios
from tests.support import EXAMPLES, assert_agree, assert_series, cli, example, result_of, run
from tests.test_examples import check

FAMILIES = {family.name: family for family in physical_families()}


@pytest.mark.parametrize("reference", references("precise"), ids=lambda r: r.label)
def test_many_digits_above_a_threshold(reference):
    """At a hundred times the tolerance of the benchmark, unless that is quick."""
    rel = reference.rel * (1 if reference.case in ("sunrise_physical", "banana") else 100)
    check(reference, sectorc.load(reference.file).integrate(reference.point, rel=rel), rel)


def test_errors_of_product_rules_hold_on_a_contour():
    """The small families of the study, with fewer digits, so that no clock stops a run."""
    quick = [replace(family, digits=8) for family in FAMILIES.values() if family.digits >= 12]
    found = Honesty.of([ratio for family in quick for ratio in ratios(family, 8, seconds=600)])
    assert found.holds, found


@pytest.mark.parametrize("seed", range(1, 9))
def test_no_map_hides_the_peaks_of_a_box_at_high_energy(seed):
    (reference,) = references("high_energy_box")
    check(reference, sectorc.load(reference.file).integrate(rel=1e-3, seed=seed), 1e-3)


@pytest.mark.parametrize("integrator", ["auto", "product"])
@pytest.mark.parametrize(
    ("point", "rel"),
    [
        ({"s": 9.20526003, "a": 2.27152273, "b": 6.81562248}, 1e-5),
        ({"s": 7.02552013, "a": 1.75613692 - 0.000838303045j, "b": 4.04352666}, 1e-3),
    ],
)
def test_a_thin_region_in_five_variables_is_not_missed(point, rel, integrator):
    family = FAMILIES["two triangles"]
    result = family.integral.integrate(point, rel=rel, integrator=integrator, simplify=False)
    assert_series(result, family.values_at(point))


@pytest.mark.parametrize("s", ["5", "5-I", "5+I", "300", "1/50"])
def test_constant_phases_agree_with_a_contour_that_bends(physical_box, s):
    assert "constant phases" in run(physical_box, f"s={s}", "--plan").stdout
    assert "constant phases" not in run(physical_box, f"s={s}", "--plan", "--deformation=0.9").stdout
    bent = result_of(physical_box, f"s={s}", "--rel=1e-6", "--deformation=0.9")
    for integrator in ("product", "lattice"):
        assert_agree(result_of(physical_box, f"s={s}", "--rel=1e-8", f"--integrator={integrator}"), bent)


@pytest.mark.parametrize("seed", range(6))
def test_constant_phases_on_random_polynomials(seed):
    """∫ x^(a−1) y^(b−1) (1 + u x + v y)^(−c) over a quadrant is a ratio of gamma functions."""
    generator = random.Random(seed)
    u, v = (
        generator.choice([-1, 1 - 1j, -1 - 1j, -2 - 0.25j]) * generator.randint(1, 40) / 8 if k <= seed % 2 else 1.5
        for k in range(2)
    )
    integral = sectorc.describe(
        {
            "variables": ["x", "y"],
            "domain": [0, "inf"],
            "integrand": "x^(-1+eps) * y^(-3/2+eps) * (1 + u*x + v*y)^(-5/2+eps)",
            "order": 1,
        }
    )

    def expected(eps):
        a, b, c = eps, eps - 0.5, 2.5 - eps
        gammas = exact.gamma(a) * exact.gamma(b) * exact.gamma(c - a - b) / exact.gamma(c)
        return gammas * (u + exact.BELOW) ** -a * (v + exact.BELOW) ** -b

    assert_series(integral.integrate({"u": u, "v": v}, rel=1e-8), exact.series(expected, 1))


def test_rules_on_a_contour_give_the_same_digits_on_any_threads_and_after_any_stop(tmp_path):
    """This run trains the contour for lattices, goes over to rules, and then smooths it for those."""
    command = ["run", EXAMPLES / "kite_physical.yaml", "--rel=1e-8", "--json"]
    alone = cli(*command, "--threads=1").stdout
    assert json.loads(alone)["options"]["integrator"] == "auto" and cli(*command, "--threads=3").stdout == alone
    (reference,) = references("kite_physical")
    for limit in ("0", *["1e-9"] * 12, *["0.08"] * 6):
        partial = cli(*command, "--checkpoint", tmp_path / "saved", f"--max-time={limit}", status=None).stdout
        assert not reference.disagreements(sectorc.Result.from_json(partial))
    assert cli(*command, "--checkpoint", tmp_path / "saved").stdout == alone


def test_the_effort_of_training_follows_the_precision():
    def operations(rel):
        done = cli("run", EXAMPLES / "five_mass_crossed_box.yaml", f"--rel={rel}", "--json", "--details")
        return json.loads(done.stdout)["history"][-1]["operations"]

    assert 20 * operations(0.3) < operations(1e-4) < 2e10


def test_a_warm_start_saves_work_and_survives_any_jump(tmp_path):
    family = FAMILIES["two triangles"]
    (tmp_path / "in.yaml").write_text(json.dumps(TWO_TRIANGLES))
    values = [30, 30.5, 31, 31.5, 32, -3, 400, 6, 31]
    (tmp_path / "points").write_text("\n".join(["s", *map(str, values)]))
    command = ["run", tmp_path / "in.yaml", "a=1", "b=2", "--points", tmp_path / "points", "--rel=1e-4", "--json"]
    cold, warm = (
        list(map(sectorc.Result.from_json, cli(*command, "--no-simplify", "--details", *more).stdout.splitlines()))
        for more in ([], ["--warm-start"])
    )
    for s, result in zip(values, warm, strict=True):
        assert_series(result, family.values(s, 1, 2))
    assert warm[0].coefficients == cold[0].coefficients and warm[1].record["options"]["warm_start"]
    spent = [sum(r.record["history"][-1]["operations"] for r in results[1:5]) for results in (cold, warm)]
    assert spent[1] < spent[0] / 1.5


def test_a_warm_start_needs_a_scan():
    assert "--warm-start needs --points" in cli("run", EXAMPLES / "overlap.yaml", "--warm-start", status=2).stderr


def test_rules_take_over_from_lattices_at_a_euclidean_point():
    """Lattices start, since the invariants are so unequal."""
    result = example("one_loop_box").integrate({"s": -3e9, "t": -2}, rel=1e-12)
    assert result.record["options"]["integrator"] == "auto"
    assert "integrator: lattice" in cli("inspect", EXAMPLES / "one_loop_box.yaml", "s=-3e9", "t=-2").stdout
    assert_series(result, exact.massless_box(-3e9, -2))


@pytest.mark.parametrize("integrator", ["auto", "product"])
def test_a_pinch_that_no_split_resolves_is_refused(integrator):
    integral = sectorc.describe({"variables": ["x"], "integrand": "((x-3/4)^2)^(-1/2+2*eps) * (2+x^(1/3))^(-1+eps)"})
    with pytest.raises(sectorc.InputError, match="Landau singularity"):
        integral.integrate(integrator=integrator)
