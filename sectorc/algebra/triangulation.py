"""Pulling triangulations of the cones of a fan, from incidences alone."""

from collections.abc import Callable

from sectorc import limits
from sectorc.algebra.polytope import Fan, maximal_sets, members

_KEPT_PER_SECTOR = 10


class TooManyCones(Exception):
    """More have been made than could be integrated."""


class Triangulator:
    """Cuts cones into simplicial ones without new rays. Cones and faces are bit sets of rays.

    A cone is the union of the pyramids from one of its rays over the facets that miss that ray.
    At every level the `breadth` most promising rays are tried, and the cheapest outcome is kept.
    """

    def __init__(self, fan: Fan, cost: Callable[[int], float], breadth: int) -> None:
        self._fan = fan
        self._cost = cost
        self._breadth = breadth
        self._kept = 0
        self._known: dict[int, list[int]] = {}

    def simplices(self, cone: int) -> list[int]:
        dimension = self._fan.rays.shape[1]
        # Where the fan has a boundary, a facet need not be shared with a neighbour; it lies in a plane x_i = 1.
        walls = [
            sum(1 << r for r in members(cone) if self._fan.rays[r, i] == 0)
            for i in range(dimension)
            if (self._fan.rays[:, i] >= 0).all()
        ]
        return self._pull(cone, dimension, self._fan.cones + walls)

    def _pull(self, cone: int, dimension: int, neighbours: list[int]) -> list[int]:
        if cone.bit_count() == dimension:
            return [cone]
        if cone not in self._known:
            facets = maximal_sets({s for n in neighbours if (s := cone & n) != cone and s.bit_count() >= dimension - 1})
            apexes = sorted(
                (1 << r for r in members(cone)),
                key=lambda apex: ([facet & apex for facet in facets].count(0), self._cost(apex)),
            )
            outcomes = (
                [
                    apex | simplex
                    for facet in facets
                    if not facet & apex
                    for simplex in self._pull(facet, dimension - 1, facets)
                ]
                for apex in apexes[: self._breadth]
            )
            self._known[cone] = min(outcomes, key=lambda simplices: sum(map(self._cost, simplices)))
            self._kept += len(self._known[cone])
            if self._kept > _KEPT_PER_SECTOR * limits.SECTORS:
                raise TooManyCones
        return self._known[cone]
