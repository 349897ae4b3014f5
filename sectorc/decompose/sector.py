"""Sectors, and the function that is integrated in each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from sectorc.algebra.bit_sets import batches, packed, unpacked
from sectorc.algebra.polynomial import IntArray, Polynomial
from sectorc.algebra.power import Power
from sectorc.model.integral import Factor, Integral
from sectorc.physics.asymptotics import summed_powers


class Cone(NamedTuple):
    """The region x_i = ∏_j t_j^r_ji with 0 < t_j < 1. `rays` are row numbers in the table of rays.

    `primary` counts primary sectors from 1; it is 0 in a geometric decomposition.
    Cones with the same `orbit` are images of each other under the symmetries of the whole integral.
    """

    rays: tuple[int, ...]
    jacobian: int
    primary: int = 0
    orbit: int = 0

    def reordered(self, order: Sequence[int]) -> "Cone":
        return self._replace(rays=tuple(self.rays[j] for j in order))


Sector = tuple[Cone, ...]
"""Cones in which the integrand is the same function of t."""


@dataclass(frozen=True)
class SectorFunction:
    """∏_j t_j^exponents[j] × ∏ factors × numerator, where every factor has a constant term.

    A `shared` function stands for many sectors. It has only their common singular variables as t; the polynomials
    have one further column for each x_i, whose dependence on the other variables is supplied at run time.
    Otherwise they have one for each of the `auxiliaries`, in which the numerator has the orders of its derivatives.
    """

    exponents: tuple[Power, ...]
    factors: tuple[Factor, ...]
    numerator: Polynomial
    shared: bool = False
    auxiliaries: int = 0


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The exponent of t_j, Jacobian included, depends only on its ray, and so is stored with the rays.

    A ray has a column for each variable, and then for each auxiliary.
    """

    integral: Integral
    rays: IntArray
    exponents: tuple[Power, ...]
    sectors: tuple[Sector, ...]

    @property
    def cone_count(self) -> int:
        return sum(map(len, self.sectors))

    @cached_property
    def sector_rays(self) -> IntArray:
        """(sector, variable): the rays of each sector's first cone, by number."""
        return np.array([cone.rays for cone, *_ in self.sectors], dtype=np.int64)

    @cached_property
    def _singular(self) -> frozenset[int]:
        return frozenset(r for r, exponent in enumerate(self.exponents) if exponent.a < 0)

    def singular_rays(self, cone: Cone) -> tuple[int, ...]:
        return tuple(filter(self._singular.__contains__, cone.rays))

    def pole_order(self, cone: Cone) -> int:
        return sum(self.exponents[r].a < 0 and self.exponents[r].a.denominator == 1 for r in cone.rays)

    def most_poles_in(self, names: set[str]) -> int:
        """The most that any sector has in these regulators alone."""
        rays = {
            r
            for r, e in enumerate(self.exponents)
            if e.a < 0 and e.a.denominator == 1 and not e.b and names.issuperset(dict(e.others))
        }
        return max(len(rays.intersection(cone.rays)) for cone, *_ in self.sectors) if rays else 0

    def heights(self) -> IntArray:
        """(term, ray): the power of a ray's t in each term of each polynomial, once the common power is taken out."""
        return np.vstack([p.substituted(self.rays).exponents for p in self.integral.polynomials])

    @cached_property
    def vital_slots(self) -> set[int]:
        """The slots that must not vanish: the integral would be more singular than these sectors allow."""
        slots = {scale.slot for scale in self.integral.scales}
        table = self.sector_rays
        for polynomial in (factor.polynomial for factor in self.integral.factors if not factor.polynomial.is_positive):
            heights = polynomial.substituted(self.rays[:, : len(self.integral.measure)]).exponents
            # The constant term of a sector is the only one that is lowest along all its rays.
            lowest = packed((heights == 0).T)
            constants = np.zeros(lowest.shape[1], np.uint64)
            for part in batches(len(table), lowest.shape[1] * table.shape[1]):
                constants |= np.bitwise_or.reduce(np.bitwise_and.reduce(lowest[table[part]], axis=1))
            slots |= {c.slot for c in compress(polynomial.coefficients, unpacked(constants, len(polynomial)))}
        return slots

    def function(self, rays: Sequence[int], shared: bool = False) -> SectorFunction:
        def mapped(polynomial: Polynomial) -> Polynomial:
            image = polynomial.substituted(self.rays[list(rays)])
            return image.with_columns(abs(polynomial.exponents[:, 0 if shared else len(integral.measure) :]))

        integral, exponents = self.integral, tuple(self.exponents[r] for r in rays)
        factors = tuple(Factor(factor.name, mapped(factor.whole), factor.power) for factor in integral.factors)
        return SectorFunction(exponents, factors, mapped(integral.numerator), shared, integral.auxiliaries)


def ray_exponents(integral: Integral, rays: IntArray) -> tuple[Power, ...]:
    """A + Bε in t^(A + Bε), for each ray."""
    powers = [*(m + 1 for m in integral.measure), *(factor.power for factor in integral.factors), Power() + 1]
    degrees = np.column_stack(
        [rays[:, : len(integral.measure)], *(p.lowest_degrees(rays) for p in integral.polynomials)]
    )
    return tuple(summed_powers(powers, degrees))


def jacobians(rays: IntArray, cones: Sequence[Sequence[int]] | IntArray) -> list[int]:
    """|det r|. A projective cone, which has one ray fewer, is completed by the overall scaling."""
    table, size = np.array(cones, dtype=np.int64).reshape(len(cones), len(cones[0])), rays.shape[1]
    completed = np.vstack([rays, np.ones(size)])
    table = np.pad(table, ((0, 0), (0, size - table.shape[1])), constant_values=len(rays))
    volumes = np.concatenate([np.linalg.det(completed[table[part]]) for part in batches(len(table), size * size)])
    return list(np.rint(abs(volumes)).astype(np.int64).tolist())
