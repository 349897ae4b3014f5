"""Pulling triangulations of the cones of a fan, from incidences alone.

A cone is the union of the pyramids from one of its rays, the apex, over the facets that miss that ray. Those facets are
cut in the same way. All the faces of one dimension are looked at together, in arrays.
"""

from collections.abc import Callable, Sequence

import numpy as np

from sectorc import limits
from sectorc.algebra.bit_sets import Words, as_integers, as_words, batches, packed, sizes, unpacked
from sectorc.algebra.polynomial import IntArray
from sectorc.algebra.polytope import Fan

_KEPT_PER_SECTOR = 10


class TooManyCones(Exception):
    """More have been made than could be integrated."""


class Triangulator:
    """Cuts cones into simplicial ones without new rays. Cones and faces are bit sets of rays.

    For every face the `breadth` most promising apexes are tried, and the cheapest outcome is kept.
    """

    def __init__(self, fan: Fan, cost: Callable[[int], float], breadth: int) -> None:
        self._count, self._dimension = fan.rays.shape
        self._cost = cost
        self._breadth = breadth
        self._ray_costs = np.array([cost(1 << r) for r in range(self._count)])
        # Where the fan has a boundary, a facet need not be shared with a neighbour; it lies in a plane x_i = 1.
        walls = packed((fan.rays == 0).T[(fan.rays >= 0).all(axis=0)])
        self._neighbours = np.vstack([as_words(fan.cones, self._count), walls])
        self._kept = 0
        self._known: dict[int, list[int]] = {}

    def simplices(self, cones: Sequence[int]) -> list[list[int]]:
        """For each of these cones of the fan."""
        if faces := [cone for cone in cones if cone.bit_count() > self._dimension]:
            self._cut(faces, np.broadcast_to(self._neighbours, (len(faces), *self._neighbours.shape)), self._dimension)
        return [self._known.get(cone, [cone]) for cone in cones]

    def _cut(self, faces: list[int], neighbours: Words, dimension: int) -> None:
        """The facets of face k are among its intersections with `neighbours[k]`."""
        words = as_words(faces, self._count)
        facets = _facets(words, neighbours, dimension)
        real = facets.any(axis=2)
        missing = real.sum(axis=1, keepdims=True) - unpacked(facets, self._count).view(np.uint8).sum(
            axis=1, dtype=np.int16
        )
        ranks = (np.broadcast_to(self._ray_costs, missing.shape), missing, ~unpacked(words, self._count))
        apexes = np.lexsort(ranks)[:, : self._breadth].tolist()
        integers, ends = as_integers(facets[real]), real.sum(axis=1).cumsum().tolist()
        pyramids = [
            [(1 << r, [facet for facet in integers[first:last] if not facet >> r & 1]) for r in own]
            for own, first, last in zip(apexes, [0, *ends], ends)
        ]
        parents = {
            base: k
            for k, choices in enumerate(pyramids)
            for _, bases in choices
            for base in bases
            if base.bit_count() >= dimension and base not in self._known
        }
        if parents:
            self._cut(list(parents), facets[list(parents.values())], dimension - 1)
        for face, choices in zip(faces, pyramids):
            self._keep(face, choices)

    def _keep(self, face: int, choices: list[tuple[int, list[int]]]) -> None:
        outcomes = [
            [apex | simplex for base in bases for simplex in self._known.get(base, (base,))] for apex, bases in choices
        ]
        self._known[face] = min(outcomes, key=self._total) if len(outcomes) > 1 else outcomes[0]
        self._kept += len(self._known[face])
        if self._kept > _KEPT_PER_SECTOR * limits.SECTORS:
            raise TooManyCones

    def _total(self, simplices: list[int]) -> float:
        return sum(map(self._cost, simplices))


def _facets(faces: Words, neighbours: Words, dimension: int) -> Words:
    """(face, facet, word), the largest first. Empty sets fill the gaps."""
    found = []
    for part in batches(len(faces), neighbours[0].size):
        meets = faces[part, None] & neighbours[part]
        places = np.flatnonzero(sizes(meets) >= dimension - 1)
        rows, large = places // meets.shape[1] + part.start, meets.reshape(-1, faces.shape[1])[places]
        is_proper = (large != faces[rows]).any(axis=1)
        found.append((rows[is_proper], large[is_proper]))
    owners, sets = _maximal(*map(np.concatenate, zip(*found)))
    order = np.lexsort((*sets.T, -sizes(sets), owners))
    owners, sets = owners[order], sets[order]
    places = np.arange(len(owners)) - np.searchsorted(owners, owners)
    facets = np.zeros((len(faces), places.max() + 1, faces.shape[1]), np.uint64)
    facets[owners, places] = sets
    return facets


def _maximal(owners: IntArray, sets: Words) -> tuple[IntArray, Words]:
    """The sets that lie in no other of the same owner. The largest that is left is always one."""
    order = np.argsort(sizes(sets), kind="stable")
    owners, sets, kept = owners[order], sets[order], []
    largest = np.zeros(owners.max() + 1, np.int64)
    while len(owners):
        largest[:] = -1
        np.maximum.at(largest, owners, np.arange(len(owners)))
        kept.append((owners[largest[largest >= 0]], sets[largest[largest >= 0]]))
        outside = np.flatnonzero(sizes(sets & (~sets[largest]).take(owners, axis=0)))
        owners, sets = owners.take(outside), sets.take(outside, axis=0)
    return np.concatenate([own for own, _ in kept]), np.vstack([own for _, own in kept])
