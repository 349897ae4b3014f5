"""How an integrand behaves along the rays x_i = t^r_i, as t goes to 0."""

from collections.abc import Iterable, Sequence

import numpy as np

from sectorc.algebra.polynomial import IntArray
from sectorc.algebra.polytope import Fan, flat_directions, normal_fan
from sectorc.algebra.power import ONE, Power
from sectorc.algebra.ring import Terms
from sectorc.algebra.terms import support
from sectorc.model.outputs import is_regulated
from sectorc.model.product import Domain, Product


def fan_in(domain: Domain, supports: Sequence[IntArray]) -> tuple[Fan, IntArray]:
    """The fan, with the last x set to 1 if projective, and its rays in all the variables, with no negative power."""
    size = domain.dimension
    fan = normal_fan([s[:, :size] for s in supports] or [np.zeros((1, size), dtype=np.int64)], domain.bounded[:size])
    if not domain.projective:
        return fan, fan.rays
    rays = np.column_stack([fan.rays, np.zeros(len(fan.rays), dtype=np.int64)])
    return fan, rays - rays.min(axis=1, keepdims=True)


def flat_rays(domain: Domain, supports: Sequence[IntArray]) -> IntArray:
    """A basis of those along which every polynomial is a pure power."""
    flat = flat_directions([s[:, : domain.dimension] for s in supports], domain.bounded[: domain.dimension])
    return np.pad(flat, ((0, 0), (0, int(domain.projective))))


def rays_of(domain: Domain, polynomials: Iterable[Terms]) -> IntArray:
    """Those of the fan; or if there are flat ones, those in both directions."""
    supports = [support(terms) for terms in polynomials]
    flat = flat_rays(domain, supports)
    return np.vstack([flat, -flat]) if len(flat) or not domain.dimension else fan_in(domain, supports)[1]


def degrees(terms: Terms, rays: IntArray) -> IntArray:
    """The lowest power of t, for each ray."""
    return (support(terms)[:, : rays.shape[1]] @ rays.T).min(axis=0)


def exponents_along(product: Product, rays: IntArray) -> list[Power]:
    """A + Bε in t^(A + Bε) dt, leaving out any function."""
    powers = [*(m + 1 for m in product.measure), *(power for *_, power in product.factors), ONE]
    polynomials = [*(terms for _, terms, _ in product.factors), product.numerator]
    return summed_powers(powers, np.column_stack([rays, *(degrees(terms, rays) for terms in polynomials)]))


def summed_powers(powers: Sequence[Power], counts: IntArray) -> list[Power]:
    """For each row, Σ count × power − 1."""
    return [sum((power * n for power, n in zip(powers, row) if n), Power()) - 1 for row in counts.tolist()]


def unregulated_rays(product: Product, rays: IntArray | None = None) -> IntArray:
    """Those along which it diverges, with no regulator in the power and no exponential to cut it off."""
    rays = rays_of(product.domain, (terms for _, terms, _ in product.factors)) if rays is None else rays
    diverges = [e.a <= -1 and not is_regulated(e) for e in exponents_along(product, rays)]
    return np.asarray(rays[np.array(diverges, dtype=bool) & ~is_cut_off(product, rays)])


def is_cut_off(product: Product, rays: IntArray) -> np.ndarray:
    decay = product.function and product.function.decay
    return degrees(decay.numerator, rays) < degrees(decay.denominator, rays) if decay else np.zeros(len(rays), bool)


def limit_text(domain: Domain, ray: IntArray) -> str:
    def behaviour(name: str, n: int) -> str:
        size = "t" if abs(n) == 1 else f"t^{abs(n)}"
        if name.endswith("'"):
            return f"{'' if n > 0 else '1-'}{name[:-1]} ~ {size}"
        return f"{name} ~ {'' if n > 0 else '1/'}{size}"

    return ", ".join(behaviour(*pair) for pair in zip(domain.variables, ray.tolist()) if pair[1]) + " -> 0"
