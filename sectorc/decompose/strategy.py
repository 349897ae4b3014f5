"""Decompose an integral by either strategy, and check that ε regulates what comes out."""

import math

import numpy as np

from sectorc import limits
from sectorc.algebra.polynomial import IntArray
from sectorc.algebra.polytope import flat_directions
from sectorc.algebra.triangulation import TooManyCones
from sectorc.decompose.geometric import decompose_geometrically
from sectorc.decompose.iterative import decompose_iteratively
from sectorc.decompose.scaling import extended
from sectorc.decompose.sector import Decomposition, ray_exponents
from sectorc.decompose.symmetry import merge_sectors
from sectorc.errors import InputError
from sectorc.model.integral import Integral, Zero
from sectorc.progress import Progress, silent

STRATEGIES = {"geometric": decompose_geometrically, "iterative": decompose_iteratively}
_COMPARE_UP_TO = 6000
_HUGE_FROM_VARIABLES, _HUGE_FROM_TERMS = 14, 2000


class Unregulated(InputError):
    """A divergence has no ε in its power."""


def decompose(integral: Integral, strategy: str, progress: Progress = silent) -> Decomposition | Zero:
    if scaleless := _scaleless(integral):
        return scaleless
    size, terms = integral.domain.dimension, sum(len(factor.polynomial) for factor in integral.factors)
    if size >= _HUGE_FROM_VARIABLES and terms >= _HUGE_FROM_TERMS:
        progress(
            f"warning: this build will be huge: {terms} terms in {size} variables make millions of sectors. It may "
            "take hours, or be refused"
        )
    try:
        decomposition = STRATEGIES[strategy](integral, progress)
    except TooManyCones:
        raise InputError(f"there are more sectors than the limit of {limits.SECTORS}", integral.place) from None
    for ray, exponent in zip(decomposition.rays, decomposition.exponents):
        if exponent.a <= -1 and exponent.b == 0:
            raise Unregulated(
                f"the divergence where {_limit(integral, ray)} is not regulated by eps: the integrand goes "
                f"as t^({exponent}); let a power or the dimension depend on eps",
                integral.place,
            )
        if math.ceil(-exponent.a) > limits.DERIVATIVES:
            raise InputError(
                f"the divergence where {_limit(integral, ray)} goes as t^({exponent}), beyond the limit "
                f"of t^-{limits.DERIVATIVES}",
                integral.place,
            )
    return merge_sectors(decomposition) if len(decomposition.sectors) <= _COMPARE_UP_TO else decomposition


def _scaleless(integral: Integral) -> Zero | None:
    """A Newton polytope of less than full dimension leaves an integral of a pure power over (0, ∞)."""
    domain = integral.domain
    supports = [factor.polynomial.exponents[:, : domain.dimension] for factor in integral.factors]
    flat = flat_directions(supports, domain.bounded[: domain.dimension])
    if not len(flat):
        return None
    rays = np.pad(flat, ((0, 0), (0, int(domain.projective))))
    for ray, exponent in zip(rays, ray_exponents(integral, extended(integral, rays))):
        if exponent.b:
            return Zero(f"it is scaleless: the integrand is a sum of pure powers of t where {_limit(integral, ray)}")
    raise InputError(
        f"the divergence where {_limit(integral, rays[0])} is not regulated by eps; let a power or the "
        "dimension depend on eps",
        integral.place,
    )


def _limit(integral: Integral, ray: IntArray) -> str:
    def behaviour(name: str, n: int) -> str:
        size = "t" if abs(n) == 1 else f"t^{abs(n)}"
        if name.endswith("'"):
            return f"{'' if n > 0 else '1-'}{name[:-1]} ~ {size}"
        return f"{name} ~ {'' if n > 0 else '1/'}{size}"

    return ", ".join(behaviour(*pair) for pair in zip(integral.domain.variables, ray.tolist()) if pair[1]) + " -> 0"
