"""Do the errors of product rules hold? Random points and precisions, on integrals that are known exactly."""

import argparse
import statistics
import sys
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from random import Random

from benchmarks.closed_forms import Series
from benchmarks.families import Family, Point, families
from benchmarks.measure import print_table
from benchmarks.physical_families import physical_families
from sectorc import IntegrationWarning, Result
from sectorc.toolchain.cores import cores

RUNS_PER_FAMILY = 36
SECONDS_PER_RUN = 2


@dataclass(frozen=True)
class Honesty:
    """Deviations over errors. A run counts with its worst order, and the median is of the runs."""

    runs: int
    within_2: float
    worst: float
    median: float

    @staticmethod
    def of(ratios: Sequence[float]) -> "Honesty":
        return Honesty(len(ratios), sum(r <= 2 for r in ratios) / len(ratios), max(ratios), statistics.median(ratios))

    @property
    def holds(self) -> bool:
        return self.within_2 >= 0.98 and self.worst <= 6

    @property
    def is_tight(self) -> bool:
        return self.median >= 1 / 30

    def row(self) -> list[object]:
        return [self.runs, f"{self.within_2:.1%}", self.worst, 1 / self.median]


def worst_ratio(result: Result, known: Series) -> float:
    """The known values are rounded to doubles, and their zeros come from sums with 30 digits."""
    unsure = 1e-20 * max(map(abs, known.values()))
    return max(
        abs(result[order].value - known.get(order, 0)) / (abs(result[order].error) + unsure)
        for order in result.coefficients.keys() | known.keys()
    )


def ratios(family: Family, runs: int, seed: int = 0, seconds: float = SECONDS_PER_RUN) -> list[float]:
    generator = Random(f"{family.name} {seed}")
    asked = [(family.random_point(generator), 10 ** -generator.uniform(2, family.digits)) for _ in range(runs)]

    def result(point: Point, rel: float) -> Result:
        return family.integral.integrate(
            point, rel=rel, integrator="product", threads=1, max_time=seconds, simplify=False
        )

    with warnings.catch_warnings(action="ignore", category=IntegrationWarning), ThreadPoolExecutor(cores()) as pool:
        results = pool.map(result, *zip(*asked))
        known = [family.values_at(point) for point, _ in asked]
        return list(map(worst_ratio, results, known))


def study(chosen: Sequence[Family], seed: int) -> Honesty:
    everything: list[float] = []

    def rows() -> Iterator[list[object]]:
        for family in chosen:
            found = ratios(family, RUNS_PER_FAMILY, seed)
            everything.extend(found)
            yield [family.name, f"1e-{family.digits}", *Honesty.of(found).row()]
        yield ["all", "", *Honesty.of(everything).row()]

    print_table(
        ["integral", "down to", "runs", "within twice the error", "worst", "median error over deviation"], rows()
    )
    return Honesty.of(everything)


def main() -> int:
    kinds = {"euclidean": families, "physical": physical_families}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=kinds, action="append", help="make just this table")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    found = {kind: study(kinds[kind](), options.seed) for kind in options.only or kinds}
    return 0 if all(h.holds and (h.is_tight or kind == "physical") for kind, h in found.items()) else 1


if __name__ == "__main__":
    sys.exit(main())
