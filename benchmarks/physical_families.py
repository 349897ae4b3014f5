"""Families of integrals that are known exactly above their thresholds, with random points for them."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random

import mpmath as mp

import sectorc
from benchmarks import closed_forms as exact
from benchmarks.closed_forms import Series
from benchmarks.families import BUBBLE, DRESSED, TWO_MASSES, Family, Part, Point, self_energy
from benchmarks.measure import EXAMPLES


@dataclass(frozen=True)
class PhysicalFamily(Family):
    """The first parameter is s, and the second a squared mass that may have a width. `threshold` takes all but s."""

    threshold: Callable[..., float] = abs

    def random_point(self, generator: Random, decades: float = 6) -> Point:
        """From 1e-6 above the threshold to 1e4 times it. Half the points have a width, from 1e-6 to 1 of the mass."""
        s, mass, *others = self.signs
        point: Point = {name: self.signs[name] * _short(10 ** generator.uniform(0, 1)) for name in (mass, *others)}
        above = 10 ** generator.uniform(-decades, 4)
        point = {s: _short(self.threshold(*point.values()) * (1 + above))} | point
        if self.signs[mass] > 0 and generator.random() < 0.5:
            point[mass] -= 1j * _short(point[mass].real * 10 ** generator.uniform(-6, 0))
        return point

    def values_at(self, point: Point) -> Series:
        return self.values(*map(_as_written, point.values()))


def _short(x: float) -> float:
    return float(f"{x:.9g}")


def _as_written(z: complex) -> mp.mpc:
    """sectorc reads the decimal digits, and near a threshold the rounding to binary would show."""
    return mp.mpmathify(repr(z.real)) + (1j * mp.mpf(repr(z.imag)) if z.imag else 0)


def _massive_line(name: str, power: int, part: Part, order: int, digits: int) -> PhysicalFamily:
    return PhysicalFamily(**vars(self_energy(name, power, part, order, digits=digits)))


def _triangle(first: int, mass: str) -> list[dict[str, object]]:
    """Its apex is vertex 0."""
    return [{"ends": ends, "mass2": mass} for ends in ([0, first], [first, first + 1], [first + 1, 0])]


TWO_TRIANGLES = {
    "edges": _triangle(1, "a") + _triangle(3, "b"),
    "legs": {"p": 1, "q": 2, "r": 3, "k": 4},
    "kinematics": {"p^2": 0, "q^2": 0, "r^2": 0, "k^2": 0, "(p+q)^2": "s", "(q+r)^2": -1},
}


def _two_triangles(s: float, a: complex, b: float) -> Series:
    return {0: exact.massive_triangle(s, a)[0] * exact.massive_triangle(s, b)[0]}


def physical_families() -> list[Family]:
    triangle = {
        "edges": _triangle(1, "a"),
        "legs": {"p": 1, "q": 2, "r": 0},
        "kinematics": {"p^2": 0, "q^2": 0, "r^2": "s"},
    }
    massless = {"s": 1, "t": -1}
    return [
        PhysicalFamily(
            "bubble with two masses",
            sectorc.describe(TWO_MASSES),
            {"s": 1, "a": 1, "b": 1},
            exact.massive_bubble,
            14,
            lambda a, b: (a**0.5 + b**0.5) ** 2,
        ),
        _massive_line("dotted bubble", 2, 2, order=2, digits=14),
        PhysicalFamily(
            "massive triangle",
            sectorc.describe(triangle),
            {"s": 1, "a": 1},
            exact.massive_triangle,
            14,
            lambda a: 4 * a,
        ),
        PhysicalFamily("box", sectorc.load(EXAMPLES / "one_loop_box.yaml"), massless, exact.massless_box, 14),
        _massive_line("sunrise", 1, BUBBLE, order=2, digits=14),
        _massive_line("two-loop self-energy", 2, DRESSED, order=1, digits=12),
        PhysicalFamily(
            "two triangles",
            sectorc.describe(TWO_TRIANGLES),
            {"s": 1, "a": 1, "b": 1},
            _two_triangles,
            8,
            lambda a, b: 4 * a,
        ),
        PhysicalFamily(
            "planar double box", sectorc.load(EXAMPLES / "planar_box.yaml"), massless, exact.planar_double_box, 6
        ),
        _massive_line("three-loop banana", 1, ("beside", 1, BUBBLE), order=1, digits=12),
        _massive_line("three-loop self-energy", 2, ("beside", 1, DRESSED), order=0, digits=9),
    ]
