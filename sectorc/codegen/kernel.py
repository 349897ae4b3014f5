"""The Fortran source of one sector: a heading for physicists, and its kernels."""

from dataclasses import dataclass

from sectorc.algebra.polynomial import monomial_text
from sectorc.codegen.body import print_body
from sectorc.codegen.fortran import comment_lines, render
from sectorc.decompose.sector import Decomposition
from sectorc.subtract.kernel import Kernel


@dataclass(frozen=True)
class KernelSource:
    """`size` is a measure of the time that it takes to compile."""

    name: str
    text: str
    lowest: int
    cost: int
    deformed_cost: int | None
    shared: bool
    size: int


def sector_description(decomposition: Decomposition, rays: tuple[int, ...], slots: list[str], shared: bool = False) -> list[str]:
    """The change of variables, the exponents and the polynomials, one to a line."""
    function, variables = decomposition.function(rays, shared), decomposition.integral.domain.variables
    t = [f"t{j + 1}" for j in range(len(rays))]
    y = [f"y{i + 1}" for i in range(len(variables))] * shared
    columns = decomposition.rays[list(rays)].T.tolist()
    images = [monomial_text([*column, *(int(k == i) for k in range(len(y)))], t + y) for i, column in enumerate(columns)]
    powers = [*zip(t, function.exponents), *((factor.name, factor.power) for factor in function.factors)]
    numerator = function.numerator.text(t + y, slots)
    return ["map: " + ", ".join(f"{x} = {image}" for x, image in zip(variables, images)),
            "integrand: " + (" ".join([f"{base}^({power})" for base, power in powers if power] + ["N"] * (numerator != "1")) or "1"),
            *(f"{factor.name} = {factor.polynomial.text(t + y, slots)}" for factor in function.factors),
            *[f"N = {numerator}"] * (numerator != "1")]


def kernel_source(name: str, heading: list[str], kernel: Kernel, shared: bool) -> KernelSource:
    programs = {name: kernel.real} | ({f"{name}_deformed": kernel.deformed} if kernel.deformed else {})
    forms = []
    for form_name, program in programs.items():
        body = print_body(program)
        forms.append({"name": form_name, "deformed": form_name != name, "outputs": len(program.outputs), "calls": body.calls,
                      "declarations": body.declarations, "body": body.lines})
    heading = [*heading, f"f has the orders eps^{kernel.lowest} to eps^{kernel.top}."]
    text = render("sector.f90", heading=[line for entry in heading for line in comment_lines(entry)], forms=forms)
    return KernelSource(name, text, kernel.lowest, kernel.real.cost, kernel.deformed.cost if kernel.deformed else None,
                        shared, sum(len(program.nodes) + 40 for program in programs.values()))
