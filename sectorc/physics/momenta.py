"""Momenta as linear combinations, and their scalar products as symbols."""

from collections.abc import Mapping
from itertools import combinations_with_replacement

import sympy as sp

Vector = dict[str, sp.Expr]


def dot_symbol(a: str, b: str) -> sp.Symbol:
    """The scalar product of two momenta. No parameter can have such a name."""
    return sp.Symbol(".".join(sorted((a, b))))


def dot(a: Mapping[str, sp.Expr], b: Mapping[str, sp.Expr]) -> sp.Expr:
    return sp.Add(*(x * y * dot_symbol(p, q) for p, x in a.items() for q, y in b.items()))


def scalar_products(expression: sp.Expr) -> list[sp.Symbol]:
    return sorted((s for s in expression.free_symbols if "." in s.name), key=str)


def loop_products(loops: tuple[str, ...], externals: tuple[str, ...]) -> list[tuple[str, str]]:
    return [*combinations_with_replacement(loops, 2), *((k, p) for k in loops for p in externals)]
