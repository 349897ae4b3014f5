"""The result of an integration, as read from its JSON record."""

import html
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sectorc.errors import InputError, Place

if TYPE_CHECKING:
    import sympy

FORMAT = 1


@dataclass(frozen=True)
class Coefficient:
    """`error` has the errors of the real and the imaginary part."""

    value: complex
    error: complex


@dataclass(frozen=True)
class Result:
    """A Laurent series with errors. `result[k]` is the coefficient of ε^k, and `record` is the whole JSON record."""

    name: str
    converged: bool
    point: dict[str, complex]
    coefficients: dict[int, Coefficient]
    record: Mapping[str, Any] = field(repr=False, compare=False)

    @staticmethod
    def from_json(text: str, place: Place | None = None) -> "Result":
        try:
            record = json.loads(text)
            if record.get("format", FORMAT) > FORMAT:
                raise InputError(f"this result has format {record['format']}; upgrade sectorc to read it", place)
            return Result(
                record["name"],
                record["converged"],
                {k: complex(*v) for k, v in record["point"].items()},
                {c["order"]: Coefficient(complex(*c["value"]), complex(*c["error"])) for c in record["coefficients"]},
                record,
            )
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError("this is not a result in sectorc's JSON format", place) from None

    def to_json(self) -> str:
        return json.dumps(self.record)

    def __getitem__(self, order: int) -> Coefficient:
        return Coefficient(0j, 0j) if order < min(self.coefficients) else self.coefficients[order]

    def to_sympy(self, errors: bool = False) -> "sympy.Expr":
        """The values, or the errors, as a series in the regulator, `eps` unless it was renamed, with an order term."""
        import sympy

        eps = sympy.Symbol(self.regulator)
        numbers = {k: c.error if errors else c.value for k, c in self.coefficients.items()}
        terms = ((sympy.Float(z.real) + sympy.I * sympy.Float(z.imag)) * eps**k for k, z in numbers.items())
        return sympy.Add(*terms, sympy.Order(eps ** (max(numbers) + 1), eps))

    @property
    def regulator(self) -> str:
        return str(self.record.get("regulator", "eps"))

    @property
    def title(self) -> str:
        values = ", ".join(f"{name} = {z.real if z.imag == 0 else z:.12g}" for name, z in self.point.items())
        return self.name + f" at {values}" * bool(values) + ("" if self.converged else " (NOT CONVERGED)")

    def rows(self) -> list[tuple[int, str, str]]:
        """For each order, its real and its imaginary part as text; the latter is empty if all are zero."""
        is_complex = any(c.value.imag for c in self.coefficients.values())
        return [
            (k, _measured(c.value.real, c.error.real), _measured(c.value.imag, c.error.imag) * is_complex)
            for k, c in self.coefficients.items()
        ]

    def __str__(self) -> str:
        return "\n".join(
            [self.title, *(f"  {self.regulator}^{k:<3} {re}" + f"  + i ({im})" * bool(im) for k, re, im in self.rows())]
        )

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>ε<sup>{k}</sup></th><td>{re}</td>" + f"<td>+ i ({im})</td>" * bool(im) + "</tr>"
            for k, re, im in self.rows()
        )
        return f"<table><caption>{html.escape(self.title)}</caption>{rows}</table>"


def _measured(value: float, error: float) -> str:
    """The value as far as the second digit of its error."""
    exponents = [int(f"{number:e}".partition("e")[2]) for number in (value, error)]
    digits = min(16, max(1, exponents[0] - exponents[1] + 2)) if error else 16
    return f"{value:#.{digits}g} ± {error:.2g}".replace(". ", " ").replace(".e", "e") if value else f"0 ± {error:.2g}"
