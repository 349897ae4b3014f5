"""The two promises: what a release stored still opens, and what was written against it still runs."""

import csv
import dataclasses
import inspect
import json
import shutil

import pytest

import sectorc
from benchmarks.closed_forms import massless_box
from benchmarks.references import references
from sectorc.cli.scan_file import read_scan
from tests.support import EXAMPLES, ROOT, assert_agree, assert_series, cli, run

FIRST, SECOND = (ROOT / "tests" / "released" / commit for commit in ("20156b8", "79184c5"))
BOX = EXAMPLES / "one_loop_box.yaml"
ELSEWHERE = {
    "amplitude": EXAMPLES / "bubbles" / "amplitude.yaml",
    "pentagon_masters": ROOT.parent / "shared" / "cases" / "pentagon_masters.yaml",
}
CHECKPOINTS = {
    FIRST / "planar_box": (1e-5, []),
    FIRST / "massive_vertex_physical": (1e-3, []),
    FIRST / "four_photon_amplitude": (1e-5, []),
    FIRST / "three_loop_vertex": (1e-3, ["--integrator", "vegas"]),
    SECOND / "planar_box": (1e-5, []),
    SECOND / "qed_vertex": (1e-3, []),
    SECOND / "top_pair_box": (1e-2, []),
    SECOND / "small_mass_box": (1e-4, []),
    SECOND / "two_regulators": (1e-6, []),
    SECOND / "coulomb_triangle": (1e-6, []),
    SECOND / "amplitude": (1e-6, []),
    SECOND / "pentagon_masters": (1e-3, []),
}
SHARED_FLAGS = (
    "--rel --abs --max-time --threads --seed --json --format --points --checkpoint --integrator --by-primary "
    "--deformation --details --contour"
)
FLAGS = {
    "run": SHARED_FLAGS + " --strategy --physical --depfile --report",
    "compile": "--strategy --output --physical --fix --mpi --library --jobs --contour",
    "check": "--rel --max-time --json",
    "import": "--output",
    "inspect": "--strategy --sector",
    "poles": "--strategy --format --json --count",
    "plot": "--output --x",
    "makefile": "--help",
}
SIGNATURES = {
    sectorc.load: "path",
    sectorc.describe: "description name",
    sectorc.Description.compile: "self folder strategy physical fix mpi library contour",
    sectorc.Description.integrate_all: "self point strategy options",
    sectorc.Compiled.integrate_all: "self point options",
    sectorc.Result.series: "self powers",
    sectorc.Result.expansion: "self powers",
    sectorc.Description.integrate: "self point strategy options",
    sectorc.Compiled: "folder",
    sectorc.Compiled.integrate: "self point options",
    sectorc.Result.from_json: "text place",
    sectorc.Result.to_sympy: "self errors",
    sectorc.Result.to_json: "self",
    sectorc.Coefficient: "value error",
}


def assert_has_the_shape_of(new, old):
    """Every key is still there, with a value of the same type."""
    assert type(new) is type(old)
    if isinstance(old, dict):
        for key, value in old.items():
            assert_has_the_shape_of(new[key], value)
    elif isinstance(old, list):
        assert len(new) == len(old)
        for pair in zip(new, old):
            assert_has_the_shape_of(*pair)


def results_in(text):
    return [sectorc.Result.from_json(line) for line in text.splitlines()]


