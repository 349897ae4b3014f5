"""An expansion of a parameter integral, with a prefactor that has the small parameter."""

from pySecDec import sum_package
from pySecDec.make_regions import make_regions

if __name__ == "__main__":
    regions = make_regions(
        "peer",
        ["x"],
        ["delta"],
        [0],
        "msq",
        ["x**delta", "(msq + x + x**2)**(-1)"],
        expansion_by_regions_order=0,
        real_parameters=["msq"],
        decomposition_method="geometric_infinity_no_primary",
        prefactor="2 + msq",
    )
    sum_package("peer", regions, ["delta"], [0], real_parameters=["msq"])
