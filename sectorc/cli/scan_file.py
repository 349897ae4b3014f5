"""Read the stored results of a scan, from JSON Lines or CSV."""

import csv
import re
from pathlib import Path

from sectorc.errors import InputError, Place
from sectorc.frontend.text import decode
from sectorc.result import FORMAT, Coefficient, Result


def read_scan(path: Path) -> tuple[list[Result], int]:
    """The results, and the number of points that have none."""
    try:
        lines = decode(path.read_bytes()).split("\n")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    numbered = [(Place(str(path), number), line) for number, line in enumerate(lines, 1) if line.strip(" ,;")]
    if not numbered:
        raise InputError("the file is empty", Place(str(path), 1))
    if numbered[0][1].lstrip().startswith("{"):
        entries = [
            None if re.search(r'"converged": false, "error": "', line) else Result.from_json(line, place)
            for place, line in numbered
        ]
    else:
        separator = ";" if ";" in numbered[0][1] else ","
        header, *rows = (next(csv.reader([line], delimiter=separator)) for _, line in numbered)
        if "status" not in header:
            raise InputError("this is not a scan; store one with 'sectorc run --points ... --json'", numbered[0][0])
        cells = [(dict(zip(header, row)), place) for row, (place, _) in zip(rows, numbered[1:])]
        # Of the rows of one point, only that with no logarithm and no power of another regulator is its plain series.
        entries = [_from_row(row, place) for row, place in cells if re.fullmatch(r"(\w+\^0\*?)*", row.get("term", ""))]
    return [entry for entry in entries if entry is not None], entries.count(None)


def _from_row(row: dict[str, str], place: Place) -> Result | None:
    def pair(real: str, imaginary: str) -> complex:
        return complex(*(float(row[key].replace(",", ".")) for key in (real, imaginary)))

    try:
        if row["status"] == "failed":
            return None
        if int(row["format"]) > FORMAT:
            raise InputError(f"this result has format {row['format']}; upgrade sectorc to read it", place)
        orders = [key[2:] for key in row if key.startswith("Re(eps^")]
        point = {key[3:-1]: pair(key[3:-1], key) for key in row if key.startswith("Im(") and key[2:] not in orders}
        coefficients = {
            int(o[5:-1]): Coefficient(pair(f"Re{o}", f"Im{o}"), pair(f"error Re{o}", f"error Im{o}")) for o in orders
        }
        return Result(row["name"], row["status"] == "converged", point, coefficients, row)
    except (KeyError, ValueError):
        raise InputError("this row is not a whole result", place) from None
