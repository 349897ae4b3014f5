import os
import random
import resource
import shutil
import signal
import subprocess
import time

import pytest

import sectorc
from tests.support import EXAMPLES, cli, result_of, run


def stopped(command, checkpoint, how, delay):
    """Stop the program a little after it has saved."""
    before = checkpoint.stat().st_mtime_ns if checkpoint.exists() else None
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        while process.poll() is None and (not checkpoint.exists() or checkpoint.stat().st_mtime_ns == before):
            time.sleep(0.002)
        time.sleep(delay)
        process.send_signal(how)
        return process.communicate()[0], process.returncode


def test_a_killed_run_resumes_to_the_same_digits(double_box, tmp_path):
    command, checkpoint = [double_box, "--rel=4e-7", "--json"], tmp_path / "saved"
    generator, statuses = random.Random(0), []
    for how in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL, signal.SIGTERM, signal.SIGKILL):
        statuses.append(
            stopped([*command, "--checkpoint", checkpoint], checkpoint, how, generator.uniform(0, 0.3) * len(statuses))[
                1
            ]
        )
    assert statuses[0] == -signal.SIGKILL
    assert run(*command, "--checkpoint", checkpoint, "--threads=3").stdout == run(*command).stdout


@pytest.mark.parametrize("extra", [["s=5", "--rel=1e-9"], ["--integrator=vegas", "--rel=3e-4"]])
def test_contours_and_grids_are_saved_too(physical_box, extra, tmp_path):
    saving = [physical_box, *extra, "--checkpoint", tmp_path / "saved"]
    assert not result_of(*saving, "--max-time=0", status=3).converged
    assert run(*saving, "--json").stdout == run(physical_box, *extra, "--json").stdout


def test_sigterm_saves_and_prints(double_box, tmp_path):
    command = [double_box, "--rel=1e-11", "--json", "--checkpoint", tmp_path / "saved"]
    output, status = stopped(command, tmp_path / "saved", signal.SIGTERM, 0.3)
    assert status == 3
    assert result_of(*command, "--max-time=0", status=3).coefficients == sectorc.Result.from_json(output).coefficients


def test_a_tighter_tolerance_builds_on_a_checkpoint(box, tmp_path):
    saving = [box, "--checkpoint", tmp_path / "saved"]
    first, tighter, looser = (result_of(*saving, f"--rel={rel}") for rel in (1e-7, 1e-9, 1e-3))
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
        (good.replace(b"format 1", b"format 2"), [box], "format"),
    ]:
        path.write_bytes(content)
        assert message in run(*command, "--checkpoint", path, status=2).stderr
        assert path.read_bytes() == content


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


@pytest.mark.skipif(not shutil.which("mpirun") and not os.environ.get("CI"), reason="MPI is not installed")
def test_ranks_give_the_digits_of_one_process(physical_box, tmp_path):
    cli("compile", EXAMPLES / "one_loop_box.yaml", "--physical", "--mpi", "-o", tmp_path / "mpi")
    environment = {
        **os.environ,
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_btl": "self,vader",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        "OMPI_MCA_oob_tcp_if_include": "lo",
    }
    for ranks, extra in (
        (2, ["s=5", "--rel=1e-7"]),
        (3, ["--integrator=vegas"]),
        (3, ["--points", EXAMPLES / "box_points.csv"]),
    ):
        checkpoint = ["--checkpoint", tmp_path / f"saved-{len(extra)}-{ranks}"]
        run(physical_box, *extra, *checkpoint, "--max-time=0", status=None)
        for more in ([], checkpoint):
            shared = run(
                "mpirun",
                "-n",
                ranks,
                tmp_path / "mpi" / "integrate",
                "--threads=1",
                "--json",
                *extra,
                *more,
                env=environment,
            )
            assert shared.stdout == run(physical_box, "--json", *extra).stdout
