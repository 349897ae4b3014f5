"""A whole input, decomposed; and what a given point asks of its build."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from sectorc.algebra.laurent import NoLaurentSeries, laurent, leading_order
from sectorc.algebra.polynomial import Polynomial
from sectorc.decompose.sector import Decomposition
from sectorc.decompose.strategy import decompose
from sectorc.decompose.symmetry import merge_terms, variable_orbits
from sectorc.errors import InputError
from sectorc.frontend.integral import Zero
from sectorc.frontend.problem import Problem, zero_note

_SIGN_PROBES = 3000


@dataclass(frozen=True)
class DecomposedTerm:
    """`prefactor_lowest` is the order at which the prefactor starts."""

    prefactor: sp.Expr
    prefactor_lowest: int
    decomposition: Decomposition


@dataclass(frozen=True)
class Analysis:
    problem: Problem
    terms: tuple[DecomposedTerm, ...]
    notes: tuple[str, ...]

    def twins(self) -> list[int]:
        """For each primary sector, the first one that a symmetry makes equal to it; empty if there are none to list."""
        if len(self.terms) != 1 or not (count := max(c.primary for s in self.terms[0].decomposition.sectors for c in s)):
            return []
        integral = self.terms[0].decomposition.integral
        return [first + 1 for first in (variable_orbits(integral) if integral.domain.projective else range(count))]

    def singular_parameters(self, point: Mapping[str, sp.Expr]) -> set[str]:
        """The parameters whose values make the integral more singular than at a generic point."""
        names: set[str] = set()
        for term in self.terms:
            vital = term.decomposition.vital_slots()
            checked = [(slot, k in vital) for k, slot in enumerate(term.decomposition.integral.slots)]
            if term.prefactor.free_symbols - {sp.Symbol("eps")}:
                checked += [(c, False) for c in laurent(term.prefactor, term.prefactor_lowest + 2).coefficients]
            for expression, is_vital in checked:
                value = _value(expression, point)
                if value is not None and (not value.is_finite or (is_vital and value == 0)):
                    names |= {symbol.name for symbol in expression.free_symbols}
        return names

    def seems_physical(self, point: Mapping[str, sp.Expr]) -> bool:
        """Whether a coefficient is complex, or a polynomial is seen to take both signs. The binary has the last word."""
        for term in self.terms:
            integral = term.decomposition.integral
            values = [_value(slot, point) for slot in integral.slots]
            if any(value is None or not value.is_finite for value in values):
                continue
            slots = np.array([complex(value) for value in values])  # type: ignore[arg-type]
            if np.delete(slots, [scale.slot for scale in integral.scales]).imag.any() or any(
                    _changes_sign(f.polynomial, slots.real) for f in integral.factors if not f.polynomial.is_positive):
                return True
        return False


def analyse(problem: Problem, strategy: str) -> Analysis:
    terms, notes = [], list(problem.notes)
    for term in merge_terms(problem.terms):
        try:
            lowest = leading_order(term.prefactor)
        except NoLaurentSeries as error:
            raise InputError(f"the factor {error} cannot be expanded in powers of eps", term.integral.place) from None
        if lowest is None:
            continue
        outcome = decompose(term.integral, strategy)
        if isinstance(outcome, Zero):
            notes.append(zero_note(term.integral.place, outcome.reason))
        else:
            terms.append(DecomposedTerm(term.prefactor, lowest, outcome))
    return Analysis(problem, tuple(terms), tuple(notes))


def _value(expression: sp.Expr, point: Mapping[str, sp.Expr]) -> sp.Expr | None:
    """None if a parameter has no value."""
    value = expression.xreplace({sp.Symbol(name): amount for name, amount in point.items()})
    return None if value.free_symbols else sp.expand(value)


def _changes_sign(polynomial: Polynomial, slots: np.ndarray) -> bool:
    coefficients = np.array([float(c.number) * slots[c.slot] for c in polynomial.coefficients])
    if coefficients.min() >= 0 or coefficients.max() <= 0:
        return False
    widths = np.geomspace(0.3, 30, _SIGN_PROBES)[:, None]
    logarithms = widths * np.random.default_rng(0).normal(size=(_SIGN_PROBES, polynomial.exponents.shape[1])) @ polynomial.exponents.T
    values = np.exp(logarithms - logarithms.max(axis=1, keepdims=True)) @ coefficients
    return bool(values.min() < 0 < values.max())
