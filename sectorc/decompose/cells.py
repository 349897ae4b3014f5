"""Sectors as the runtime takes them when it needs no kernel."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from sectorc.decompose.sector import Decomposition


class Cell(NamedTuple):
    """The cones of a sector that are one orbit of the symmetries. Only those stay equal on a contour that all share.

    `sector` counts from 0, `weight` is the sum of their Jacobians, and `lowest` is the order at which they can start.
    """

    sector: int
    weight: int
    lowest: int
    rays: tuple[int, ...]


def cells(decomposition: Decomposition) -> list[Cell]:
    numerator = decomposition.integral.numerator
    poles = np.array([-int(e.a) if e.a < 0 and e.a.denominator == 1 else 0 for e in decomposition.exponents])
    # A term of the numerator has a pole for each t whose power it does not make up for.
    has_pole = (
        numerator.substituted(decomposition.rays).exponents < poles
        if len(poles)
        else np.zeros((len(numerator), 0), bool)
    )
    table = decomposition.sector_rays
    kinds = {(c.eps, tuple(row)) for c, row in zip(numerator.coefficients, has_pole.tolist())}
    starts = reduce(np.minimum, (n - np.array(row, dtype=np.int64)[table].sum(axis=1) for n, row in kinds))
    found: list[Cell] = []
    for number, (sector, lowest) in enumerate(zip(decomposition.sectors, starts.tolist())):
        orbits: dict[int, Cell] = {}
        for cone in sector:
            known = orbits.get(cone.orbit)
            weight, rays = (known.weight + cone.jacobian, known.rays) if known else (cone.jacobian, cone.rays)
            orbits[cone.orbit] = Cell(number, weight, lowest, rays)
        found += orbits.values()
    return found
