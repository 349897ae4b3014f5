"""Find a pinch numerically: solve P = ∇P = 0 for positive x, on each face of the Newton polytope that has both signs.

The equations are solved in log x by Levenberg–Marquardt steps, from several starts on many faces at once. A ratio
of variables that has one simple value in all the solutions on a face is where the domain is split.
"""

import numpy as np
from numpy.typing import NDArray

from sectorc.algebra.bit_sets import members
from sectorc.algebra.laurent import at_generic_point
from sectorc.algebra.polynomial import IntArray
from sectorc.algebra.ring import Terms
from sectorc.algebra.terms import support
from sectorc.rewrite.double_roots import Surface, directions, simple_number
from sectorc.rewrite.small_parameter import View

Reals = NDArray[np.float64]
_STARTS, _STEPS, _FACES_AT_ONCE, _MOST_FACES = 8, 70, 40, 20_000
# A solution at which some term is below this share of all belongs to a smaller face.
_SOLVED, _LEAST_SHARE = 1e-12, 1e-7


def solved_surface(terms: Terms, view: View) -> Surface | None:
    exponents, numbers = support(terms), np.array([complex(at_generic_point(c)) for c in terms.values()])
    if numbers.imag.any() or not numbers.real.min() < 0 < numbers.real.max():
        return None
    faces = _faces(exponents, numbers.real, view)
    for first in range(0, len(faces), _FACES_AT_ONCE):
        chosen = faces[first : first + _FACES_AT_ONCE]
        on_face = np.array([[k in face for k in range(len(terms))] for face in chosen])
        points, solved = _solutions(exponents, np.repeat(on_face * numbers.real, _STARTS, axis=0))
        for face, found, is_solved in zip(chosen, np.split(points, len(chosen)), np.split(solved, len(chosen))):
            if is_solved.sum() > 1 and (surface := _surface(exponents[face], found[is_solved], view)):
                return surface
    return None


def _faces(exponents: IntArray, numbers: Reals, view: View) -> list[list[int]]:
    """The terms on each face that has both signs and more terms than a simplex, smallest first."""
    rays = view.rays()
    heights = exponents @ rays.T
    facets = [sum(1 << int(k) for k in np.flatnonzero(column == column.min())) for column in heights.T]
    positive = sum(1 << int(k) for k in np.flatnonzero(numbers > 0))
    is_expanded = exponents.shape[1] > view.variables
    starts = {facet for facet, ray in zip(facets, rays) if ray[-1] > 0} if is_expanded else {2 ** len(numbers) - 1}
    found: set[int] = set()
    while starts and len(found) < _MOST_FACES:
        starts = {face for face in starts - found if face & positive and face & ~positive and face.bit_count() > 2}
        found |= starts
        starts = {face & facet for face in starts for facet in facets}
    faces = (list(members(face)) for face in sorted(found, key=lambda face: (face.bit_count(), face)))
    return [face for face in faces if len(face) > 1 + np.linalg.matrix_rank(exponents[face] - exponents[face[0]])]


def _solutions(exponents: IntArray, coefficients: Reals) -> tuple[Reals, NDArray[np.bool_]]:
    """For each row of coefficients, a point in log x, and whether it solves the equations."""
    rows = np.column_stack([np.ones(len(exponents)), exponents])
    products = (rows[:, :, None] * exponents[:, None, :]).reshape(len(rows), -1)

    def equations(y: Reals) -> tuple[Reals, Reals, Reals]:
        logarithms = np.where(coefficients != 0, y @ exponents.T, -np.inf)
        shares = coefficients * np.exp(logarithms - logarithms.max(axis=1, keepdims=True))
        shares /= abs(shares).sum(axis=1, keepdims=True)
        residuals = shares @ rows
        slopes = (shares @ products).reshape(len(y), rows.shape[1], -1)
        return shares, residuals, slopes - residuals[:, :, None] * (abs(shares) @ exponents)[:, None, :]

    y = np.random.default_rng(0).normal(size=(len(coefficients), exponents.shape[1]))
    damping = np.ones(len(y))
    for _ in range(_STEPS):
        _, residuals, slopes = equations(y)
        size = np.linalg.norm(residuals, axis=1)
        normal = slopes.transpose(0, 2, 1) @ slopes + (damping * size + 1e-14)[:, None, None] * np.eye(y.shape[1])
        trial = y - np.linalg.solve(normal, slopes.transpose(0, 2, 1) @ residuals[:, :, None])[:, :, 0].clip(-2, 2)
        is_better = np.linalg.norm(equations(trial)[1], axis=1) < size
        y, damping = (
            np.where(is_better[:, None], trial, y),
            np.where(is_better, damping / 2, damping * 5).clip(0.01, 1e6),
        )
    shares, residuals, _ = equations(y)
    is_inside = np.where(coefficients != 0, abs(shares), 1).min(axis=1) > _LEAST_SHARE
    return y, is_inside & (np.linalg.norm(residuals, axis=1) < _SOLVED)


def _surface(exponents: IntArray, points: Reals, view: View) -> Surface | None:
    """A degenerate solution is found to only half the digits."""
    for step in directions(exponents, view):
        values = np.exp(points @ step)
        for tolerance in (1e-11, 1e-5):
            agrees = np.ptp(values) < tolerance * values.min()
            if agrees and (value := simple_number(float(values.mean()), tolerance)) is not None:
                return Surface(step[: view.variables].tolist(), value)
    return None
