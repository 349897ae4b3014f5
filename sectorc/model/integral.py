"""The one general object below the front end: a product of powers of polynomials, times a numerator."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from sectorc.algebra.polynomial import Polynomial
from sectorc.algebra.power import Power
from sectorc.algebra.symbolic import as_text
from sectorc.errors import Place
from sectorc.model.outputs import Contribution, Expansion
from sectorc.model.product import Domain as Domain
from sectorc.model.product import Product


@dataclass(frozen=True)
class Factor:
    """(polynomial − i0)^power. Either the polynomial is positive, or each of its terms has a slot of this factor.

    `auxiliary_terms` are added to the polynomial where the integral has auxiliaries. Each has a slot of this factor.
    """

    name: str
    polynomial: Polynomial
    power: Power
    auxiliary_terms: Polynomial | None = None

    @property
    def whole(self) -> Polynomial:
        if self.auxiliary_terms is None:
            return self.polynomial
        exponents, more = self.polynomial.exponents, self.auxiliary_terms.exponents
        padded = np.pad(exponents, ((0, 0), (0, more.shape[1] - exponents.shape[1])))
        return Polynomial(np.vstack([padded, more]), self.polynomial.coefficients + self.auxiliary_terms.coefficients)


@dataclass(frozen=True)
class Scale:
    """(slot − i0)^power: a factor with no variable in it."""

    slot: int
    power: Power


@dataclass(frozen=True)
class Smooth:
    """A function, as steps on a list of values: the arguments, and then the result of each step.

    A step is a name and the places of its operands; but "regulator" has a name, and "number" a slot. Each argument is
    the ratio of its terms without ε to those with it. `texts` name the part of the input that each step comes from.
    The real parts of `decaying` must be positive.
    """

    arguments: tuple[Polynomial, ...]
    steps: tuple[tuple[str, tuple[int | str, ...]], ...]
    texts: tuple[str, ...]
    decaying: tuple[sp.Expr, ...]
    origin: Product


@dataclass(frozen=True)
class Integral:
    """∫ ∏ dx_i x_i^measure[i] × ∏ factors × ∏ scales × numerator × smooth.

    `slots` are expressions in the parameters.

    The numerator and the `whole` factors have a further column for each auxiliary s. Of their product the coefficient
    of s^0 is meant, so a term s^−n in the numerator takes the n-th Taylor coefficient of the factors.
    """

    domain: Domain
    measure: tuple[Power, ...]
    factors: tuple[Factor, ...]
    scales: tuple[Scale, ...]
    numerator: Polynomial
    slots: tuple[sp.Expr, ...]
    place: Place
    smooth: Smooth | None = None

    @cached_property
    def polynomials(self) -> list[Polynomial]:
        return [*(f.whole for f in self.factors), self.numerator, *(self.smooth.arguments if self.smooth else ())]

    @cached_property
    def regulators(self) -> frozenset[str]:
        """Those other than ε."""
        powers = [*self.measure, *(f.power for f in self.factors), *(scale.power for scale in self.scales)]
        steps = self.smooth.steps if self.smooth else ()
        named = (str(operands[0]) for name, operands in steps if name == "regulator" and operands[0])
        return frozenset([*(name for power in powers for name, _ in power.others), *named])

    @property
    def can_have_kernels(self) -> bool:
        return not (self.smooth or self.regulators)

    @property
    def auxiliaries(self) -> int:
        return int(self.numerator.exponents.shape[1]) - len(self.measure)

    @cached_property
    def slot_texts(self) -> list[str]:
        texts = [as_text(slot) for slot in self.slots]
        return [text if slot.is_Symbol or slot == 1 else f"({text})" for slot, text in zip(self.slots, texts)]


@dataclass(frozen=True)
class Term:
    """prefactor × integral. The prefactor is an expression in the regulators and the parameters.

    `contributions` say what it adds to which result. `expansion` is one that is still to be made, of prefactor and
    integral. A term that `is_part` of a larger integral may vanish without remark.
    """

    prefactor: sp.Expr
    integral: Integral
    contributions: tuple[Contribution, ...] = (Contribution(),)
    expansion: Expansion | None = None
    is_part: bool = False


@dataclass(frozen=True)
class Zero:
    """An integral that vanishes, and why."""

    reason: str
