"""Decompose an integral by either strategy, and check that ε regulates what comes out."""

import math

from sectorc import limits
from sectorc.algebra.triangulation import TooManyCones
from sectorc.decompose.geometric import decompose_geometrically
from sectorc.decompose.iterative import decompose_iteratively
from sectorc.decompose.scaling import extended
from sectorc.decompose.sector import Decomposition, ray_exponents
from sectorc.decompose.symmetry import merge_sectors
from sectorc.errors import InputError
from sectorc.model.integral import Integral, Zero
from sectorc.model.outputs import is_regulated
from sectorc.physics.asymptotics import flat_rays, limit_text
from sectorc.progress import Progress, silent

STRATEGIES = {"geometric": decompose_geometrically, "iterative": decompose_iteratively}
_COMPARE_UP_TO = 6000
_HUGE_FROM_VARIABLES, _HUGE_FROM_TERMS = 14, 2000


class Unregulated(InputError):
    """A divergence has no ε in its power."""


def decompose(integral: Integral, strategy: str, progress: Progress = silent) -> Decomposition | Zero:
    """Cutoffs and added regulators suit the rays of the fan, so an integral with no kernels is cut along those."""
    if scaleless := _scaleless(integral):
        return scaleless
    size, terms = integral.domain.dimension, sum(len(factor.polynomial) for factor in integral.factors)
    if size >= _HUGE_FROM_VARIABLES and terms >= _HUGE_FROM_TERMS:
        progress(
            f"warning: this build will be huge: {terms} terms in {size} variables make millions of sectors. It may "
            "take hours, or be refused"
        )
    try:
        decomposition = STRATEGIES[strategy if integral.can_have_kernels else "geometric"](integral, progress)
    except TooManyCones:
        raise InputError(f"there are more sectors than the limit of {limits.SECTORS}", integral.place) from None
    for ray, exponent in zip(decomposition.rays, decomposition.exponents):
        if exponent.a <= -1 and not is_regulated(exponent):
            raise Unregulated(
                f"the divergence where {limit_text(integral.domain, ray)} is not regulated by eps: the integrand goes "
                f"as t^({exponent}); let a power or the dimension depend on eps",
                integral.place,
            )
        if math.ceil(-exponent.a) > limits.DERIVATIVES:
            raise InputError(
                f"the divergence where {limit_text(integral.domain, ray)} goes as t^({exponent}), beyond the limit "
                f"of t^-{limits.DERIVATIVES}",
                integral.place,
            )
    return merge_sectors(decomposition) if len(decomposition.sectors) <= _COMPARE_UP_TO else decomposition


def _scaleless(integral: Integral) -> Zero | None:
    """A Newton polytope of less than full dimension leaves an integral of a pure power over (0, ∞)."""
    rays = flat_rays(integral.domain, [factor.polynomial.exponents for factor in integral.factors])
    if not len(rays):
        return None
    for ray, exponent in zip(rays, ray_exponents(integral, extended(integral, rays))):
        if is_regulated(exponent):
            return Zero(
                f"it is scaleless: the integrand is a sum of pure powers of t where {limit_text(integral.domain, ray)}"
            )
    raise InputError(
        f"the divergence where {limit_text(integral.domain, rays[0])} is not regulated by eps; let a power or the "
        "dimension depend on eps",
        integral.place,
    )
