"""Exponents that are linear in the regulators."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True, order=True)
class Power:
    """The exponent a + b·ε + Σ slope × regulator. `others` has the name and slope of each other regulator, sorted."""

    a: Fraction = Fraction(0)
    b: Fraction = Fraction(0)
    others: tuple[tuple[str, Fraction], ...] = ()

    @staticmethod
    def of_regulator(name: str) -> "Power":
        return Power(others=((name, Fraction(1)),))

    def __add__(self, other: "Power | int") -> "Power":
        if not isinstance(other, Power):
            return Power(self.a + other, self.b, self.others)
        if not (self.others and other.others):
            return Power(self.a + other.a, self.b + other.b, self.others or other.others)
        slopes = ((name, self.slope(name) + other.slope(name)) for name in sorted(dict(self.others + other.others)))
        return Power(self.a + other.a, self.b + other.b, tuple(pair for pair in slopes if pair[1]))

    def __sub__(self, other: "Power | int") -> "Power":
        return self + other * -1

    def __mul__(self, factor: Fraction | int) -> "Power":
        others = tuple((name, slope * factor) for name, slope in self.others) if factor else ()
        return Power(self.a * factor, self.b * factor, others)

    def __bool__(self) -> bool:
        return bool(self.a) or self.varies

    def slope(self, name: str) -> Fraction:
        return dict(self.others).get(name, Fraction(0))

    @property
    def varies(self) -> bool:
        """Whether it has any regulator."""
        return bool(self.b or self.others)

    @property
    def is_integer(self) -> bool:
        return not self.varies and self.a.denominator == 1

    def __str__(self) -> str:
        return self.text("eps")

    def text(self, last: str) -> str:
        """`last` is the name of ε."""
        text = str(self.a) if self.a or not self.varies else ""
        for name, slope in ((last, self.b), *self.others):
            if slope:
                text += ("-" if slope < 0 else "+" * bool(text)) + (name if abs(slope) == 1 else f"{abs(slope)}*{name}")
        return text


ONE = Power(Fraction(1))
