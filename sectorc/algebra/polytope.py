"""The normal fan of the Newton polyhedron of a product of polynomials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_

import numpy as np
import PyNormaliz
from numpy.typing import NDArray

from sectorc.algebra.polynomial import IntArray
from sectorc.parallel import in_child

_SLOW_ABOVE = 20_000


@dataclass(frozen=True)
class Fan:
    """The inward normals of the facets, and for each vertex the bit set of the facets that meet there."""

    rays: IntArray
    cones: list[int]


def members(bit_set: int) -> Iterator[int]:
    while bit_set:
        lowest = bit_set & -bit_set
        yield lowest.bit_length() - 1
        bit_set ^= lowest


def flat_directions(supports: Sequence[IntArray], bounded: Sequence[bool]) -> IntArray:
    """A basis of the scalings of the unbounded variables under which every polynomial is homogeneous."""
    size = len(bounded)
    spans = np.vstack([s - s[0] for s in supports] + [np.eye(size, dtype=np.int64)[list(bounded)]])
    if size == 0 or not spans.any():
        return np.eye(size, dtype=np.int64)
    equations = PyNormaliz.Cone(cone=(spans.T @ spans).tolist()).Equations()
    return np.array(equations, dtype=np.int64).reshape(-1, size)


def is_vertex(points: IntArray, k: int, bounded: Sequence[bool]) -> bool:
    """Whether point k is a vertex of conv(points) + cone(e_i for bounded i)."""
    size = len(bounded)
    generators = np.block(
        [[points, np.ones((len(points), 1), int)], [np.eye(size, size + 1, dtype=int)[list(bounded)]]]
    )
    return bool(generators[k].tolist() in PyNormaliz.Cone(cone=generators.tolist()).ExtremeRays())


def normal_fan(supports: Sequence[IntArray], bounded: Sequence[bool]) -> Fan:
    """The fan of Σ conv(support) + cone(e_i for bounded i), which must have full dimension."""
    if not bounded:
        return Fan(np.zeros((0, 0), dtype=np.int64), [0])
    rays = _facet_normals(supports, bounded)
    cones = [2 ** len(rays) - 1]
    for support in supports:
        heights = support @ rays.T
        touching = _maximal(set(_bit_sets(heights == heights.min(axis=0))), len(bounded))
        cones = _maximal({cone & other for cone in cones for other in touching}, len(bounded))
    return Fan(rays, cones)


def _facet_normals(supports: Sequence[IntArray], bounded: Sequence[bool]) -> IntArray:
    """Read the facets off the Cayley polytope, which has Σ terms points where the Minkowski sum has ∏ terms."""
    count, size = len(supports), len(bounded)
    labels = np.eye(count + size, dtype=np.int64)
    blocks = [np.hstack([np.tile(labels[k, :count], (len(s), 1)), s]) for k, s in enumerate(supports)]
    generators = np.vstack([*blocks, labels[count:][list(bounded)]])
    planes = in_child(lambda: _planes(generators)) if generators.size > _SLOW_ABOVE else _planes(generators)
    normals = np.array(planes, dtype=np.int64)[:, count:]
    normals = normals[normals.any(axis=1)]
    return np.unique(normals // np.gcd.reduce(normals, axis=1, keepdims=True), axis=0)


def _planes(generators: IntArray) -> list[list[int]]:
    PyNormaliz.NmzSetNumberOfNormalizThreads(1)
    try:
        return list(PyNormaliz.Cone(cone=generators.tolist()).SupportHyperplanes())
    except Exception as error:
        if "bad_alloc" in str(error):  # Its own classes of exception are not exported.
            raise MemoryError from None
        raise


def _bit_sets(rows: NDArray[np.bool_]) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(rows, axis=1, bitorder="little")]


def _maximal(sets: set[int], least: int) -> list[int]:
    """The sets that no other one contains. None of those has fewer than `least` members."""
    candidates = sorted(s for s in sets if s.bit_count() >= least)
    holders: dict[int, int] = {}
    for position, candidate in enumerate(candidates):
        for member in members(candidate):
            holders[member] = holders.get(member, 0) | 1 << position
    return [s for s in candidates if reduce(and_, (holders[m] for m in members(s))).bit_count() == 1]


def maximal_sets(sets: set[int]) -> list[int]:
    """The same for a handful of sets, where comparing pairs is faster."""
    kept: list[int] = []
    for candidate in sorted(sets, key=lambda s: (-s.bit_count(), s)):
        if all(candidate & other != candidate for other in kept):
            kept.append(candidate)
    return kept
