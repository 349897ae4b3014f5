"""One contour for all sectors, against the contour for each sector, closed forms, and other sizes of itself."""

import json
import random
import struct

import mpmath as mp
import pytest

import sectorc
from benchmarks import closed_forms as exact
from benchmarks.random_graphs import graph_form
from benchmarks.references import references
from tests.support import EXAMPLES, assert_agree, assert_series, cli, example, result_of, run
from tests.test_examples import check
from tests.test_physical import BUBBLE

GRAPHS = {
    "triangle": [(0, 1), (1, 2), (2, 0)],
    "sunrise": [(0, 1), (0, 1), (0, 1)],
    "ice cream cone": [(0, 1), (1, 2), (2, 0), (0, 1)],
    "kite with three legs": [(0, 1), (0, 3), (1, 3), (1, 2), (2, 3)],
}


def random_point(generator, lines, widths):
    """Masses of any size, and invariants on both sides of the thresholds and the anomalous ones."""
    point = {f"m{k}": round(10 ** generator.uniform(-1.5, 0.5), 4) for k in range(lines)}
    if widths:
        point["m0"] -= 0.05j
    return point | {name: round(generator.uniform(-10, 40), 3) for name in "abc"}


@pytest.mark.parametrize("name", GRAPHS)
def test_random_massive_graphs_at_random_points(name):
    edges = [(*ends, f"m{k}") for k, ends in enumerate(GRAPHS[name])]
    vertices = 1 + max(map(max, GRAPHS[name]))
    integral = sectorc.describe(graph_form(edges, [0, 1, min(2, vertices - 1)]) | {"prefactor": "1 + 0*(a + b + c)"})
    generator, contours = random.Random(name), set()
    for seed in range(8):
        point = random_point(generator, len(edges), widths=seed % 4 == 3)
        shared = integral.integrate(point, seed=seed, rel=1e-4)
        contours.add(shared.record["contour"])
        assert_agree(shared, integral.integrate(point, seed=seed, contour="sector", rel=3e-3))
        assert_agree(shared, integral.integrate(point, seed=seed, deformation=generator.choice([0.5, 2, 30])))
    assert "shared" in contours and "sector" not in contours


@pytest.mark.parametrize("reference", references("collider", "physical_double_boxes"), ids=lambda r: r.label)
def test_collider_integrals(reference):
    rel = min(30 * reference.rel, 0.03)
    result = sectorc.load(reference.file).integrate(reference.point, rel=rel)
    check(reference, result, rel)
    assert result.record["contour"] == "shared"


@pytest.mark.parametrize("power", ["-2", "-3", "-5/2", "-1/2"])
def test_power_divergences(power):
    integral = sectorc.describe(
        {
            "variables": ["x", "y"],
            "integrand": f"x^({power}+eps) * y^(-1+2*eps) * (1+x)^2 * (a - x - 2*y)^(-1/2-eps)",
            "order": 0,
        }
    )
    shared, own = (integral.integrate({"a": 0.7}, rel=1e-5, contour=contour) for contour in ("shared", "sector"))
    assert (shared.record["contour"], own.record["contour"]) == ("shared", "sector")
    assert_agree(shared, own)


def test_a_raised_massless_line_has_a_closed_form():
    """Its power divergence needs the second derivative of the Jacobian."""
    edges = [{"ends": [1, 2], "power": 4}, {"ends": [1, 2], "mass": 1}]
    result = sectorc.describe({**BUBBLE, "edges": edges, "order": 1}).integrate({"s": 3}, rel=1e-8)

    def expected(eps):
        h = 2 - eps
        return -mp.gamma(5 - h) * mp.gamma(h - 4) / mp.gamma(h) * mp.hyp2f1(5 - h, 4, h, 3 - exact.BELOW * 1e15)

    assert_series(result, exact.series(expected, 1))


def test_three_loops():
    edges = [{"ends": [k, k + 1], "mass2": mass} for k in range(3) for mass in (1, k + 1)]
    chain = sectorc.describe({"edges": edges, "legs": {"p": 0, "q": 3}, "kinematics": {"p^2": 7}, "order": -2})
    finite_parts = sum(exact.massive_bubble(7, 1, mass)[0] for mass in (1, 2, 3))
    assert_series(chain.integrate(rel=1e-4, simplify=False), {-3: 1, -2: finite_parts})


def test_a_sum_of_integrals_above_and_below_their_thresholds():
    terms = [
        {"coefficient": c, "integral": {**BUBBLE, "definitions": {"a": a, "b": 1}}}
        for c, a in ((1, 1), (-2, 3), (3, 30))
    ]
    expected = {k: sum(c * exact.massive_bubble(9, a, 1)[k] for c, a in ((1, 1), (-2, 3), (3, 30))) for k in (-1, 0)}
    assert_series(sectorc.describe({"sum": terms}).integrate({"s": 9}, rel=1e-8), expected)


