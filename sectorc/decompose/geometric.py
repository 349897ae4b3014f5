"""Geometric decomposition (Kaneko and Ueda): triangulate the normal fan of the Newton polytope."""

from functools import cache

from sectorc import limits
from sectorc.algebra.polynomial import IntArray
from sectorc.algebra.polytope import Fan, members
from sectorc.algebra.triangulation import TooManyCones, Triangulator
from sectorc.decompose.scaling import extended
from sectorc.decompose.sector import Cone, Decomposition, jacobians, ray_exponents
from sectorc.decompose.symmetry import symmetries
from sectorc.model.integral import Integral
from sectorc.physics.asymptotics import fan_in
from sectorc.progress import Progress, silent

_SEARCH_UP_TO_VERTICES = 1500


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
    done: set[int] = set()
    for vertex in fan.cones:
        if vertex not in done:
            progress(f"decomposing: vertex {len(done) + 1} of {len(fan.cones)}, {len(sectors)} sectors so far")
            if len(sectors) > limits.SECTORS:
                raise TooManyCones
            images = _orbit(vertex, moves)
            done.update(images)
            simplices = [list(members(simplex)) for simplex in triangulator.simplices(vertex)]
            volumes = jacobians(scaled[:, : rays.shape[1]], simplices)
            sectors += [
                tuple(Cone(tuple(image[r] for r in simplex), jacobian, orbit=orbit) for image in images.values())
                for orbit, (simplex, jacobian) in enumerate(zip(simplices, volumes), len(sectors))
            ]
    return Decomposition(integral, scaled, exponents, tuple(sectors))


def _orbit(vertex: int, moves: list[list[int]]) -> dict[int, dict[int, int]]:
    """Each cone that the symmetries take this one to, with where its rays go."""
    images = {vertex: {r: r for r in members(vertex)}}
    queue = [images[vertex]]
    for known in queue:
        for move in moves:
            image = {r: move[target] for r, target in known.items()}
            if (cone := sum(1 << r for r in image.values())) not in images:
                images[cone] = image
                queue.append(image)
    return images
