"""The finite integrands of one sector function, for all orders at once."""

from dataclasses import dataclass

from sectorc.decompose.sector import SectorFunction
from sectorc.ir.arithmetic import Complex
from sectorc.ir.graph import Graph
from sectorc.ir.program import Program, prune
from sectorc.subtract.deformed import DeformedLeaves
from sectorc.subtract.operators import Subtraction
from sectorc.subtract.real import RealLeaves
from sectorc.subtract.taylor import Forms


@dataclass(frozen=True)
class Kernel:
    """`real` gives the orders `lowest` to `top`. `deformed` gives their real parts, then their imaginary parts,
    then a number that is positive where the contour is not valid."""

    lowest: int
    top: int
    real: Program
    deformed: Program | None


def subtract(function: SectorFunction, top: int, deform: bool = False) -> Kernel | None:
    """None if the sector starts beyond ε^top."""
    forms, graph, complex_graph = Forms(function), Graph(), Graph()
    leaves = RealLeaves(graph, forms)
    subtraction = Subtraction(graph, function.exponents, leaves)
    real = {
        order: graph.mul(value, graph.mul(leaves.weight, subtraction.regular_weight([value])))
        for order, value in subtraction.integrand(top).items()
    }
    deformed, complex_leaves = {}, DeformedLeaves(complex_graph, forms)
    if deform:
        on_contour = Subtraction(complex_graph, function.exponents, complex_leaves)
        deformed = {
            order: complex_leaves.arithmetic.mul(value, Complex(on_contour.regular_weight(value)))
            for order, value in on_contour.integrand(top).items()
        }
    if not real and not deformed:
        return None
    orders = range(min(real.keys() | deformed.keys()), top + 1)
    pairs = [deformed.get(order, complex_leaves.arithmetic.zero) for order in orders]
    outputs = [*(z.re for z in pairs), *(z.im for z in pairs), complex_leaves.violation]
    return Kernel(
        orders.start,
        top,
        prune(graph, [real.get(order, graph.zero) for order in orders]),
        prune(complex_graph, outputs) if deform else None,
    )
