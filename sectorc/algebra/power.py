"""Exponents that are linear in the regulator."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True, order=True)
class Power:
    """The exponent a + b·ε. A further regulator would be a further field."""

    a: Fraction = Fraction(0)
    b: Fraction = Fraction(0)

    def __add__(self, other: "Power | int") -> "Power":
        if isinstance(other, Power):
            return Power(self.a + other.a, self.b + other.b)
        return Power(self.a + other, self.b)

    def __sub__(self, other: "Power | int") -> "Power":
        return self + other * -1

    def __mul__(self, factor: Fraction | int) -> "Power":
        return Power(self.a * factor, self.b * factor)

    def __bool__(self) -> bool:
        return bool(self.a or self.b)

    @property
    def is_integer(self) -> bool:
        return self.b == 0 and self.a.denominator == 1

    def __str__(self) -> str:
        if not self.b:
            return str(self.a)
        size = "eps" if abs(self.b) == 1 else f"{abs(self.b)}*eps"
        if not self.a:
            return size if self.b > 0 else f"-{size}"
        return f"{self.a}{'+' if self.b > 0 else '-'}{size}"


ONE = Power(Fraction(1))
