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

STORED = ROOT / "tests" / "released" / "0.1.0"
BOX = EXAMPLES / "one_loop_box.yaml"
CHECKPOINTS = {
    "planar_box": (1e-5, []),
    "massive_vertex_physical": (1e-3, []),
    "four_photon_amplitude": (1e-5, []),
    "three_loop_vertex": (1e-3, ["--integrator", "vegas"]),
}
SHARED_FLAGS = (
    "--rel --abs --max-time --threads --seed --json --format --points --checkpoint --integrator --by-primary "
    "--deformation --details"
)
FLAGS = {
    "run": SHARED_FLAGS + " --strategy --physical --depfile --report",
    "compile": "--strategy --output --physical --fix --mpi --library --jobs",
    "inspect": "--strategy --sector",
    "poles": "--strategy --format --json --count",
    "plot": "--output --x",
    "makefile": "--help",
}
SIGNATURES = {
    sectorc.load: "path",
    sectorc.describe: "description name",
    sectorc.Description.compile: "self folder strategy physical fix mpi library",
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


@pytest.mark.parametrize("case", CHECKPOINTS)
def test_a_stored_checkpoint_gives_its_result_and_goes_on(case, tmp_path):
    rel, extra = CHECKPOINTS[case]
    saved = shutil.copy(STORED / f"{case}.saved", tmp_path)
    command = ["run", EXAMPLES / f"{case}.yaml", *extra, "--checkpoint", saved, "--json", "--rel"]
    stored = sectorc.Result.from_json((STORED / f"{case}.json").read_text())
    again, tighter = (sectorc.Result.from_json(cli(*command, r).stdout) for r in (rel, rel / 3))
    assert_has_the_shape_of(again.record, stored.record)
    for key in stored.record.keys() - {"version", "options"}:
        assert again.record[key] == stored.record[key], key
    assert stored.record["options"].items() <= again.record["options"].items()
    assert tighter.converged and tighter.record["evaluations"] >= stored.record["evaluations"]
    assert not references(case)[0].disagreements(tighter)


@pytest.mark.parametrize("name", ["scan.jsonl", "scan.csv"])
def test_a_stored_scan_opens_whole(name, tmp_path):
    results, failed = read_scan(STORED / name)
    assert (len(results), failed) == (3, 0)
    for result in results:
        assert_series(result, massless_box(*(value.real for value in result.point.values())))
    cli("plot", STORED / name, "-o", tmp_path / "scan.png", "-x", "s")
    assert (tmp_path / "scan.png").read_bytes().startswith(b"\x89PNG")


def test_a_scan_keeps_its_keys_and_columns():
    command = ["run", BOX, "--points", STORED / "points.csv"]
    lines = cli(*command, "--json").stdout.splitlines()
    for new, old in zip(lines, (STORED / "scan.jsonl").read_text().splitlines(), strict=True):
        assert_has_the_shape_of(json.loads(new), json.loads(old))
        assert json.loads(new)["input_hash"] == json.loads(old)["input_hash"]
        assert_agree(sectorc.Result.from_json(new), sectorc.Result.from_json(old))
    old = next(csv.reader((STORED / "scan.csv").read_text().splitlines()))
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
