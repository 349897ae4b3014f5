"""Tell early when subtraction will make huge kernels, and say why when one is too large to build."""

import math

from sectorc import limits
from sectorc.decompose.sector import SectorFunction
from sectorc.errors import InputError, Place
from sectorc.progress import Progress

_HUGE = 20_000


def check_size(function: SectorFunction, place: Place, progress: Progress) -> None:
    """Leibniz's rule has n(n + 1)/2 terms for the derivatives that t^−n needs, in each variable of a polynomial."""
    terms = math.prod(
        math.comb(math.ceil(-e.a) + 1, 2)
        for j, e in enumerate(function.exponents)
        if e.a < -1 and any(factor.polynomial.exponents[:, j].any() for factor in function.factors)
    )
    if terms > limits.KERNEL_OPERATIONS:
        raise too_large(function, place)
    if terms > _HUGE:
        progress("warning: this build will be huge, as its divergences need many derivatives. It may take hours")


def too_large(function: SectorFunction, place: Place) -> InputError:
    divergences = " ".join(f"t^({e})" for e in function.exponents if e.a < 0)
    return InputError(
        f"a sector needs more than the limit of {limits.KERNEL_OPERATIONS} operations; lower the order or the rank"
        + f", or soften its divergence {divergences}" * bool(divergences),
        place,
    )
