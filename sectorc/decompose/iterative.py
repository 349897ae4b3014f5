"""Primary sectors and iterated decomposition: Parts I and II of Binoth and Heinrich.

Whether a polynomial vanishes with a set of variables depends only on its terms that no other term divides,
so only those are carried along.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from operator import ge, sub

import numpy as np

from sectorc import limits
from sectorc.algebra.bit_sets import members
from sectorc.algebra.polynomial import IntArray
from sectorc.algebra.polytope import normal_fan
from sectorc.algebra.triangulation import TooManyCones, Triangulator
from sectorc.decompose.scaling import extended
from sectorc.decompose.sector import Cone, Decomposition, jacobians, ray_exponents
from sectorc.model.integral import Integral
from sectorc.model.product import Domain
from sectorc.progress import Progress, silent

Monomials = tuple[tuple[int, ...], ...]
State = tuple[Monomials, ...]
_PATIENCE = 3
_CANDIDATES = 2
_SEARCH_BUDGET = 5000


def decompose_iteratively(integral: Integral, progress: Progress = silent) -> Decomposition:
    search = _Search(integral.domain.dimension)
    number: dict[tuple[int, ...], int] = {}
    cones: list[tuple[int, ...]] = []
    primaries = []
    for primary, start in enumerate(primary_sectors(integral.domain), 1):
        progress(f"decomposing: primary sector {primary}, {len(cones)} subsectors so far")
        if len(cones) > limits.SECTORS:
            raise TooManyCones
        state = _state(tuple(map(tuple, (f.polynomial.exponents @ start.T).tolist())) for f in integral.factors)
        for subsector in search.subsectors(state, search.budget_for_one_of(len(integral.measure))):
            rays = subsector @ start
            rays -= rays.min(axis=1, keepdims=True) if integral.domain.projective else 0
            cones.append(tuple(number.setdefault(tuple(ray), len(number)) for ray in rays.tolist()))
            primaries.append(primary)
    table = np.array(list(number), dtype=np.int64).reshape(len(number), len(integral.measure))
    table = extended(integral, table)
    volumes = jacobians(table[:, : len(integral.measure)], cones)
    sectors = tuple((Cone(*fields),) for fields in zip(cones, volumes, primaries, range(len(cones))))
    return Decomposition(integral, table, ray_exponents(integral, table), sectors)


def primary_sectors(domain: Domain) -> Iterator[IntArray]:
    """Projective: x_l is the largest. Otherwise: each unbounded variable is below or above 1."""
    identity = np.eye(len(domain.variables), dtype=np.int64)
    if domain.projective:
        return (np.delete(identity, largest, axis=0) for largest in range(len(identity)))
    return (
        identity * np.array(signs, dtype=np.int64)
        for signs in product(*((1,) if b else (1, -1) for b in domain.bounded))
    )


def _state(polynomials: Iterator[Monomials]) -> State:
    """The polynomials that still have no constant term."""
    return tuple(dict.fromkeys(m for m in map(_lowest_terms, polynomials) if m))


def _lowest_terms(monomials: Monomials) -> Monomials:
    """Those that no other divides, without their common factor; none if that leaves a constant."""
    common = tuple(map(min, *monomials)) if len(monomials) > 1 else monomials[0]
    if common in monomials:
        return ()
    kept: list[tuple[int, ...]] = []
    for monomial in sorted(monomials, key=sum):
        for other in kept:
            if all(map(ge, monomial, other)):
                break
        else:
            kept.append(monomial)
    return tuple(sorted(tuple(map(sub, monomial, common)) for monomial in kept))


@lru_cache(2**16)
def _vanishing_sets(monomials: Monomials) -> list[tuple[int, ...]]:
    """The minimal sets S of variables such that the polynomial vanishes when they do."""
    sets = {0}
    for support in sorted({sum(1 << j for j, n in enumerate(m) if n) for m in monomials}, key=int.bit_count):
        hit = {s for s in sets if s & support}
        grown = {s | 1 << j for s in sets - hit for j in members(support)}
        sets = hit | {g for g in grown if not any(h & g == h for h in hit)}
    return [tuple(members(s)) for s in sorted(sets)]


@lru_cache(2**17)
def _children(monomials: Monomials, chosen: tuple[int, ...]) -> list[Monomials]:
    """For each k in S, the polynomial after t_j → t_k t_j for the other j in S."""
    degrees = [sum([m[j] for j in chosen]) for m in monomials]
    return [
        _lowest_terms(tuple([(*m[:k], degree, *m[k + 1 :]) for m, degree in zip(monomials, degrees)])) for k in chosen
    ]


def _split(state: State, chosen: tuple[int, ...]) -> list[State]:
    return [
        tuple(filter(None, polynomials)) for polynomials in zip(*(_children(monomials, chosen) for monomials in state))
    ]


def _size(state: State) -> tuple[int, int]:
    return sum(map(len, state)), sum(sum(map(sum, monomials)) for monomials in state)


class _Search:
    """Chooses the sets S: the two most promising are carried through to the end, and the one with the fewest
    subsectors is kept. Past a budget of states, only the most promising one is followed."""

    def __init__(self, dimension: int) -> None:
        self._identity = np.eye(dimension, dtype=np.int64)
        self._known: dict[State, list[IntArray]] = {(): [self._identity]}

    def budget_for_one_of(self, primaries: int) -> int:
        return len(self._known) + _SEARCH_BUDGET // max(primaries, 1)

    def subsectors(
        self, state: State, budget: int, smallest: tuple[int, int] | None = None, idle: int = 0
    ) -> list[IntArray]:
        """Matrices of rays in the present variables. `idle` counts the steps since the polynomials last shrank."""
        if state in self._known:
            return self._known[state]
        smallest, idle = (_size(state), 0) if smallest is None or _size(state) < smallest else (smallest, idle + 1)
        if idle > _PATIENCE:
            return self._finish_geometrically(state)
        best: list[IntArray] = []
        for chosen in self._ranked_sets(state)[:_CANDIDATES]:
            found = [
                rays @ self._step(chosen, k)
                for k, child in zip(chosen, _split(state, chosen))
                for rays in self.subsectors(child, budget, smallest, idle)
            ]
            if len(found) > limits.SECTORS:
                raise TooManyCones
            best = min(best or found, found, key=len)
            if len(self._known) > budget or len(best) == 2:
                break
        self._known[state] = best
        return best

    @staticmethod
    def _ranked_sets(state: State) -> list[tuple[int, ...]]:
        def work_left(chosen: tuple[int, ...]) -> float:
            return sum((1 + terms + 0.1 * degree) ** 2 for terms, degree in map(_size, _split(state, chosen)))

        sets = sorted(
            {chosen for monomials in state for chosen in _vanishing_sets(monomials)}, key=lambda s: (len(s), s)
        )
        return sorted(sets[:40], key=work_left)

    def _step(self, chosen: tuple[int, ...], k: int) -> IntArray:
        step = self._identity.copy()
        step[k, list(chosen)] = 1
        return step

    def _finish_geometrically(self, state: State) -> list[IntArray]:
        """The iteration can go on for ever; this cannot."""
        fan = normal_fan([np.array(m, dtype=np.int64) for m in state], [True] * len(self._identity))
        triangulator = Triangulator(fan, lambda _: 1, breadth=1)
        self._known[state] = [fan.rays[list(members(s))] for own in triangulator.simplices(fan.cones) for s in own]
        return self._known[state]
