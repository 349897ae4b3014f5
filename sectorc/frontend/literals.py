"""Tell the number 3d-8 from 3·d − 8, and 2e-1 from 2·e − 1.

Nobody writes a product with a factor 1, and an e after a decimal always starts an exponent. Anything else is a product
where d is the dimension, and is refused where the letter could be a name.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from sectorc.errors import InputError, Place

_SIGNED_EXPONENT = re.compile(r"(?<![\w.])([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD])([-+][0-9]+)")
_MULTIPLE = re.compile(r"[2-9]|[1-9][0-9]+")


def is_multiple_of_d(mantissa: str, letter: str) -> bool:
    return letter in "dD" and bool(_MULTIPLE.fullmatch(mantissa))


@dataclass(frozen=True)
class Literals:
    """`dimensions` are the letters that name the dimension. `doubts` are errors, if a letter turns out to be a name."""

    dimensions: frozenset[str] = frozenset()
    doubts: dict[str, InputError] = field(default_factory=dict)

    def with_dimension(self, letter: str) -> "Literals":
        return replace(self, dimensions=self.dimensions | {letter})

    def separated(self, text: str, place: Place, names: Collection[str], admits_dimension: bool) -> str:
        """With a blank in each product. `names` are those known so far."""

        def read(found: re.Match[str]) -> str:
            mantissa, letter, rest = found.groups()
            if letter in "eE" and not _MULTIPLE.fullmatch(mantissa):
                return found[0]
            if letter in self.dimensions and is_multiple_of_d(mantissa, letter):
                return f"{mantissa} {letter}{rest}"
            number = f"{mantissa}e{rest}" if letter in "dD" else f"{mantissa}.0e{rest}"
            error = InputError(
                f"'{found[0]}' could be a number or a product; write {number} or {mantissa}*{letter}{rest}", place
            )
            if letter in names or (admits_dimension and is_multiple_of_d(mantissa, letter)):
                raise error
            self.doubts.setdefault(letter, error)
            return found[0]

        return _SIGNED_EXPONENT.sub(read, text)

    def settle(self, parameters: Collection[str]) -> None:
        for letter, error in self.doubts.items():
            if letter in parameters:
                raise error
