"""Thousands of sectors: bundles that share tapes and maps, first estimates from a sample, and stopping."""

import itertools
import signal
import subprocess
import time

import pytest

import sectorc
from benchmarks.closed_forms import massless_box
from benchmarks.coverage import Coverage, pulls
from benchmarks.loops import zigzag
from benchmarks.references import references
from sectorc import pipeline
from sectorc.builds import Builds
from sectorc.options import BuildOptions, Kernels, Split
from sectorc.progress import silent
from sectorc.toolchain.workshop import workshop
from tests.support import EXAMPLES, assert_agree, assert_series, cli, example, result_of, run, stopped


def program_of(case):
    builds = Builds(example(case).source, BuildOptions(kernels=Kernels.NONE), silent)
    return builds.assign({}, [], is_scan=False).folders[0] / "integrate"


@pytest.mark.parametrize(
    ("case", "rel"),
    [
        ("three_loop_ladder", 2e-3),
        ("zigzag", 1e-4),
        ("four_loop_form_factor", 1e-3),
        ("four_loop_tadpole", 1e-2),
        ("triple_box", 1e-1),
    ],
)
def test_three_to_five_loops_need_no_kernel(case, rel):
    (reference,) = references(case)
    result = example(case).integrate(rel=rel)
    assert result.converged and not reference.disagreements(result)
    assert "integrand: kernel" not in run(program_of(case), "--plan").stdout


@pytest.mark.filterwarnings("ignore:.*region may be hidden")
@pytest.mark.parametrize(
    "reference",
    [
        references(case)[0]
        for case in (
            "planar_box",
            "power_divergence",
            "vacuum_numerator",
            "smooth_factors",
            "logarithm",
            "qed_vertex",
            "complex_mass_triangle",
            "dotted_bubble_physical",
            "lower_half_plane",
            "small_mass_box",
        )
    ],
    ids=lambda r: r.label,
)
def test_shared_tapes_take_every_kind_of_integrand(reference):
    result = sectorc.load(reference.file).integrate(reference.point, rel=1e-3, integrator="lattice", bundle="always")
    assert result.converged and not reference.disagreements(result)


@pytest.mark.parametrize("s", [5, -3e4, 2e3])
def test_constant_phases_and_unequal_invariants(s):
    result = example("one_loop_box").integrate({"s": s, "t": -2}, rel=1e-5, integrator="lattice", bundle="always")
    assert_series(result, massless_box(s, -2))


def test_a_numerator_as_derivatives(monkeypatch):
    monkeypatch.setattr("sectorc.physics.auxiliaries._is_cheaper", lambda *_: True)
    box = {
        "loop_momenta": ["k"],
        "external_momenta": ["p", "q"],
        "propagators": ["k^2-1", "(k+p)^2-1", "(k-q)^2"],
        "numerator": "(k.p)^2*(k.q)",
        "kinematics": {"p^2": 7, "q^2": -1, "p.q": -2},
    }
    bundled = sectorc.describe(box).integrate(rel=1e-5, bundle="always")
    assert_agree(bundled, sectorc.describe(box).integrate(rel=1e-4, contour="sector"))


def test_rules_can_take_a_whole_bundle_over():
    """Lattices start, since the invariants are so unequal."""
    result = example("one_loop_box").integrate({"s": -3e9, "t": -2}, rel=1e-12, bundle="always")
    assert "shared tapes" in run(program_of("one_loop_box"), "s=-3e9", "t=-2", "--plan", "--bundle=always").stdout
    assert result.record["options"]["integrator"] == "auto"
    assert_series(result, massless_box(-3e9, -2))


def test_a_first_estimate_has_a_sample_of_the_sectors_and_an_honest_error():
    record = result_of(program_of("zigzag"), "--max-time=0", "--details", status=3).record
    assert sum(share["sectors"] for share in record["sectors"]) > 20 * 50
    assert record["evaluations"] < 4 * 59 * 7264
    found = Coverage.of([pull for r in references("zigzag", "three_loop_ladder") for pull in pulls(r, None, range(8))])
    assert found.worst < 4 and found.median > 0.3, found


def test_the_work_hardly_grows_with_the_sectors():
    """From 1,744 sectors and 145 terms of F to 21,825 and 647."""
    small, large = (
        result_of(program_of(case), "--max-time=0", "--details", status=3).record["history"][0]["operations"]
        for case in ("three_loop_ladder", "four_loop_ladder")
    )
    assert large < 2.5 * small


def test_the_zigzag_theorem_as_the_benchmark_has_it():
    for loops in (2, 3, 4):
        description, value = zigzag(loops)
        assert_series(sectorc.describe(description).integrate(rel=1e-4), {0: value})


def test_digits_depend_on_no_thread_and_no_stop(tmp_path):
    command, saved = [program_of("three_loop_ladder"), "--rel=1e-3", "--json"], tmp_path / "saved"
    for how, delay in ((signal.SIGKILL, 0), (signal.SIGTERM, 0.2), (signal.SIGINT, 0.1)):
        stopped([*command, "--checkpoint", saved], saved, how, delay)
    assert run(*command, "--checkpoint", saved, "--threads=3").stdout == run(*command, "--threads=1").stdout


def test_a_signal_before_any_estimate_ends_the_run():
    """With a tape for each sector, the first estimate is minutes away."""
    command = [program_of("four_loop_ladder"), "--bundle=never", "--threads=1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        output, said = process.communicate()
    assert (process.returncode, output, said) == (1, "", "interrupted before there was a first estimate\n")


def test_a_curved_pinch_on_a_face_is_found_among_thousands_of_sectors(tmp_path):
    pairs = enumerate(itertools.combinations("abcdw1", 2), 2)
    spectators = "*".join(f"({u}+{k}*{v})^(-1/2+eps)" for k, (u, v) in pairs)
    options = BuildOptions(physical=True, kernels=Kernels.NONE, split=Split.NEVER)
    for name, lift, status in (("pinched", "", 2), ("lifted", "-1/10", 3)):
        integrand = f"(((x-2)^2+(y-2)^2-1)^2 + w*(x-y) {lift})^(-2+eps) * {spectators}"
        integral = sectorc.describe({"variables": list("xywabcd"), "domain": [0, "inf"], "integrand": integrand})
        (folder := tmp_path / name).mkdir()
        with workshop(False, 2, for_fortran=False) as shop:
            shop.assemble(
                pipeline.tabulate(pipeline.decompose_source(integral.source, options), options), folder, silent
            )
        assert "shared tapes" in run(folder / "integrate", "--plan", "--bundle=always").stdout
        said = run(folder / "integrate", "--max-time=0", "--bundle=always", status=status).stderr
        assert ("the point is on a Landau singularity" in said) == (name == "pinched")


def test_an_unknown_way_to_bundle_is_refused():
    assert "auto, always or never" in run(program_of("overlap"), "--bundle=some", status=2).stderr
    assert "invalid choice" in cli("run", EXAMPLES / "overlap.yaml", "--bundle=some", status=2).stderr
