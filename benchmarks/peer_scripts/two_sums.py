"""Two sums of a graph and a parameter integral."""

import pySecDec as psd

if __name__ == "__main__":
    bubble = psd.LoopIntegralFromGraph(
        [["m", [1, 2]], [0, [1, 2]]], [["p", 1], ["-p", 2]], [("p*p", "s"), ("m**2", "msq")], powerlist=[1, 2]
    )
    integrals = [
        psd.LoopPackage("bubble", bubble, contour_deformation=False),
        psd.MakePackage(
            "half_line",
            ["x"],
            polynomials_to_decompose=["x**(-1+eps)", "(msq+x)**(-2*eps)"],
            decomposition_method="geometric_infinity_no_primary",
        ),
    ]
    coefficients = {"first": ["s/eps", "1"], "second": ["(1+eps)/(s-msq)", "-3*s**2"]}
    psd.sum_package("peer", integrals, ["eps"], [0], real_parameters=["s", "msq"], coefficients=coefficients)
