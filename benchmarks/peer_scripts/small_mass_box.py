"""examples/small_mass_box.yaml for pySecDec, which must be given the further regulator."""

import pySecDec as psd

if __name__ == "__main__":
    box = psd.LoopIntegralFromGraph(
        internal_lines=[["m", ends] for ends in ([3, 1], [1, 2], [2, 4], [4, 3])],
        external_lines=[[f"p{n}", n] for n in (1, 2, 3, 4)],
        replacement_rules=[
            *((f"p{n}*p{n}", 0) for n in (1, 2, 3, 4)),
            *((pair, "s/2") for pair in ("p1*p2", "p3*p4")),
            *((pair, "t/2") for pair in ("p1*p3", "p2*p4")),
            *((pair, "-(s+t)/2") for pair in ("p1*p4", "p2*p3")),
            ("m**2", "msq"),
        ],
        powerlist=["1+n", "1+n/2", "1+n/3", "1+n/5"],
        regulators=["n", "eps"],
    )
    regions = psd.loop_regions("peer", box, "msq", expansion_by_regions_order=0, decomposition_method="geometric")
    psd.sum_package("peer", regions, box.regulators, [0, 0], real_parameters=["s", "t", "msq"], processes=2)
