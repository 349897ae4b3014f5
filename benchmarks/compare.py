"""The double boxes beside pySecDec, in one run, on an otherwise idle machine."""

import argparse
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.measure import (
    ROOT,
    Measured,
    bounded,
    mean_ratio,
    measure,
    median_of,
    print_table,
    program_for,
    sectorc,
)
from benchmarks.peer import CORES, BuildCost, Peer
from benchmarks.references import Reference, references

CASES = ("planar_box", "planar_box_1m", "nonplanar_box_1m_b", "nonplanar_box")
COMPARED = 1e-4
OURS, THEIRS = (1e-2, COMPARED, 1e-6, 1e-8), (1e-2, COMPARED)


@dataclass(frozen=True)
class Run:
    """`error` is the largest one claimed, relative."""

    cost: Measured
    error: float
    reached: bool


@dataclass(frozen=True)
class Comparison:
    case: str
    peer_build: BuildCost
    from_file: Measured
    theirs: dict[float, Run]
    ours: dict[float, Run]

    @property
    def integration_ratio(self) -> float:
        return self.theirs[COMPARED].cost.seconds / self.ours[COMPARED].cost.seconds

    @property
    def their_total(self) -> float:
        return self.peer_build.generate_seconds + self.peer_build.compile_seconds + self.theirs[COMPARED].cost.seconds

    @property
    def total_ratio(self) -> float:
        return self.their_total / self.from_file.seconds


def _run(cost: Measured, series: dict[int, tuple[complex, complex]], reference: Reference, rel: float) -> Run:
    error = reference.relative_error(series)
    return Run(cost, error, error <= 1.05 * rel)


def compare(case: str, cap: float, cache: Path) -> Comparison:
    reference, peer = references(case)[0], Peer(case, contour=False)
    program, ours = program_for(reference.file, cache), {}
    for rel in OURS:
        cost = median_of(measure([program, f"--rel={rel}", "--json"]) for _ in range(3))
        result = reference.checked(cost.output)
        ours[rel] = _run(cost, {k: (c.value, c.error) for k, c in result.coefficients.items()}, reference, rel)

    def from_file() -> Measured:
        shutil.rmtree(cache / "builds")
        return sectorc("run", reference.file, f"--rel={COMPARED}", cache=cache)

    theirs = {rel: _run(*peer.integrate(rel, rel * reference.scale / 1000, cap), reference, rel) for rel in THEIRS}
    return Comparison(case, peer.cost, median_of(from_file() for _ in range(3)), theirs, ours)


def _rows(found: list[Comparison]) -> Iterator[list[object]]:
    for c in found:
        reached = c.theirs[COMPARED].reached
        yield [
            c.case,
            *(bounded(c.theirs[COMPARED].cost.seconds, reached), c.ours[COMPARED].cost.seconds),
            bounded(c.integration_ratio, reached, "×"),
            *(bounded(c.their_total, reached), c.from_file.seconds, bounded(c.total_ratio, reached, "×")),
            f"{c.peer_build.megabytes:.0f} / {c.from_file.megabytes:.0f}",
        ]
    integration = mean_ratio((c.integration_ratio, c.theirs[COMPARED].reached) for c in found)
    total = mean_ratio((c.total_ratio, c.theirs[COMPARED].reached) for c in found)
    yield ["geometric mean", "", "", integration, "", "", total, ""]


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
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--cap", type=float, default=100, help="seconds after which a run of pySecDec is stopped")
    parser.add_argument("--plot", type=Path, default=ROOT / "docs" / "error-against-time.png")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as cache:
        found = [compare(case, options.cap, Path(cache)) for case in options.cases]
    print(f"{CORES} cores. Times are wall seconds, and pairs are pySecDec / sectorc.")
    print_table(
        ["to 1e-4", "pySecDec integrating", "sectorc", "ratio", "pySecDec from file", "sectorc", "ratio", "MB"],
        _rows(found),
    )
    plot(found, options.plot)


if __name__ == "__main__":
    main()
