"""Do by formula what a physicist would, before anything is decomposed."""

from dataclasses import dataclass, replace
from fractions import Fraction

import sympy as sp

from sectorc.algebra.power import Power
from sectorc.algebra.symbolic import as_expression, half_turns
from sectorc.errors import Place
from sectorc.model.graph import Symanzik
from sectorc.model.integral import Scale, Term
from sectorc.physics.feynman import gamma_argument, unsigned_term
from sectorc.physics.subgraphs import converges, factorisations, without_bubble, without_twins


@dataclass(frozen=True)
class Simplified:
    """The integral is the product of the terms. The remarks say what was done.

    It is so only where no value of `below` has a positive imaginary part, as that could put all of F on another sheet.
    """

    terms: tuple[Term, ...]
    remarks: tuple[str, ...]
    below: tuple[sp.Expr, ...]


def simplified(graph: Symanzik, place: Place, may_multiply: bool, last: str) -> Simplified | None:
    """Of a scalar integral that is not zero; or None if there is nothing to do.

    Factors with one line are gamma functions. Unless `may_multiply`, the others stay together. `last` is the name of ε.
    """
    if any(power.others for power in (*graph.powers, graph.dimension)):
        return None
    factor, remarks = half_turns(sum(graph.powers, Power()) * -1), []
    while True:
        if twins := without_twins(graph):
            graph, (kept, gone) = twins
            what = "are the same"
        elif bubble := without_bubble(graph):
            graph, gammas, (kept, gone) = bubble
            factor, what = factor * gammas, "are a massless bubble"
        else:
            break
        power = graph.powers[graph.lines.index(kept)].text(last)
        remarks.append(f"lines {kept} and {gone} {what}, and become line {kept} with the power {power}")
    parts = _factors(graph, may_multiply)
    if len(parts) > 1:
        lines = " times ".join(f"({', '.join(map(str, part.lines))})" for part in parts)
        remarks.append(f"the integral factorises, into the lines {lines}")
    if not remarks:
        return None
    closed = [part for part in parts[1:] if len(part.lines) == 1]
    first, *others = (unsigned_term(part, place) for part in parts if part not in closed)
    for part in closed:
        first = _times_line(first, part)
    below = dict.fromkeys(c for part in parts for c in part.f.values() if len(parts) > 1 and not c.is_Rational)
    return Simplified((replace(first, prefactor=factor * first.prefactor), *others), tuple(remarks), tuple(below))


def _factors(graph: Symanzik, may_multiply: bool) -> list[Symanzik]:
    """The largest first. What is scaleless, or diverges with no regulator, is left to the decomposition to judge."""
    for part, rest in factorisations(graph):
        if (may_multiply or len(part.lines) == 1) and all(own.f and converges(_omega(own)) for own in (part, rest)):
            return sorted([part, *_factors(rest, may_multiply)], key=lambda own: -len(own.lines))
    return [graph]


def _omega(graph: Symanzik) -> Power:
    return gamma_argument(graph.powers, graph.loops, graph.dimension)


def _times_line(term: Term, line: Symanzik) -> Term:
    """A single line gives Γ(ω)/Γ(ν) u^(ω − D/2) (f − i0)^−ω, where u and f are the coefficients of U and F."""
    (u,), (f,), omega, integral = line.u.values(), line.f.values(), _omega(line), term.integral
    for value, power in ((u, omega - line.dimension * Fraction(1, 2)), (f, omega * -1)):
        if value != 1:
            scales = (*integral.scales, Scale(len(integral.slots), power))
            integral = replace(integral, scales=scales, slots=(*integral.slots, value))
    gammas = sp.gamma(as_expression(omega)) / sp.gamma(as_expression(line.powers[0]))
    return Term(term.prefactor * gammas, integral)
