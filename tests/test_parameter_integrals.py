import mpmath as mp
import pytest

import sectorc
from benchmarks.closed_forms import series
from tests.support import assert_series


def across_zero(power, below, above):
    """The integral of (x − i0)^power from −below to above."""
    return (mp.mpf(above) ** (power + 1) + mp.expjpi(-power) * mp.mpf(below) ** (power + 1)) / (power + 1)


def of_difference(power):
    """The integral of (x − y − i0)^power over the square."""
    return (1 + mp.expjpi(-power)) / (power + 1) / (power + 2)


third, half = mp.mpf(1) / 3, mp.mpf(1) / 2
CASES = {
    "x^(-5/2+eps) * (1-x)^(-3-2*eps)": lambda e: mp.beta(e - 1.5, -2 - 2 * e),
    "x^(-0.99) * (1-x)^eps": lambda e: mp.beta(mp.mpf("0.01"), 1 + e),
    "(x/(1-x))^eps / x / sqrt(y)": lambda e: 2 * mp.beta(e, 1 - e),
    "x * (1-x*y)^(-2+eps)": lambda e: (1 - 1 / e) / (e - 1),
    "x^(-1) * (x + eps*x^2) * y^(-1+eps) * gamma(1+eps)": lambda e: (1 + e / 2) / e * mp.gamma(1 + e),
    "(x - 1/3)^(-2+eps)": lambda e: across_zero(e - 2, third, 2 * third),
    "(1 - 2*x)^(-1/2+eps)": lambda e: across_zero(e - half, 1, 1) / 2,
    "-1/(x - 1/3) / (1/4 - y)^(1+eps)": lambda e: -(mp.log(2) + 1j * mp.pi) * across_zero(-1 - e, 0.75, 0.25),
    "(x-y)^(-2+eps)": lambda e: of_difference(e - 2),
    "(-x-y)^(-2+eps) * (-3)^eps": lambda e: mp.expjpi(-2 * e) * 3**e * (2**e - 2) / (e - 1) / e,
    "(x - 1/2 - I/10)^(-1+eps) * (1 + I*y)": lambda e: (
        (1 + 0.5j) * (mp.mpc(0.5, "-0.1") ** e - mp.mpc(-0.5, "-0.1") ** e) / e
    ),
    "(-(x - 1/3)*(1 + y))^(-1)": lambda e: mp.log(2) * (1j * mp.pi - mp.log(2)),
}


@pytest.mark.parametrize("integrand", CASES)
def test_closed_forms(integrand):
    result = sectorc.describe({"variables": ["x", "y"], "integrand": integrand, "order": 1}).integrate(rel=1e-7)
    assert_series(result, series(CASES[integrand], 1, radius="0.002"))


@pytest.mark.parametrize("z", [-30, 0, 0.9, 1, 3])
def test_a_hypergeometric_function_on_both_sides_of_its_branch_point(z):
    integral = sectorc.describe(
        {"variables": ["x"], "integrand": "x^(-1+eps) * (1-x)^(-1+2*eps) * (1-z*x)^(-1-eps)", "order": 1}
    )

    def value(e):
        return mp.beta(e, e - 1) if z == 1 else mp.beta(e, 2 * e) * mp.hyp2f1(1 + e, e, 3 * e, mp.mpc(str(z), "1e-28"))

    assert_series(integral.integrate({"z": z}, rel=1e-8), series(value, 1))
