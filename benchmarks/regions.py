"""Expansions by regions: beside pySecDec, and to higher orders. Run it on an otherwise idle machine."""

import argparse
import json
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.collider import SEEDS, from_file
from benchmarks.measure import EXAMPLES, bounded, mean_ratio, median_of, print_table, sectorc
from benchmarks.peer import Peer
from benchmarks.references import references

REL = 1e-3
ENDS = ([1, 2], [1, 3], [2, 3], [2, 3])
FOUR_LINES = {"two small masses, s = -1": (["z", "1", "z", "1"], "-1"), "four small masses, s = 1": (["z"] * 4, "1")}


def beside_the_peer(cap: float, cache: Path) -> Iterator[list[object]]:
    ratios = []
    for r in references("small_mass_box", "heavy_rung_vertex"):
        peer, ours = Peer(r.case), median_of(from_file(r, REL, seed, cache) for seed in SEEDS)
        build = peer.cost.generate_seconds + peer.cost.compile_seconds
        if not peer.cost.is_finished:
            ratios.append((build / ours.seconds, False))
            yield [r.case, bounded(build, False), "", ours.seconds, bounded(*ratios[-1], "×")]
            continue
        theirs, series = peer.integrate(REL, REL * r.scale / 1000, cap)
        reached = r.relative_error(series) <= 1.05 * REL
        if any(
            abs(value - r.values.get(k, 0)) > 5 * abs(error) + 1e-9 * r.scale for k, (value, error) in series.items()
        ):
            raise SystemExit(f"pySecDec's result for {r.case} is another: {series}")
        ratios.append(((build + theirs.seconds) / ours.seconds, reached))
        yield [r.case, build, bounded(theirs.seconds, reached), ours.seconds, bounded(*ratios[-1], "×")]
    yield ["geometric mean", "", "", "", mean_ratio(ratios)]


def to_higher_orders(scratch: Path) -> Iterator[list[object]]:
    for name, (masses, s) in FOUR_LINES.items():
        times = []
        for order in (0, 2, 4):
            graph = {"edges": [{"ends": ends, "mass2": m} for ends, m in zip(ENDS, masses)], "legs": {"p": 1, "q": 2}}
            graph |= {"kinematics": {"p^2": s}, "expand": {"in": "z", "order": order}, "point": {"z": 0.01}}
            (scratch / "graph.yaml").write_text(json.dumps(graph, indent=1))
            shutil.rmtree(scratch / "cache" / "builds", ignore_errors=True)
            times.append(sectorc("run", scratch / "graph.yaml", f"--rel={REL}", cache=scratch / "cache").seconds)
        yield [name, *times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=100, help="seconds after which a run of pySecDec is stopped")
    cap = parser.parse_args().cap
    with tempfile.TemporaryDirectory() as name:
        sectorc("run", EXAMPLES / "overlap.yaml", cache=Path(name, "cache"))
        heading = ["from file to 1e-3", "pySecDec building", "integrating", "sectorc", "ratio"]
        print_table(heading, beside_the_peer(cap, Path(name, "cache")))
        print_table(["two loops and four lines, through", "z^0", "z^2", "z^4"], to_higher_orders(Path(name)))


if __name__ == "__main__":
    main()
