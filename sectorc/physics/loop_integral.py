"""An integral over loop momenta."""

import math
from dataclasses import dataclass

import sympy as sp

from sectorc.algebra.power import Power
from sectorc.algebra.symbolic import half_turns
from sectorc.errors import Place
from sectorc.physics.kinematics import Kinematics


@dataclass(frozen=True)
class LoopIntegral:
    """∫ numerator / ∏ denominators^powers. Expressions are polynomials in the symbols of `dot_symbol`.

    If `negated`, each denominator D + i0 stands for −D − i0.
    """

    loop_momenta: tuple[str, ...]
    external_momenta: tuple[str, ...]
    denominators: tuple[sp.Expr, ...]
    powers: tuple[Power, ...]
    numerator: sp.Expr
    kinematics: Kinematics
    dimension: Power
    place: Place
    negated: bool = False
    notes: tuple[str, ...] = ()

    @property
    def phase(self) -> sp.Expr:
        return half_turns(sum(self.powers, Power())) if self.negated else sp.S.One


def raising(power: Power) -> int:
    """How many powers of a denominator move to the numerator, to leave a power of zero or above."""
    return math.ceil(-power.a) if power.b == 0 and power.a < 0 else 0
