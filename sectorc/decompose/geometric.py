"""Geometric decomposition (Kaneko and Ueda): triangulate the normal fan of the Newton polytope."""

from collections.abc import Iterator
from functools import cache
from itertools import count, repeat

import numpy as np

from sectorc import limits
from sectorc.algebra.bit_sets import as_words, members, unpacked
from sectorc.algebra.polynomial import IntArray
from sectorc.algebra.polytope import Fan
from sectorc.algebra.triangulation import TooManyCones, Triangulator
from sectorc.decompose.scaling import extended
from sectorc.decompose.sector import Cone, Decomposition, jacobians, ray_exponents
from sectorc.decompose.symmetry import symmetries
from sectorc.model.integral import Integral
from sectorc.physics.asymptotics import fan_in
from sectorc.progress import Progress, silent

_SEARCH_UP_TO_VERTICES = 1500
_VERTICES_AT_ONCE = 2000


def integral_fan(integral: Integral) -> tuple[Fan, IntArray]:
    return fan_in(integral.domain, [factor.polynomial.exponents for factor in integral.factors])


def decompose_geometrically(integral: Integral, progress: Progress = silent) -> Decomposition:
    """One vertex of each orbit of the symmetries is triangulated; the others get the images of its cones."""
    progress("decomposing: finding the Newton polytope")
    fan, rays = integral_fan(integral)
    scaled = extended(integral, rays)
    exponents = ray_exponents(integral, scaled)
    divergent = sum(1 << r for r, e in enumerate(exponents) if e.a < 0)
    strongly = sum(1 << r for r, e in enumerate(exponents) if e.a < -1)

    @cache
    def cost(cone: int) -> float:
        """Each subtraction about doubles the faces to evaluate, and each integration by parts does so again."""
        return 2 + 1.7 ** ((cone & divergent).bit_count() + (cone & strongly).bit_count())

    triangulator = Triangulator(fan, cost, breadth=2 if len(fan.cones) <= _SEARCH_UP_TO_VERTICES else 1)
    number = {tuple(ray): r for r, ray in enumerate(rays.tolist())}
    moves = [[number[tuple(ray)] for ray in rays[:, permutation].tolist()] for permutation in symmetries(integral)]
    sectors: list[tuple[Cone, ...]] = []
    orbits = list(_orbits(fan, np.array(moves, dtype=np.int64)))
    for first in range(0, len(orbits), _VERTICES_AT_ONCE):
        progress(f"decomposing: vertex {first + 1} of {len(orbits)}, {len(sectors)} sectors so far")
        if len(sectors) > limits.SECTORS:
            raise TooManyCones
        vertices, images = zip(*orbits[first : first + _VERTICES_AT_ONCE])
        simplices = triangulator.simplices(vertices)
        flags = unpacked(as_words([simplex for own in simplices for simplex in own], len(rays)), len(rays))
        table = np.nonzero(flags)[1].reshape(len(flags), fan.rays.shape[1])
        volumes, start = jacobians(fan.rays, table), 0
        for own, own_images in zip(simplices, images):
            part = slice(start, start := start + len(own))
            moved = (map(tuple, image[table[part]].tolist()) for image in own_images)
            sectors += zip(*(map(Cone, each, volumes[part], repeat(0), count(len(sectors))) for each in moved))
    return Decomposition(integral, scaled, exponents, tuple(sectors))


def _orbits(fan: Fan, moves: IntArray) -> Iterator[tuple[int, list[IntArray]]]:
    """The first vertex of each orbit, and for each of its members a permutation of the rays that takes it there."""
    done: set[int] = set()
    for vertex in fan.cones:
        if vertex not in done:
            done.add(vertex)
            images = [np.arange(len(fan.rays))]
            for image in (move[known] for known in images for move in moves):
                if (cone := sum(1 << int(image[r]) for r in members(vertex))) not in done:
                    done.add(cone)
                    images.append(image)
            yield vertex, images
