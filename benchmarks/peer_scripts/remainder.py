"""A parameter integral with a named polynomial, a remainder and two regulators."""

from pySecDec import make_package

if __name__ == "__main__":
    make_package(
        name="peer",
        integration_variables=["x", "y"],
        regulators=["alpha", "eps"],
        requested_orders=[0, 0],
        polynomials_to_decompose=["(x+msq*y)**(-2+eps)", "y**(-1+alpha)"],
        polynomial_names=["P"],
        other_polynomials=["P + x*y"],
        remainder_expression="1/(2+x*y+eps)",
        prefactor="gamma(1+eps)",
        real_parameters=["msq"],
        form_work_space="100M",
    )
