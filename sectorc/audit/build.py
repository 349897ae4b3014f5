"""Keep the rewritings with a build, and check them at the points that it is about to compute."""

from collections.abc import Iterable, Mapping
from pathlib import Path

RECORDS = "rewritings.json"


def audit_build(folder: Path, points: Iterable[Mapping[str, str]]) -> None:
    if (folder / RECORDS).exists():
        audit_points((folder / RECORDS).read_text(encoding="ascii"), points)


def audit_points(records: str, points: Iterable[Mapping[str, str]]) -> None:
    """The values are as the program prints them. Of points whose parameters have the same signs, the first will do."""
    from sectorc.audit.compare import audit  # mpmath is slow to import.

    kinds: dict[tuple[int, ...], dict[str, list[str]]] = {}
    for values in points:
        point = {name: value.split() for name, value in values.items()}
        signs = tuple((float(part) > 0) - (float(part) < 0) for parts in point.values() for part in parts)
        kinds.setdefault(signs, point)
    for point in kinds.values():
        audit(records, point)