@pytest.mark.parametrize("path", CHECKPOINTS, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_stored_checkpoint_gives_its_result_and_goes_on(path, tmp_path):
    (rel, extra), file = CHECKPOINTS[path], ELSEWHERE.get(path.name, EXAMPLES / f"{path.name}.yaml")
    results = results_in(path.with_suffix(".json").read_text())
    if not file.exists():
        pytest.skip("its input belongs to other authors")
    command = [
        "run",
        file,
        *extra,
        "--checkpoint",
        shutil.copy(path.with_suffix(".saved"), tmp_path),
        "--json",
        "--rel",
    ]
    for stored, again, tighter in zip(
        results, *(results_in(cli(*command, r).stdout) for r in (rel, rel / 3)), strict=True
    ):
        assert_has_the_shape_of(again.record, stored.record)
        for key in stored.record.keys() - {"version", "options"}:
            assert again.record[key] == stored.record[key], key
        assert stored.record["options"].items() <= again.record["options"].items()
        assert tighter.record["evaluations"] >= stored.record["evaluations"]
        assert_agree(tighter, stored)
        assert not any(reference.disagreements(tighter) for reference in references(path.name)[:1])


@pytest.mark.parametrize(
    ("name", "file"),
    [("stopped_qed_vertex", EXAMPLES / "qed_vertex.yaml"), ("stopped_sum", SECOND / "stopped_sum.yaml")],
)
def test_a_run_that_was_stopped_keeps_its_estimate_until_there_is_a_better(name, file, tmp_path):
    (stored,) = results_in((SECOND / f"{name}.json").read_text())
    command = ["run", file, "--json", "--checkpoint", shutil.copy(SECOND / f"{name}.saved", tmp_path)]
    for _ in ("from format 1.1", "from format 2"):
        (kept,) = results_in(cli(*command, "--rel=1e-15", "--max-time=0", status=3).stdout)
        assert kept.coefficients == stored.coefficients
    (better,) = results_in(cli(*command, "--rel=1e-3").stdout)
    assert better.converged and abs(better[0].value - stored[0].value) < 5 * abs(stored[0].error)


@pytest.mark.filterwarnings("ignore:.*Landau singularity")
@pytest.mark.parametrize("name", ["whole_bubble", "multiplied"])
def test_format_1_is_recognised_where_the_integral_is_now_rewritten(name, monkeypatch, tmp_path):
    monkeypatch.setattr("sectorc.physics.auxiliaries._is_cheaper", lambda *_: True)
    (stored,) = results_in((SECOND / f"{name}.json").read_text())
    integral, saved = sectorc.load(SECOND / f"{name}.yaml"), shutil.copy(SECOND / f"{name}.saved", tmp_path)
    assert integral.integrate(checkpoint=saved).coefficients == stored.coefficients
    assert_agree(integral.integrate(checkpoint=saved, rel=1e-7), stored)


def test_a_wrong_result_in_a_stored_checkpoint_is_not_kept(tmp_path):
    saved = shutil.copy(SECOND / "wrong_root.saved", tmp_path)
    with pytest.warns(sectorc.IntegrationWarning, match="does not confirm"):
        result = sectorc.load(SECOND / "wrong_root.yaml").integrate(checkpoint=saved)
    assert_series(result, {0: 2 * 3**0.5 * (2**0.5 - 1)})


def test_a_stored_checkpoint_of_another_integral_is_refused(tmp_path):
    (file := tmp_path / "other.yaml").write_text((EXAMPLES / "planar_box.yaml").read_text() + "dimension: 4-4*eps\n")
    saved = shutil.copy(SECOND / "planar_box.saved", tmp_path)
    assert "is for another integral" in cli("run", file, "--checkpoint", saved, status=2).stderr


def test_a_stored_expansion_opens_and_keeps_its_columns():
    (result,), failed = read_scan(SECOND / "small_mass_box.csv")
    assert not failed and not references("small_mass_box")[0].disagreements(result)
    now = cli("run", EXAMPLES / "small_mass_box.yaml", "--format", "csv").stdout
    old, new = (list(csv.DictReader(t.splitlines())) for t in ((SECOND / "small_mass_box.csv").read_text(), now))
    assert list(new[0])[: len(old[0])] == list(old[0]) and [r["term"] for r in new] == [r["term"] for r in old]


@pytest.mark.parametrize("name", ["scan.jsonl", "scan.csv"])
def test_a_stored_scan_opens_whole(name, tmp_path):
    results, failed = read_scan(FIRST / name)
    assert (len(results), failed) == (3, 0)
    for result in results:
        assert_series(result, massless_box(*(value.real for value in result.point.values())))
    cli("plot", FIRST / name, "-o", tmp_path / "scan.png", "-x", "s")
    assert (tmp_path / "scan.png").read_bytes().startswith(b"\x89PNG")


def test_a_scan_keeps_its_keys_and_columns():
    command = ["run", BOX, "--points", FIRST / "points.csv"]
    lines = cli(*command, "--json").stdout.splitlines()
    for new, old in zip(lines, (FIRST / "scan.jsonl").read_text().splitlines(), strict=True):
        assert_has_the_shape_of(json.loads(new), json.loads(old))
        assert json.loads(new)["input_hash"] == json.loads(old)["input_hash"]
        assert_agree(sectorc.Result.from_json(new), sectorc.Result.from_json(old))
    old = next(csv.reader((FIRST / "scan.csv").read_text().splitlines()))
    assert next(csv.reader(cli(*command, "--format", "csv").stdout.splitlines()))[: len(old)] == old


@pytest.mark.parametrize("command", FLAGS)
def test_commands_keep_their_flags(command):
    assert set(FLAGS[command].split()) <= set(cli(command, "--help").stdout.replace(",", " ").split())


def test_the_binary_keeps_its_flags(box):
    assert set(SHARED_FLAGS.split()) <= set(run(box, "--help").stdout.replace(",", " ").split())
    assert run(box, "--version").stdout == cli("--version").stdout == f"sectorc {sectorc.__version__}\n"


def test_python_keeps_its_names():
    for function, names in SIGNATURES.items():
        assert list(inspect.signature(function).parameters)[: len(names.split())] == names.split()
    fields = [field.name for field in dataclasses.fields(sectorc.Result)]
    assert fields[:5] == ["name", "converged", "point", "coefficients", "record"]
    assert issubclass(sectorc.InputError, sectorc.SectorcError) and sectorc.InputError.status == 2
    assert issubclass(sectorc.ToolchainError, sectorc.SectorcError) and sectorc.ToolchainError.status == 1
    assert issubclass(sectorc.IntegrationWarning, UserWarning)


def test_python_keeps_its_options(tmp_path):
    options = {"rel": 1e-4, "abs": 1e-9, "max_time": 500.0, "integrator": "lattice", "deformation": 0.9}
    result = sectorc.load(BOX).integrate(
        {"s": 5}, strategy="iterative", seed=3, threads=1, checkpoint=tmp_path / "saved", **options
    )
    assert_series(result, massless_box(5, -2))
    assert options.items() <= result.record["options"].items() and result.record["seed"] == 3
