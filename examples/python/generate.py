"""A script for pySecDec. `sectorc import` turns it into massive_triangle.yaml."""

import pySecDec as psd

if __name__ == "__main__":
    triangle = psd.LoopIntegralFromGraph(
        internal_lines=[["m", [1, 2]], ["m", [2, 3]], ["m", [3, 1]]],
        external_lines=[["p1", 1], ["p2", 2], ["p3", 3]],
        replacement_rules=[("p1*p1", 0), ("p2*p2", 0), ("p3*p3", "s")],
    )
    psd.loop_package("massive_triangle", triangle, requested_orders=[0], real_parameters=["s", "m"])
