"""Do the errors of product rules hold? Random points and precisions, on integrals that are known exactly."""

import statistics
import sys
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from random import Random

from benchmarks.closed_forms import Series
from benchmarks.families import Family, families
from benchmarks.measure import print_table
from sectorc import IntegrationWarning, Result
from sectorc.toolchain.cores import cores

RUNS_PER_FAMILY = 30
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
        return self.within_2 >= 0.98 and self.worst <= 6 and self.median >= 1 / 30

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

    def result(point: dict[str, float], rel: float) -> Result:
        return family.integral.integrate(point, rel=rel, integrator="product", threads=1, max_time=seconds)

    with warnings.catch_warnings(action="ignore", category=IntegrationWarning), ThreadPoolExecutor(cores()) as pool:
        results = pool.map(result, *zip(*asked))
        known = [family.values(*point.values()) for point, _ in asked]
        return list(map(worst_ratio, results, known))


def main() -> int:
    everything: list[float] = []

    def rows() -> Iterator[list[object]]:
        for family in families():
            found = ratios(family, RUNS_PER_FAMILY, seed=1)
            everything.extend(found)
            yield [family.name, f"1e-{family.digits}", *Honesty.of(found).row()]
        yield ["all", "", *Honesty.of(everything).row()]

    print_table(
        ["integral", "down to", "runs", "within twice the error", "worst", "median error over deviation"], rows()
    )
    return 0 if Honesty.of(everything).holds else 1


if __name__ == "__main__":
    sys.exit(main())
