import random
import resource
import signal

import pytest

import sectorc
from benchmarks.closed_forms import massless_box
from tests.support import EXAMPLES, assert_series, cli, result_of, run, stopped

LATTICE = "--integrator=lattice"


def test_a_killed_run_resumes_to_the_same_digits(double_box, tmp_path):
    command, checkpoint = [double_box, "--rel=4e-7", LATTICE, "--json"], tmp_path / "saved"
    generator, statuses = random.Random(0), []
    for how in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL, signal.SIGTERM, signal.SIGKILL):
        statuses.append(
            stopped([*command, "--checkpoint", checkpoint], checkpoint, how, generator.uniform(0, 0.3) * len(statuses))[
                1
            ]
        )
    assert statuses[0] == -signal.SIGKILL
    assert run(*command, "--checkpoint", checkpoint, "--threads=3").stdout == run(*command).stdout


@pytest.mark.parametrize(
    "extra", [["s=5", "--rel=1e-9"], ["s=5", "--rel=1e-9", "--contour=sector"], ["--integrator=vegas", "--rel=3e-4"]]
)
def test_contours_and_grids_are_saved_too(physical_box, extra, tmp_path):
    saving = [physical_box, *extra, "--checkpoint", tmp_path / "saved"]
    assert not result_of(*saving, "--max-time=0", status=3).converged
    assert run(*saving, "--json").stdout == run(physical_box, *extra, "--json").stdout


def test_sigterm_saves_and_prints(double_box, tmp_path):
    command = [double_box, "--rel=1e-11", LATTICE, "--json", "--checkpoint", tmp_path / "saved"]
    output, status = stopped(command, tmp_path / "saved", signal.SIGTERM, 0.3)
    assert status == 3
    assert result_of(*command, "--max-time=0", status=3).coefficients == sectorc.Result.from_json(output).coefficients


@pytest.mark.parametrize("integrator", ["product", "lattice"])
def test_a_tighter_tolerance_builds_on_a_checkpoint(box, integrator, tmp_path):
    saving = [box, "--integrator", integrator, "--checkpoint", tmp_path / "saved"]
    first, tighter, looser = (result_of(*saving, f"--rel={rel}") for rel in (1e-6, 1e-10, 1e-3))
    assert tighter.record["evaluations"] > first.record["evaluations"]
    assert looser.coefficients == tighter.coefficients


def test_a_wrong_or_damaged_checkpoint_is_refused_and_left(box, double_box, tmp_path):
    path = tmp_path / "saved"
    run(box, "--checkpoint", path)
    good = path.read_bytes()
    flipped = good[:-40] + bytes([good[-40] ^ 1]) + good[-39:]
    for content, command, message in [
        (good, [double_box], "another integral"),
        (good, [box, "s=-4"], "another point"),
        (good, [box, "--seed=5"], "another seed"),
        (good, [box, "--integrator=vegas"], "another integrator"),
        (flipped, [box], "damaged"),
        (good[:-9], [box], "damaged"),
        (b"", [box], "not a checkpoint"),
        (good.replace(b"format 2", b"format 3"), [box], "format"),
    ]:
        path.write_bytes(content)
        assert message in run(*command, "--checkpoint", path, status=2).stderr
        assert path.read_bytes() == content


def test_a_checkpoint_keeps_to_its_contour(physical_box, tmp_path):
    for made, other in (("sector", "shared"), ("shared", "sector")):
        saving = [physical_box, "s=5", "--checkpoint", tmp_path / made]
        first = result_of(*saving, f"--contour={made}")
        assert result_of(*saving) == first and first.record["contour"] == made
        assert "is for another" in run(*saving, f"--contour={other}", status=2).stderr


def test_a_failed_save_leaves_the_last_one(box, tmp_path):
    def no_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    run(box, "--checkpoint", tmp_path / "saved")
    good = (tmp_path / "saved").read_bytes()
    assert (
        "cannot write"
        in run(box, "--rel=1e-8", "--checkpoint", tmp_path / "saved", status=1, preexec_fn=no_room).stderr
    )
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [good]


def test_short_resumes_get_through_a_long_job(box, tmp_path):
    """Each has no time for more than the one item of work that it owes."""
    saving = [box, "--rel=1e-7", LATTICE, "--checkpoint", tmp_path / "saved", "--json"]
    evaluations = []
    while (done := run(*saving, "--max-time=1e-9", status=None)).returncode == 3:
        evaluations.append(sectorc.Result.from_json(done.stdout).record["evaluations"])
    assert len(evaluations) > 10 and evaluations == sorted(set(evaluations))
    unbroken = result_of(box, "--rel=1e-7", LATTICE)
    assert sectorc.Result.from_json(done.stdout).coefficients == unbroken.coefficients


def test_a_build_with_other_sectors_keeps_the_estimate_and_goes_on(box, tmp_path):
    """With t fixed, the slots and the unit are others too."""
    saving = [LATTICE, "--checkpoint", tmp_path / "saved"]
    cli("compile", EXAMPLES / "one_loop_box.yaml", "--fix", "t=-3", "--fix", "s=-3", "-o", tmp_path / "fixed")
    first = result_of(box, "t=-3", *saving, "--rel=1e-9")
    kept, tighter = (result_of(tmp_path / "fixed" / "integrate", *saving, f"--rel={rel}") for rel in (1e-9, 1e-12))
    assert kept.record["evaluations"] == first.record["evaluations"] < tighter.record["evaluations"]
    assert [c.value for c in kept.coefficients.values()] == pytest.approx(
        [c.value for c in first.coefficients.values()], rel=1e-15
    )
    assert_series(tighter, massless_box(-3, -3))
