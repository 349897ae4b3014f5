"""Time and memory against the project's budgets, and how builds and kernels scale. Run it on an idle machine.

python -m benchmarks.budgets [budgets] [scaling]
"""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.kernels import core_rates, unvectorised_loops
from benchmarks.measure import EXAMPLES, Measured, measure, median_of, print_table, sectorc
from benchmarks.references import Reference, references
from sectorc import Result

FROM_FILE = [
    ("planar_box", 1e-4, 10, 2000),
    ("box_box_triangle", 1e-2, 90, 2000),
    ("box_inverse_propagator", 1e-4, 20, 2000),
    ("three_loop_vertex", 1e-4, 20, 2000),
    ("four_loop_form_factor", 1e-3, 600, 4000),
    ("six_loop_propagator", 1e-3, 600, 4000),
]
SCALING = [
    "one_loop_box",
    "planar_box",
    "planar_box_1m",
    "mercedes_star",
    "box_box_triangle",
    "six_loop_propagator",
    "four_loop_form_factor",
]


def _checked_run(reference: Reference, rel: float, cache: Path) -> Measured:
    run = sectorc("run", reference.file, *reference.arguments, f"--rel={rel}", "--json", cache=cache)
    reference.checked(run.output)
    return run


def _row(what: str, used: float, budget: float, unit: str) -> list[object]:
    return [what, f"{used:.3g} {unit}", f"{budget} {unit}", f"{used / budget:.2f}"]


def budget_rows(scratch: Path) -> Iterator[list[object]]:
    cache, largest = scratch / "cache", 0.0
    for case, rel, seconds, megabytes in FROM_FILE:
        shutil.rmtree(cache, ignore_errors=True)
        run = _checked_run(references(case)[0], rel, cache)
        yield _row(f"{case}, from file to {rel:.0e} with an empty cache", run.seconds, seconds, "s")
        if megabytes > 2000:
            yield _row("its largest process", run.megabytes, megabytes, "MB")
        else:
            largest = max(largest, run.megabytes)
    yield _row("the largest process in the first four", largest, 2000, "MB")
    shutil.rmtree(cache)
    yield _row(
        "the paper's twelve results to 1e-06, with an empty cache",
        sum(_checked_run(r, 1e-6, cache).seconds for r in references("paper") if r.in_paper),
        60,
        "s",
    )
    sectorc("compile", EXAMPLES / "planar_box.yaml", "-o", scratch / "box", cache=cache)
    alone = median_of(measure([scratch / "box" / "integrate"]) for _ in range(9))
    cached = median_of(sectorc("run", EXAMPLES / "planar_box.yaml", cache=cache) for _ in range(9))
    yield _row("what a cached `sectorc run` adds to the binary", cached.seconds - alone.seconds, 0.3, "s")
    yield _row(
        "the binary for planar_box, to 1e-07",
        measure([scratch / "box" / "integrate", "--rel=1e-7"]).megabytes,
        100,
        "MB",
    )


def scaling_rows(scratch: Path) -> Iterator[list[object]]:
    sectorc("compile", EXAMPLES / "overlap.yaml", "-o", scratch / "warm", cache=scratch / "cache")
    rates = core_rates(scratch)
    for case in SCALING:
        file, folder = EXAMPLES / f"{case}.yaml", scratch / case
        build = sectorc("compile", file, "--no-simplify", "-o", folder, cache=scratch / "cache")
        sectors = re.findall(r"and (\d+) after merging", sectorc("inspect", file, "--no-simplify").output)[0]
        kernels = (folder / "src" / "integral_1.f90").read_text().count("procedure(real_kernel)")
        loops, missed = unvectorised_loops(folder)
        run = measure(
            [
                folder / "integrate",
                "--integrator=lattice",
                "--bundle=never",
                "--rel=1e-10",
                "--max-time=3",
                "--threads=1",
                "--json",
                "--details",
            ],
            allowed=(0, 3),
        )
        record = Result.from_json(run.output).record
        last = max(record["history"], key=lambda entry: entry["operations"])
        yield [
            case,
            sectors,
            kernels,
            build.seconds,
            f"{loops - len(missed)} of {loops}",
            1e9 * last["seconds"] / record["evaluations"],
            f"{last['operations'] / last['seconds'] / rates['peak']:.0%}",
        ]
    print(
        f"\nOne core: {rates['peak'] / 1e9:.1f} Gflop/s at its peak; "
        f"{1e9 / rates['own_log']:.2f} ns for our logarithm, "
        f"{1e9 / rates['library_log']:.2f} ns for the C library's vector one."
    )


def main() -> None:
    tables = {
        "budgets": (["", "measured", "budget", "ratio"], budget_rows),
        "scaling": (
            ["integral", "sectors", "kernels", "build, s", "loops vectorised", "ns a point", "of peak"],
            scaling_rows,
        ),
    }
    for name in sys.argv[1:] or tables:
        with tempfile.TemporaryDirectory() as scratch:
            print_table(tables[name][0], tables[name][1](Path(scratch)))


if __name__ == "__main__":
    main()
