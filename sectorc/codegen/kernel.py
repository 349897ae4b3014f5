"""The Fortran text of one sector: a heading for physicists, and its kernels."""

from dataclasses import dataclass

from sectorc.algebra.polynomial import monomial_text
from sectorc.codegen.body import print_body
from sectorc.codegen.fortran import comment_lines, render
from sectorc.decompose.sector import Decomposition, SectorFunction
from sectorc.decompose.sharing import KernelGroup
from sectorc.subtract.kernel import Kernel


@dataclass(frozen=True)
class KernelText:
    """`size` is a measure of the time that it takes to compile."""

    name: str
    text: str
    lowest: int
    cost: int
    deformed_cost: int | None
    shared: bool
    size: int


def sector_description(
    decomposition: Decomposition, rays: tuple[int, ...], function: SectorFunction, slots: list[str], last: str = "eps"
) -> list[str]:
    """The change of variables, the exponents and the polynomials, one to a line."""
    variables = decomposition.integral.domain.variables
    t = [f"t{j + 1}" for j in range(len(rays))]
    y = [f"y{i + 1}" for i in range(len(variables))] * function.shared
    s = [f"s{i + 1}" for i in range(function.auxiliaries)]
    columns = decomposition.rays[list(rays), : len(variables)].T.tolist()
    images = [
        monomial_text([*column, *(int(k == i) for k in range(len(y)))], t + y) for i, column in enumerate(columns)
    ]
    powers = [*zip(t, function.exponents), *((factor.name, factor.power) for factor in function.factors)]
    numerator = function.numerator.text(t + y + s, slots, last)
    raised = [f"{base}^({power.text(last)})" for base, power in powers if power]
    return [
        "map: " + ", ".join(f"{x} = {image}" for x, image in zip(variables, images)),
        "integrand: " + (" ".join(raised + ["N"] * (numerator != "1")) or "1"),
        *(f"{factor.name} = {factor.polynomial.text(t + y + s, slots)}" for factor in function.factors),
        *[f"N = {numerator}"] * (numerator != "1"),
        *["A power of s in N stands for that Taylor coefficient of the other factors, at s = 0."] * bool(s),
    ]


def _heading(decomposition: Decomposition, kernel_group: KernelGroup) -> list[str]:
    texts, first = decomposition.integral.slot_texts, kernel_group.members[0]
    slots = [f"c({k + 1})" for k in range(len(first.slots))]
    description = sector_description(decomposition, kernel_group.rays, kernel_group.function, slots)

    def coefficients(slots: tuple[int, ...]) -> str:
        return f", with c = [{', '.join(texts[slot] for slot in slots)}]" * bool(slots)

    if kernel_group.function.shared:
        return [
            f"{len(kernel_group.members)} sectors{coefficients(first.slots)}. "
            "Each y is a monomial in their other variables.",
            *description,
        ]
    return [
        f"Sector {first.sector + 1}{coefficients(first.slots)}.",
        *description,
        *(
            f"It also serves sector {member.sector + 1}{coefficients(member.slots)}."
            for member in kernel_group.members[1:]
        ),
    ]


def kernel_text(term: int, decomposition: Decomposition, kernel_group: KernelGroup, kernel: Kernel) -> KernelText:
    name = f"sector_{term}_{kernel_group.members[0].sector + 1}"
    programs = {name: kernel.real} | ({f"{name}_deformed": kernel.deformed} if kernel.deformed else {})
    forms = []
    for form_name, program in programs.items():
        body = print_body(program)
        forms.append(
            {
                "name": form_name,
                "deformed": form_name != name,
                "outputs": len(program.outputs),
                "calls": body.calls,
                "declarations": body.declarations,
                "body": body.lines,
            }
        )
    heading = [*_heading(decomposition, kernel_group), f"f has the orders eps^{kernel.lowest} to eps^{kernel.top}."]
    text = render("sector.f90", heading=[line for entry in heading for line in comment_lines(entry)], forms=forms)
    return KernelText(
        name,
        text,
        kernel.lowest,
        kernel.real.cost,
        kernel.deformed.cost if kernel.deformed else None,
        kernel_group.function.shared,
        sum(len(program.nodes) + 40 for program in programs.values()),
    )