def test_what_cannot_share_a_contour_gets_one_for_each_sector():
    integral = sectorc.describe({"variables": ["x", "y"], "integrand": "1/((x - 1/4)*(y - 2/3))"})
    result = integral.integrate(rel=1e-7)
    assert result.record["contour"] == "sector"
    assert_series(result, {0: (mp.log(3) + 1j * mp.pi) * (-mp.log(2) + 1j * mp.pi)})


@pytest.fixture(scope="module")
def vertex():
    """The command for an integral whose contour is tuned between rounds."""
    return ["run", EXAMPLES / "massive_vertex_physical.yaml", "--rel=1e-4", "--json"]


def test_digits_do_not_depend_on_threads_rows_or_resumes(vertex, tmp_path):
    alone = cli(*vertex, "--threads=1").stdout
    assert cli(*vertex, "--threads=3").stdout == alone
    (tmp_path / "points").write_text("s\n11\n9\n")
    row = json.loads(cli(*vertex, "--points", tmp_path / "points").stdout.splitlines()[1])
    assert row["coefficients"] == json.loads(alone)["coefficients"]
    (reference,) = references("massive_vertex_physical")
    for limit in ("0", *["1e-9"] * 6, "0.1", "0.1"):
        partial = cli(*vertex, "--checkpoint", tmp_path / "saved", f"--max-time={limit}", status=None).stdout
        assert not reference.disagreements(sectorc.Result.from_json(partial))
    assert cli(*vertex, "--checkpoint", tmp_path / "saved").stdout == alone


def with_checksum(content):
    total = len(content)
    for (word,) in struct.iter_unpack("Q", content + b" " * (-len(content) % 8)):
        total = (total + (word + 1) * 0x9E3779B97F4A7C15) % 2**64
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            total = (total ^ total >> shift) * factor % 2**64
    return content + struct.pack("Q", total)


@pytest.mark.parametrize("integrator", ["lattice", "product"])
@pytest.mark.parametrize("tilt", [-1.2, 3.9])
def test_a_contour_that_has_crossed_a_singularity_gives_no_number(physical_box, tilt, integrator, tmp_path):
    """Training would never choose such a contour, so it is put into a checkpoint."""
    saved = tmp_path / "saved"
    command = [physical_box, "s=5", "--rel=1e-9", "--deformation=0.99", f"--integrator={integrator}"]
    result_of(*command, "--checkpoint", saved, "--max-time=0", status=3)

    def contents():
        """The numbers about the tuning start with the deformation. Eleven on, the shape starts with log λ."""
        *header, body = saved.read_bytes().split(b"\n", 9)
        numbers = list(struct.unpack(f"{len(body) // 8 - 1}d", body[:-8]))
        return header, numbers, numbers.index(0.99)

    header, numbers, tuning = contents()
    shrinks, budget, shape = tuning + 1, tuning + 3, tuning + 11
    # After 4 scalars, the box has 16 numbers for the metric, 4 + 2 for the weights, and then the shift.
    shift = shape + 26
    assert numbers[shrinks] == 0 and not any(numbers[shape + 4 : shift + 4])
    numbers[budget], numbers[shape], numbers[shift : shift + 4] = 0, -1.5, [tilt, -tilt] * 2
    saved.write_bytes(with_checksum(b"\n".join([*header, struct.pack(f"{len(numbers)}d", *numbers)])))
    assert_series(result_of(*command, "--checkpoint", saved), exact.massless_box(5, -2))
    _, numbers, tuning = contents()
    assert numbers[tuning + 1] > 0


def test_a_large_build_has_real_kernels_only_and_names_the_flag(tmp_path):
    folder = example("hexatriangle").compile(tmp_path / "b").folder
    sources = "".join(path.read_text() for path in folder.glob("src/sectors_*.f90"))
    assert sources.count("\nsubroutine sector_") > 50 and "deformed" not in sources
    check(references("hexatriangle")[0], result_of(folder / "integrate"), 1e-3)
    assert "compile with --contour sector" in run(folder / "integrate", "--contour=sector", status=2).stderr


@pytest.mark.parametrize(("case", "budget"), [("higgs_pair_box", 3600), ("top_pair_box", 13000)])
def test_operation_counts_stay_bounded(case, budget):
    record = json.loads(cli("run", EXAMPLES / f"{case}.yaml", "--max-time=0", "--details", "--json", status=3).stdout)
    assert record["history"][0]["operations"] / record["evaluations"] < 2 * budget
