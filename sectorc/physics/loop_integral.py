"""An integral over loop momenta."""

import math
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from sectorc import limits
from sectorc.algebra.power import Power
from sectorc.algebra.ring import Terms
from sectorc.algebra.symbolic import half_turns
from sectorc.errors import InputError, Place
from sectorc.model.graph import Symanzik
from sectorc.physics.kinematics import Kinematics
from sectorc.physics.momenta import dot_symbol, loop_products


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

    @cached_property
    def products(self) -> list[sp.Symbol]:
        """The scalar products that have a loop momentum."""
        return [dot_symbol(*pair) for pair in loop_products(self.loop_momenta, self.external_momenta)]

    @cached_property
    def lines(self) -> dict[int, Power]:
        """The power of each line that gets a Feynman parameter, by its number from 1."""
        return {line: p + raising(p) for line, p in enumerate(self.powers, 1) if p + raising(p)}

    @property
    def line_denominators(self) -> list[sp.Expr]:
        return [self.kinematics.reduced(self.denominators[line - 1]) for line in self.lines]

    def symanzik(self, u: Terms, f: Terms) -> Symanzik:
        return Symanzik(tuple(self.lines), tuple(self.lines.values()), len(self.loop_momenta), self.dimension, u, f)

    def check_rank(self, rank: int) -> None:
        if rank > limits.NUMERATOR_RANK:
            raise InputError(
                f"the numerator has rank {rank}, more than the limit of {limits.NUMERATOR_RANK}", self.place
            )

    @property
    def phase(self) -> sp.Expr:
        return half_turns(sum(self.powers, Power())) if self.negated else sp.S.One


def raising(power: Power) -> int:
    """How many powers of a denominator move to the numerator, to leave a power of zero or above."""
    return math.ceil(-power.a) if not power.varies and power.a < 0 else 0
