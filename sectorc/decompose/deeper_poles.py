"""A factor such as 1/(a + ε) has a pole only where a = 0, and there reaches orders that it does not reach elsewhere."""

from collections.abc import Iterator

import sympy as sp

from sectorc.algebra.laurent import laurent, leading_order
from sectorc.algebra.symbolic import EPS, as_text, other_regulators, regulator, regulators_in
from sectorc.model.outputs import Demand, Guard
from sectorc.model.problem import Problem

_VANISHING_AT_POLES = {
    sp.gamma: lambda z: 1 / sp.gamma(z),
    sp.zeta: lambda z: z - 1,
    sp.tan: sp.cos,
    sp.cot: sp.sin,
    sp.tanh: sp.cosh,
    sp.coth: sp.sinh,
}


def pole_guards(factor: sp.Expr, problem: Problem) -> Iterator[Guard]:
    for part in sorted(factor.atoms(sp.Pow, *_VANISHING_AT_POLES), key=sp.default_sort_key):
        if (part.is_Pow and not part.exp.is_negative) or not regulators_in(part.args[0]):
            continue
        divisor = part.base if part.is_Pow else _VANISHING_AT_POLES[part.func](part.args[0])
        if divisor.free_symbols <= {*regulators_in(divisor)}:
            continue
        leading = _leading_coefficient(divisor, problem)
        if names := sorted({symbol.name for symbol in leading.free_symbols} - problem.small_parameters):
            yield Guard(
                Demand.NONZERO,
                (leading,),
                f"the factor {as_text(part, problem.regulator)} has a pole at this point, which is more singular than "
                "this build allows; use 'sectorc run', which rebuilds for it, or compile with "
                + " ".join(f"--fix {name}=VALUE" for name in names),
            )


def _leading_coefficient(value: sp.Expr, problem: Problem) -> sp.Expr:
    named = list(map(regulator, problem.other_orders))
    for symbol in (*(s for s in other_regulators(value) if s not in named), *named, EPS):
        order = leading_order(value, symbol, exact=symbol != EPS) or 0
        value = laurent(value, order, exact=symbol != EPS, symbol=symbol)[order]
    return value
