"""Sectors as the runtime takes them when it needs no kernel."""

from dataclasses import dataclass

import numpy as np

from sectorc.decompose.sector import Cone, Decomposition


@dataclass(frozen=True)
class Cell:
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
    eps = [c.eps for c in numerator.coefficients]
    kinds = {(n, sum(1 << r for r, has in enumerate(row) if has)) for n, row in zip(eps, has_pole.tolist())}
    found = []
    for number, sector in enumerate(decomposition.sectors):
        rays = sum(1 << r for r in sector[0].rays)
        lowest = min(n - (with_pole & rays).bit_count() for n, with_pole in kinds)
        orbits: dict[int, list[Cone]] = {}
        for cone in sector:
            orbits.setdefault(cone.orbit, []).append(cone)
        found += [Cell(number, sum(c.jacobian for c in cones), lowest, cones[0].rays) for cones in orbits.values()]
    return found
