"""Three to six loops: beside the latest release and pySecDec, in one run, on an otherwise idle machine."""

import argparse
import json
import math
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mpmath

from benchmarks.collider import SEEDS, from_file
from benchmarks.measure import EXAMPLES, Measured, bounded, mean_ratio, measure, median_of, print_table, sectorc
from benchmarks.peer import Peer
from benchmarks.references import references
from benchmarks.release import LATEST, Release
from sectorc import Result

TABLES = ("release", "peer", "sectors", "decomposition")
WITH_PEER = {"form_factor_a94": False, "three_loop_ladder": True}
# As the command line does it. The best of a few runs leaves out what is imported on the way.
_DECOMPOSING = """
import gc, sys, timeit
from pathlib import Path
from sectorc.decompose.analysis import analyse
from sectorc.frontend.problem import read_problem
from sectorc.frontend.source import read_source
gc.set_threshold(100_000, 20, 100)
problem = read_problem(read_source(Path(sys.argv[1])))
print(min(timeit.repeat(lambda: analyse(problem, "geometric"), "import gc; gc.enable()", repeat=5, number=1)))
"""


def beside_the_release(release: Release, cap: float, cache: Path) -> Iterator[list[object]]:
    """A run that ends short of its precision gives a bound too."""
    ratios = []
    for r in references("loops"):
        ours = median_of(from_file(r, r.rel, seed, cache) for seed in SEEDS)
        theirs = release.from_file(r.file, f"--rel={r.rel}", cap=cap)
        seconds, reached = min(theirs.seconds, cap), theirs.status == 0
        ratios.append((seconds / ours.seconds, reached))
        first = Result.from_json(ours.output).record["history"][0]["seconds"]
        yield [
            *(r.case, f"{r.rel:.0e}", bounded(seconds, reached), ours.seconds, bounded(*ratios[-1], "×")),
            *(first, round(ours.megabytes)),
        ]
    yield ["geometric mean", "", "", "", mean_ratio(ratios), "", ""]


def beside_the_peer(cap: float, cache: Path) -> Iterator[list[object]]:
    for r in references(*WITH_PEER):
        peer = Peer(r.case, contour=WITH_PEER[r.case], build_cap=cap)
        ours = median_of(from_file(r, r.rel, seed, cache) for seed in SEEDS)
        seconds, reached = peer.cost.generate_seconds + peer.cost.compile_seconds, peer.cost.is_finished
        if reached:
            theirs, series = peer.integrate(r.rel, r.rel * r.scale / 1000, cap)
            seconds, reached = seconds + theirs.seconds, r.relative_error(series) <= 1.05 * r.rel
        yield [r.case, bounded(seconds, reached), ours.seconds, bounded(seconds / ours.seconds, reached, "×")]


def zigzag(loops: int) -> tuple[dict[str, object], float]:
    """The self-energy and its value (Brown and Schnetz, arXiv:1208.1890)."""
    edges = [[k, k + step] for step in (1, 2) for k in range(1, loops + 3 - step)]
    n = loops + 1
    period = 4 * math.comb(2 * n - 2, n - 1) / n * (1 - (n % 2) * 2.0 ** (4 - 2 * n)) * float(mpmath.zeta(2 * n - 3))
    return {"edges": edges, "legs": {"p": 1, "q": loops + 2}, "kinematics": {"p^2": -1}}, -period


def against_sectors(scratch: Path, cache: Path) -> Iterator[list[object]]:
    for loops in (3, 4, 5, 6):
        description, value = zigzag(loops)
        (file := scratch / "zigzag.yaml").write_text(json.dumps(description))
        sectors = re.findall(r"sectors \(geometric\): (\d+)", sectorc("inspect", file, cache=cache).output)[0]
        shutil.rmtree(cache / "builds")
        whole = sectorc("run", file, "--rel=1e-3", cache=cache)
        (program,) = cache.glob("builds/*/*/integrate")
        alone = measure([program, "--rel=1e-3", "--json", "--details"])
        result = Result.from_json(alone.output)
        if abs(result[0].value - value) > 5 * abs(result[0].error):
            raise SystemExit(f"the zigzag with {loops} loops is {value}, and not {result}")
        first = result.record["history"][0]["seconds"]
        yield [loops, sectors, whole.seconds, round(whole.megabytes), first, alone.seconds, round(alone.megabytes)]


def decomposition(release: Release) -> Iterator[list[object]]:
    command = [sys.executable, "-P", "-c", _DECOMPOSING, EXAMPLES / "four_loop_ladder.yaml"]
    runs: list[tuple[Measured, Measured]] = [(measure(command, release.environment), measure(command)) for _ in SEEDS]
    theirs, ours = (min(float(run.output) for run in own) for own in zip(*runs))
    yield ["four_loop_ladder", theirs, ours, bounded(theirs / ours, True, "×")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=360, help="seconds after which a run of the release is stopped")
    parser.add_argument("--peer-cap", type=float, default=100, help="the same for pySecDec's build, and for its run")
    parser.add_argument("--only", choices=TABLES, action="append", help="make just this table")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch, cache = Path(name), Path(name, "cache")
        sectorc("run", EXAMPLES / "overlap.yaml", cache=cache)
        release = Release(scratch, LATEST)
        tables = {
            "decomposition": (["decomposing", LATEST, "now", "ratio"], decomposition(release)),
            "sectors": (
                ["loops", "sectors", "from file", "MB", "first estimate", "the program alone", "MB"],
                against_sectors(scratch, cache),
            ),
            "release": (
                ["from file", "to", LATEST, "now", "ratio", "first estimate", "MB"],
                beside_the_release(release, options.cap, cache),
            ),
            "peer": (["from file", "pySecDec", "sectorc", "ratio"], beside_the_peer(options.peer_cap, cache)),
        }
        for table, (heading, rows) in tables.items():
            if table in (options.only or TABLES):
                print_table(heading, rows)


if __name__ == "__main__":
    main()
