"""A numerator with indices, a rule for a vector, a dotted line and a prefactor."""

import pySecDec as psd

if __name__ == "__main__":
    triangle = psd.LoopIntegralFromPropagators(
        propagators=["k**2 - m**2", "(k+p1)**2", "(k-p3)**2 - m**2"],
        loop_momenta=["k"],
        external_momenta=["p1", "p2", "p3"],
        Lorentz_indices=["mu", "nu"],
        numerator="k(mu)*k(nu)*p1(mu)*p2(nu) + s*k(mu)*k(mu) + eps*(4-2*eps)",
        powerlist=[2, 1, 1],
        replacement_rules=[("p3", "-p1-p2"), ("p1*p1", 0), ("p2*p2", 0), ("p1*p2", "s/2"), ("m**2", "msq")],
    )
    psd.loop_package(
        "peer",
        triangle,
        requested_orders=[0],
        real_parameters=["s", "msq"],
        additional_prefactor="exp(EulerGamma*eps)",
        contour_deformation=False,
    )
