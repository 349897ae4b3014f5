"""Textbook values of loop integrals, as functions of eps, and their expansion by Cauchy's formula."""

import mpmath as mp
from mpmath import gamma

mp.mp.dps = 30
BELOW = mp.mpc(0, "-1e-40")


def series(function, top, lowest=-4, points=32, radius="0.02"):
    circle = [mp.mpf(radius) * mp.expjpi(mp.mpf(2 * k + 1) / points) for k in range(points)]
    values = [function(eps) for eps in circle]
    return {n: complex(mp.fsum(v * eps**-n for v, eps in zip(values, circle)) / points) for n in range(lowest, top + 1)}


def tadpole(m2, nu, dimension):
    return mp.expjpi(-nu) * gamma(nu - dimension / 2) * mp.rgamma(nu) * mp.mpmathify(m2) ** (dimension / 2 - nu)


def massless_bubble(s, a, b, dimension):
    h = dimension / 2
    return (
        mp.expjpi(-a - b)
        * gamma(h - a)
        * gamma(h - b)
        * gamma(a + b - h)
        * mp.rgamma(a)
        * mp.rgamma(b)
        * mp.rgamma(dimension - a - b)
        * (-s + BELOW) ** (h - a - b)
    )


def massless_triangle(s, eps):
    """Two legs on shell."""
    return gamma(1 + eps) * gamma(1 - eps) ** 2 / gamma(1 - 2 * eps) / eps**2 * (-s + BELOW) ** -eps / s


def massless_box(s, t):
    """With the prefactor of examples/one_loop_box.yaml."""
    ls, lt = mp.log(-mp.mpf(s) + BELOW), mp.log(-mp.mpf(t) + BELOW)
    return {
        order: complex(value / s / t) for order, value in {-2: 4, -1: -2 * (ls + lt), 0: 2 * ls * lt - mp.pi**2}.items()
    }


def massive_bubble(s, a, b):
    """Squared masses a and b. The finite part is −γ − ∫ log(s x² − (s − a + b) x + b − i0)."""
    s, a, b = mp.mpmathify(s), mp.mpmathify(a) + BELOW, mp.mpmathify(b) + BELOW
    with mp.workdps(80):
        roots = mp.polyroots([s, a - b - s, b], maxsteps=2000, extraprec=600)
        finite = 2 - mp.log(a) + mp.fsum(x * mp.log(1 - 1 / x) for x in roots) - mp.euler
    return {-1: 1, 0: complex(finite)}


def massive_triangle(s, m2):
    """Three equal masses, and two legs with p² = 0."""
    with mp.workdps(80):
        beta = mp.sqrt(1 - 4 * (m2 + BELOW) / s)
        return {0: complex(mp.log((beta - 1) / (beta + 1)) ** 2 / (2 * s))}
