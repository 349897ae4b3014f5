"""Add a regulator, as ∏ x_i^(δ_i η), where only a sum of several integrals converges."""

import itertools
import random
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sectorc.algebra.polynomial import IntArray
from sectorc.algebra.power import Power
from sectorc.model.product import Product

_TRIES_FOR_EACH_SIZE = 40


def regulating_shifts(rays: IntArray, projective: bool, symmetries: Sequence[Sequence[int]] = ()) -> list[int]:
    """Small whole δ with δ·r ≠ 0 for each ray, and Σδ = 0 if projective. It keeps what symmetries it can."""
    orbits = list(range(rays.shape[1]))
    for move in symmetries:
        if (rays @ _basis(merged := _joined(orbits, move), projective).T).any(axis=1).all():
            orbits = merged
    basis, generator = _basis(orbits, projective), random.Random(0)
    sizes = (size for size in itertools.count(1) for _ in range(_TRIES_FOR_EACH_SIZE))
    tried = (np.array([generator.randint(-size, size) for _ in basis]) @ basis for size in sizes)
    shifts = next(shifts for shifts in tried if (rays @ shifts).all())
    return list((shifts // np.gcd.reduce(shifts)).tolist())


def regulated(product: Product, name: str, shifts: Sequence[int]) -> Product:
    return replace(product, measure=tuple(m + Power.of_regulator(name) * n for m, n in zip(product.measure, shifts)))


def _joined(orbits: list[int], move: Sequence[int]) -> list[int]:
    for i, image in enumerate(move):
        low, high = sorted((orbits[i], orbits[image]))
        orbits = [low if orbit == high else orbit for orbit in orbits]
    return orbits


def _basis(orbits: list[int], projective: bool) -> IntArray:
    """Of the shifts that are the same throughout each orbit."""
    members = np.array([[orbit == label for orbit in orbits] for label in sorted(set(orbits))], dtype=np.int64)
    if not projective:
        return members
    smallest = int(members.sum(axis=1).argmin())
    others = np.delete(members, smallest, axis=0)
    return np.asarray(others * members[smallest].sum() - others.sum(axis=1, keepdims=True) * members[smallest])
