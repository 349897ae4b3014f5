"""examples/heavy_rung_vertex.yaml for pySecDec."""

import pySecDec as psd

if __name__ == "__main__":
    vertex = psd.LoopIntegralFromPropagators(
        ["(k+p1)**2", "(k-p2)**2", "(l+p1)**2", "(l-p2)**2", "l**2", "(k-l)**2-msq"],
        loop_momenta=["k", "l"],
        external_momenta=["p1", "p2"],
        replacement_rules=[("p1*p1", 0), ("p2*p2", 0), ("p1*p2", "s/2")],
    )
    regions = psd.loop_regions(
        "peer",
        vertex,
        "s",
        expansion_by_regions_order=1,
        additional_prefactor="1/gamma(2+2*eps)",
        decomposition_method="geometric",
    )
    psd.sum_package("peer", regions, vertex.regulators, [0], real_parameters=["s", "msq"], processes=2)
