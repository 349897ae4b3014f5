"""Decide which sectors one kernel can serve, since compiling takes far longer than integrating."""

from dataclasses import dataclass, replace

import numpy as np

from sectorc.algebra.canonical import ColouredMatrix
from sectorc.algebra.polynomial import LITERAL, Polynomial
from sectorc.decompose.sector import Decomposition, SectorFunction
from sectorc.decompose.symmetry import ranks, with_auxiliary_orders


@dataclass(frozen=True)
class Member:
    """A sector, counted from 0; its variables in the kernel's order; and its slot for each of the kernel's."""

    sector: int
    order: tuple[int, ...]
    slots: tuple[int, ...]


@dataclass(frozen=True)
class KernelGroup:
    """Sectors with one kernel. `rays` give the kernel's variables in the first of them."""

    function: SectorFunction
    rays: tuple[int, ...]
    members: tuple[Member, ...]


def by_singular_rays(decomposition: Decomposition) -> list[KernelGroup]:
    """For very many sectors: only the singular variables are compiled in, and the rest are mapped at run time."""
    groups: dict[tuple[int, ...], list[Member]] = {}
    slots = tuple(range(len(decomposition.integral.slots)))
    for index, (cone, *_) in enumerate(decomposition.sectors):
        order = tuple(sorted(range(len(cone.rays)), key=cone.rays.__getitem__))
        groups.setdefault(tuple(sorted(decomposition.singular_rays(cone))), []).append(Member(index, order, slots))
    return [
        KernelGroup(decomposition.function(rays, shared=True), rays, tuple(members)) for rays, members in groups.items()
    ]


def by_shape(decomposition: Decomposition) -> list[KernelGroup]:
    """Sectors whose functions differ only in which invariant multiplies which term."""
    coefficients = [(k, c) for k, p in enumerate(decomposition.integral.polynomials) for c in p.coefficients]
    labels = [(k, c.number, c.eps, c.slot == LITERAL) for k, c in coefficients]
    rows = ranks(with_auxiliary_orders(labels, decomposition.integral))
    slots = np.array([c.slot for _, c in coefficients])
    columns, heights = ranks(decomposition.exponents), decomposition.heights()
    groups: dict[bytes, list[tuple[int, list[int], np.ndarray]]] = {}
    for index, (cone, *_) in enumerate(decomposition.sectors):
        entries = heights[:, list(cone.rays)]
        key, order = ColouredMatrix(entries, rows, [columns[r] for r in cone.rays]).canonical()
        groups.setdefault(key, []).append((index, order, np.lexsort([*entries[:, order].T, rows])))
    return [_kernel_group(decomposition, group, slots) for group in groups.values()]


def _kernel_group(
    decomposition: Decomposition, group: list[tuple[int, list[int], np.ndarray]], slots: np.ndarray
) -> KernelGroup:
    """Each sector comes with the canonical order of its variables and of its terms; the first sector's own are kept."""
    first, first_order, first_terms = group[0]
    variables, terms = np.argsort(first_order), np.argsort(first_terms)
    usage = [tuple(row) for row in np.column_stack([slots[canonical[terms]] for _, _, canonical in group]).tolist()]
    number = {use: n for n, use in enumerate(sorted({use for use in usage if use[0] != LITERAL}))}
    renumbered = iter(number.get(use, LITERAL) for use in usage)

    def with_own_slots(p: Polynomial) -> Polynomial:
        return Polynomial(p.exponents, tuple(c._replace(slot=next(renumbered)) for c in p.coefficients))

    rays = decomposition.sectors[first][0].rays
    function = decomposition.function(rays)
    factors = tuple(replace(factor, polynomial=with_own_slots(factor.polynomial)) for factor in function.factors)
    members = (
        Member(index, tuple(order[j] for j in variables), tuple(use[m] for use in number))
        for m, (index, order, _) in enumerate(group)
    )
    return KernelGroup(
        replace(function, factors=factors, numerator=with_own_slots(function.numerator)), rays, tuple(members)
    )
