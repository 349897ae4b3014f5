"""The known values of the examples."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from benchmarks.measure import EXAMPLES, ROOT
from sectorc import Coefficient, Result


@dataclass(frozen=True)
class Reference:
    """If it is `summed`, its one value is that of the series at that ε, from that order on."""

    case: str
    group: str
    rel: float
    point: dict[str, str]
    values: dict[int, complex]
    uncertainties: dict[int, float]
    in_paper: dict[int, float]
    summed: tuple[float, int] | None = None

    @property
    def file(self) -> Path:
        return EXAMPLES / f"{self.case}.yaml"

    @property
    def arguments(self) -> list[str]:
        return [f"{name}={value}" for name, value in self.point.items()]

    @property
    def label(self) -> str:
        return " ".join([self.case, *self.arguments])

    @property
    def scale(self) -> float:
        return max(map(abs, self.values.values()))

    def relative_error(self, series: dict[int, tuple[complex, complex]]) -> float:
        """The largest, of pairs of a value and an error, as the default tolerances count it."""
        return max((abs(e) / max(abs(v), 1e-3 * self.scale) for v, e in series.values()), default=float("nan"))

    def disagreements(self, result: Result) -> list[str]:
        found = []
        if self.summed:
            eps, first = self.summed
            terms = [(c.value * eps**k, c.error * eps**k) for k, c in result.coefficients.items() if k >= first]
            result = replace(result, coefficients={0: Coefficient(*map(sum, zip(*terms)))})
        for order in sorted(self.values.keys() | result.coefficients.keys()):
            ours, known = result[order], self.values.get(order, 0)
            if (
                not abs(ours.value - known)
                <= 5 * (abs(ours.error) + self.uncertainties.get(order, 0)) + 1e-12 * self.scale
            ):
                found.append(f"eps^{order}: {ours.value} +- {ours.error}, but {known} is known")
        return found

    def checked(self, output: str) -> Result:
        """From a run's JSON. A wrong result ends the benchmark."""
        result = Result.from_json(output)
        if wrong := self.disagreements(result):
            raise SystemExit(f"{self.label}: {wrong}")
        return result


def _is_repeated(row: dict[str, Any], rows: list[dict[str, Any]]) -> bool:
    """Whether it only asks for more digits of a case that an earlier group has."""
    return row["group"] == "precise" and any(r["case"] == row["case"] and r["group"] != "precise" for r in rows)


def references(*names: str) -> list[Reference]:
    """Those of the groups or cases named."""
    found = []
    rows = yaml.safe_load((ROOT / "tests" / "expected.yaml").read_text())
    for row in rows:
        if row["group"] in names or (row["case"] in names and not _is_repeated(row, rows)):
            values = [complex(*map(float, v)) if isinstance(v, list) else complex(v) for v in row["values"]]
            series = (
                dict(enumerate(entries, row["lowest"]))
                for entries in (values, row.get("uncertainty", []), row.get("paper", []))
            )
            point = {name: str(value) for name, value in row.get("point", {}).items()}
            summed = (row["summed_at"], row["summed_from"]) if "summed_at" in row else None
            found.append(Reference(row["case"], row["group"], row["rel"], point, *series, summed))
    return found
