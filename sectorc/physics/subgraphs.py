"""Find the parts of a graph that can be done by themselves, as identities of U and F that are checked term by term.

With S(G) = ∫ ∏ dx x^(ν−1)/Γ(ν) U^(−D/2) exp(−F/U):

- If U and F have x and y only as x + y, those lines are one, whose power is the sum of theirs.
- If both have the form (x + y) A + x y B, the lines are a massless bubble. In z = x y/(x + y) they are one line, with
  the power a + b − D/2, times a ratio of gamma functions.
- If U = U₁U₂ and F = F₁U₂ + F₂U₁, with no variable in both parts, then S(G) = S(G₁) S(G₂).
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, compress

import numpy as np
import sympy as sp

from sectorc.algebra.power import Power
from sectorc.algebra.ring import Terms
from sectorc.algebra.symbolic import as_expression
from sectorc.algebra.terms import support
from sectorc.model.graph import Symanzik


def converges(argument: Power) -> bool:
    """Whether ∫ x^(argument − 1) has a value near 0, if need be by continuation in ε."""
    return argument.a > 0 or argument.varies


def without_bubble(graph: Symanzik) -> tuple[Symanzik, sp.Expr, tuple[int, int]] | None:
    """The graph with one bubble made a line, the factor that this gives, and the numbers of its lines."""
    exponents, half = np.vstack([support(graph.u), support(graph.f)]), graph.dimension * Fraction(1, 2)
    for i, j in combinations(np.flatnonzero(exponents.max(axis=0) == 1).tolist(), 2):
        if not (exponents[:, i] + exponents[:, j]).all() or not _are_alike(graph, i, j):
            continue
        a, b = graph.powers[i], graph.powers[j]
        above, below = (half - a, half - b, a + b - half), (a, b, graph.dimension - a - b)
        if all(map(converges, above + below)):
            u, f = ({_joined(e, i, j, e[j]): c for e, c in terms.items() if e[i]} for terms in (graph.u, graph.f))
            gammas = [sp.Mul(*(sp.gamma(as_expression(n)) for n in arguments)) for arguments in (above, below)]
            smaller = replace(_with_one_line(graph, i, j, a + b - half), loops=graph.loops - 1, u=u, f=f)
            return smaller, gammas[0] / gammas[1], (graph.lines[i], graph.lines[j])
    return None


def without_twins(graph: Symanzik) -> tuple[Symanzik, tuple[int, int]] | None:
    """The graph with two equal lines made one, and their numbers."""
    counts = np.vstack([support(graph.u), support(graph.f)]).sum(axis=0)
    for i, j in combinations(range(len(counts)), 2):
        power = graph.powers[i] + graph.powers[j]
        if counts[i] != counts[j] or not converges(power):
            continue
        if all(_are_equal(_derivative(terms, i), _derivative(terms, j)) for terms in (graph.u, graph.f)):
            u, f = ({_joined(e, i, j, e[i]): c for e, c in terms.items() if not e[j]} for terms in (graph.u, graph.f))
            return replace(_with_one_line(graph, i, j, power), u=u, f=f), (graph.lines[i], graph.lines[j])
    return None


def factorisations(graph: Symanzik) -> Iterator[tuple[Symanzik, Symanzik]]:
    """Each way to take a smallest factor out, with the rest."""
    for chosen in _parts(graph):
        rest = [k for k in range(len(graph.lines)) if k not in chosen]
        if not rest:
            return
        first, second = _factor(graph, chosen, rest), _factor(graph, rest, chosen)
        # Each has the whole coefficient of the term of U that it was read off from.
        scale = next(iter(graph.u.values()))
        second = replace(second, u=_divided(second.u, scale), f=_divided(second.f, scale))
        order = np.argsort(chosen + rest).tolist()
        f = _product(first.f, second.u, order) | _product(first.u, second.f, order)
        if _are_equal(_product(first.u, second.u, order), graph.u) and _are_equal(f, graph.f):
            yield first, second


def _parts(graph: Symanzik) -> list[list[int]]:
    """Lines go together if one can take the other's place in a term of U, or if F moves a power between their parts."""
    u, f = support(graph.u), support(graph.f)
    swaps = (set(np.flatnonzero(row != u[0]).tolist()) for row in u[abs(u - u[0]).sum(axis=1) == 2])
    parts = _joined_by(swaps, [{k} for k in range(len(graph.lines))])
    moved = np.column_stack([(f - u[0])[:, list(part)].sum(axis=1) != 0 for part in parts])
    links = (set().union(*compress(parts, row)) for row in set(map(tuple, moved.tolist())))
    return sorted(map(sorted, _joined_by(links, parts)))


def _joined_by(links: Iterable[set[int]], parts: list[set[int]]) -> list[set[int]]:
    for link in links:
        parts = [*(part for part in parts if not part & link), link.union(*(part for part in parts if part & link))]
    return parts


def _factor(graph: Symanzik, chosen: list[int], rest: list[int]) -> Symanzik:
    """What multiplies the other lines' part in the first term of U."""
    first = next(iter(graph.u))
    u, f = (
        {tuple(e[k] for k in chosen): c for e, c in terms.items() if all(e[k] == first[k] for k in rest)}
        for terms in (graph.u, graph.f)
    )
    lines, powers = (tuple(graph.lines[k] for k in chosen), tuple(graph.powers[k] for k in chosen))
    return Symanzik(lines, powers, sum(first[k] for k in chosen), graph.dimension, u, f)


def _product(first: Terms, second: Terms, order: Sequence[int]) -> Terms:
    return {tuple((a + b)[k] for k in order): c * d for a, c in first.items() for b, d in second.items()}


def _divided(terms: Terms, number: sp.Expr) -> Terms:
    return {e: c / number for e, c in terms.items()}


def _derivative(terms: Terms, i: int) -> Terms:
    return {(*e[:i], e[i] - 1, *e[i + 1 :]): c * e[i] for e, c in terms.items() if e[i]}


def _are_alike(graph: Symanzik, i: int, j: int) -> bool:
    def swapped(e: tuple[int, ...]) -> tuple[int, ...]:
        return (*e[:i], e[j], *e[i + 1 : j], e[i], *e[j + 1 :])

    return all(_are_equal({swapped(e): c for e, c in terms.items()}, terms) for terms in (graph.u, graph.f))


def _are_equal(first: Terms, second: Terms) -> bool:
    if first.keys() != second.keys():
        return False
    return all(a == b or sp.expand(a - b) == 0 for a, b in {(c, second[e]) for e, c in first.items()})


def _joined(exponents: tuple[int, ...], i: int, j: int, own: int) -> tuple[int, ...]:
    return (*exponents[:i], own, *exponents[i + 1 : j], *exponents[j + 1 :])


def _with_one_line(graph: Symanzik, i: int, j: int, power: Power) -> Symanzik:
    """It keeps the number of the first."""
    powers = (*graph.powers[:i], power, *graph.powers[i + 1 : j], *graph.powers[j + 1 :])
    return replace(graph, lines=graph.lines[:j] + graph.lines[j + 1 :], powers=powers)
