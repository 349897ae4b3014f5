"""From an integral over loop momenta to a parameter integral."""

from typing import NamedTuple

import sympy as sp

from sectorc.model.graph import Symanzik
from sectorc.model.integral import Term, Zero
from sectorc.physics.auxiliaries import as_derivatives
from sectorc.physics.feynman import feynman_term
from sectorc.physics.loop_integral import LoopIntegral, raising
from sectorc.physics.wick import multiplied_out


class LoopTerm(NamedTuple):
    """If it has no numerator, `scalar` is what multiplies the integral of U and F."""

    symanzik: Symanzik
    term: Term | Zero
    scalar: sp.Expr | None


def loop_term(integral: LoopIntegral, multiply_out: bool) -> LoopTerm:
    """Unless `multiply_out`, a large numerator is kept as derivatives."""
    reduced = integral.kinematics.reduced
    overall, rest = reduced(integral.numerator).as_independent(*integral.products, as_Add=False)
    integral.kinematics.require_known(overall)
    tensor = sp.Mul(rest, *(reduced(d) ** raising(p) for d, p in zip(integral.denominators, integral.powers)))
    derivatives = None if multiply_out else as_derivatives(integral, tensor)
    symanzik, numerator = derivatives or multiplied_out(integral, tensor)
    term, factor = feynman_term(symanzik, numerator, integral.place), integral.phase * overall
    term = term if isinstance(term, Zero) else Term(factor * term.prefactor, term.integral)
    return LoopTerm(symanzik, term, factor if tensor == 1 else None)
