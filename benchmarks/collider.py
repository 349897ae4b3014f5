"""Integrals above threshold: beside version 0.1.0 and pySecDec, in one run, on an otherwise idle machine."""

import argparse
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import (
    EXAMPLES,
    STOPPED,
    Measured,
    bounded,
    mean_ratio,
    measure,
    median_of,
    print_table,
    sectorc,
)
from benchmarks.peer import Peer
from benchmarks.references import Reference, references
from benchmarks.release import Release
from sectorc import Result

WITH_PEER = ("higgs_pair_box", "qed_vertex", "five_mass_crossed_box")
SEEDS = (1, 2, 3)
TABLES = ("collider", "peer", "physical")


def from_file(reference: Reference, rel: float, seed: int, cache: Path) -> Measured:
    """With the runtime cached, but not the integral."""
    shutil.rmtree(cache / "builds", ignore_errors=True)
    arguments = [*reference.arguments, f"--rel={rel}", f"--seed={seed}", "--json", "--details"]
    run = sectorc("run", reference.file, *arguments, cache=cache)
    reference.checked(run.output)
    return run


def beside_the_release(group: str, seeds: tuple[int, ...], release: Release, cap: float, cache: Path) -> None:
    ratios: list[tuple[float, bool]] = []

    def rows() -> Iterator[list[object]]:
        for r in references(group):
            ours = median_of(from_file(r, r.rel, seed, cache) for seed in seeds)
            theirs = release.sectorc("run", r.file, *r.arguments, f"--rel={r.rel}", cap=cap)
            finished, last = theirs.status != STOPPED, Result.from_json(ours.output).record["history"][-1]
            seconds = min(theirs.seconds, cap)
            ratios.append((seconds / ours.seconds, finished))
            yield [
                r.label,
                f"{r.rel:.0e}",
                bounded(seconds, finished),
                ours.seconds,
                bounded(*ratios[-1], "×"),
                last["seconds"] - last["tuning_seconds"],
                last["tuning_seconds"],
                round(ours.megabytes),
            ]
        yield ["geometric mean", "", "", "", mean_ratio(ratios), "", "", ""]

    print_table(["integral", "to", "0.1.0", "now", "ratio", "sampling", "set-up and tuning", "MB"], rows())


def beside_the_peer(cap: float, cache: Path, rel: float = 1e-4) -> None:
    ratios: list[tuple[float, float, bool]] = []

    def rows() -> Iterator[list[object]]:
        for r in references(*WITH_PEER):
            peer, whole = Peer(r.case, contour=True), median_of(from_file(r, rel, seed, cache) for seed in SEEDS)
            (program,) = cache.glob("builds/*/*/integrate")
            ours = median_of(measure([program, f"--rel={rel}", f"--seed={seed}"]) for seed in SEEDS)
            theirs, series = peer.integrate(rel, rel * r.scale / 1000, cap)
            reached = r.relative_error(series) <= 1.05 * rel
            total = peer.cost.generate_seconds + peer.cost.compile_seconds + theirs.seconds
            ratios.append((theirs.seconds / ours.seconds, total / whole.seconds, reached))
            yield [
                r.label,
                *(bounded(theirs.seconds, reached), ours.seconds, bounded(ratios[-1][0], reached, "×")),
                *(bounded(total, reached), whole.seconds, bounded(ratios[-1][1], reached, "×")),
            ]
        integration, whole_runs, reached_all = zip(*ratios)
        means = [mean_ratio(zip(r, reached_all)) for r in (integration, whole_runs)]
        yield ["geometric mean", "", "", means[0], "", "", means[1]]

    print_table(
        ["to 1e-4", "pySecDec integrating", "sectorc", "ratio", "pySecDec from file", "sectorc", "ratio"], rows()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=100, help="seconds after which a run of the others is stopped")
    parser.add_argument("--only", choices=TABLES, action="append", help="make just this table")
    options = parser.parse_args()
    cap, tables = options.cap, options.only or TABLES
    with tempfile.TemporaryDirectory() as name:
        cache, release = Path(name, "cache"), Release(Path(name))
        sectorc("run", EXAMPLES / "overlap.yaml", cache=cache)
        if "collider" in tables:
            beside_the_release("collider", SEEDS, release, cap, cache)
        if "peer" in tables:
            beside_the_peer(cap, cache)
        if "physical" in tables:
            beside_the_release("physical", SEEDS[:1], release, cap, cache)


if __name__ == "__main__":
    main()
