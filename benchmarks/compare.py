"""sectorc beside pySecDec, in one run, on an otherwise idle machine."""

import argparse
import statistics
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.measure import EXAMPLES, ROOT, Measured, bounded, measure, median_of, print_table, sectorc
from benchmarks.peer import CORES, BuildCost, Peer
from benchmarks.references import Reference, references
from sectorc import Result

CASES = ("planar_box", "planar_box_1m", "nonplanar_box_1m_b", "nonplanar_box")
PHYSICAL = "massive_vertex_physical"
SEEDS = (1, 2, 3)


@dataclass(frozen=True)
class Run:
    """`error` is the largest one claimed and `deviation` the largest true one, both relative."""

    cost: Measured
    error: float
    deviation: float
    reached: bool


@dataclass(frozen=True)
class Comparison:
    case: str
    peer_build: BuildCost
    our_build: Measured
    from_file: Measured
    theirs: dict[float, Run]
    ours: dict[float, Run]
    one_thread: Measured

    def ratio(self, rel: float) -> float:
        return self.theirs[rel].cost.seconds / self.ours[rel].cost.seconds

    @property
    def their_total(self) -> float:
        return (
            self.peer_build.generate_seconds
            + self.peer_build.compile_seconds
            + self.theirs[max(self.theirs)].cost.seconds
        )


def _run(cost: Measured, series: dict[int, tuple[complex, complex]], reference: Reference, rel: float) -> Run:
    error = max(abs(e) / max(abs(v), 1e-3 * reference.scale) for v, e in series.values())
    return Run(
        cost, error, reference.deviation({order: value for order, (value, _) in series.items()}), error <= 1.05 * rel
    )


def compare(case: str, precisions: tuple[float, ...], cap: float, scratch: Path) -> Comparison:
    reference, peer = references(case)[0], Peer(case, contour=case == PHYSICAL)
    cache, program = scratch / "cache", scratch / case / "integrate"
    build = sectorc("compile", reference.file, "-o", program.parent, cache=cache)
    from_file = []
    for seed in SEEDS:
        from_file.append(sectorc("run", reference.file, f"--rel={precisions[0]}", f"--seed={seed}", cache=cache))
        (cache / "builds").rename(scratch / f"used-{case}-{seed}")

    def binary(rel: float, threads: int = CORES) -> Measured:
        return median_of(
            measure([program, f"--rel={rel}", f"--seed={seed}", f"--threads={threads}", "--json"]) for seed in SEEDS
        )

    ours = {}
    for rel in sorted({1e-2, 1e-3, 1e-4, 1e-5, *precisions} if case != PHYSICAL else precisions, reverse=True):
        cost = binary(rel)
        ours[rel] = _run(
            cost, {k: (c.value, c.error) for k, c in Result.from_json(cost.output).coefficients.items()}, reference, rel
        )
    one_thread = binary(precisions[-1], threads=1)
    theirs = {rel: _run(*peer.integrate(rel, rel * reference.scale / 1000, cap), reference, rel) for rel in precisions}
    return Comparison(case, peer.cost, build, median_of(from_file), theirs, ours, one_thread)


def _build_rows(found: list[Comparison]) -> Iterator[list[object]]:
    for c in found:
        reached = c.theirs[max(c.theirs)].reached
        yield [
            c.case,
            f"{max(c.theirs):.0e}",
            c.peer_build.generate_seconds,
            round(c.peer_build.compile_seconds),
            c.our_build.seconds,
            bounded(c.their_total, reached),
            c.from_file.seconds,
            bounded(c.their_total / c.from_file.seconds, reached, "×"),
            f"{c.peer_build.megabytes:.0f} / {c.our_build.megabytes:.0f}",
        ]


def _integration_rows(found: list[Comparison]) -> Iterator[list[object]]:
    for c in found:
        for rel, theirs in c.theirs.items():
            ours = c.ours[rel]
            yield [
                c.case,
                f"{rel:.0e}",
                bounded(theirs.cost.seconds, theirs.reached),
                ours.cost.seconds,
                bounded(c.ratio(rel), theirs.reached, "×"),
                f"{theirs.error:.0e} / {ours.error:.0e}",
                f"{theirs.deviation:.0e} / {ours.deviation:.0e}",
                f"{theirs.cost.megabytes:.0f} / {ours.cost.megabytes:.0f}",
            ]


def plot(found: list[Comparison], path: Path) -> None:
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for k, c in enumerate(found):
        for runs, style, label in ((c.ours, "o-", c.case), (c.theirs, "s--", None)):
            axes.loglog(
                [r.cost.seconds for r in runs.values()],
                [r.error for r in runs.values()],
                style,
                color=f"C{k}",
                label=label,
            )
    axes.set(
        xlabel="seconds of integration",
        ylabel="largest relative error",
        title="sectorc (circles) and pySecDec (squares)",
    )
    axes.grid(alpha=0.25)
    axes.legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=100, help="seconds after which a run of pySecDec is stopped")
    parser.add_argument("--plot", type=Path, default=ROOT / "docs" / "error-against-time.png")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        sectorc("compile", EXAMPLES / "overlap.yaml", "-o", Path(name, "warm"), cache=Path(name, "cache"))
        boxes = [compare(case, (1e-4, 1e-6), options.cap, Path(name)) for case in CASES]
        found = [*boxes, compare(PHYSICAL, (1e-3,), options.cap, Path(name))]
    print(f"{CORES} cores. Times are wall seconds, and pairs are pySecDec / sectorc.")
    print_table(
        [
            "integral",
            "to",
            "pySecDec generate",
            "pySecDec compile",
            "sectorc compile",
            "pySecDec from file",
            "sectorc from file",
            "ratio",
            "build, MB",
        ],
        _build_rows(found),
    )
    print_table(
        ["integral", "to", "pySecDec", "sectorc", "ratio", "error claimed", "true deviation", "MB"],
        _integration_rows(found),
    )
    ratios = {
        "file to result at 1e-4": [c.their_total / c.from_file.seconds for c in boxes],
        "integration to 1e-4": [c.ratio(1e-4) for c in boxes],
        "integration to 1e-6 (a lower bound if a run was stopped)": [c.ratio(1e-6) for c in boxes],
        f"{CORES} threads against one, to 1e-6": [c.one_thread.seconds / c.ours[1e-6].cost.seconds for c in boxes],
    }
    print_table(
        ["over the four double boxes", "geometric mean", "least"],
        ([name, f"{statistics.geometric_mean(values):.3g}×", f"{min(values):.3g}×"] for name, values in ratios.items()),
    )
    plot(boxes, options.plot)


if __name__ == "__main__":
    main()
