"""The module that describes one integral to the runtime."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from sectorc.algebra.series import Series
from sectorc.codegen.fortran import render
from sectorc.codegen.kernel import KernelSource
from sectorc.codegen.scalars import ScalarPrinter
from sectorc.decompose.sector import Decomposition
from sectorc.decompose.symmetry import variable_orbits


@dataclass(frozen=True)
class CompiledTerm:
    """Each kernel comes with the sectors that it serves, counted from 0. Kernels go up to ε^top."""

    decomposition: Decomposition
    prefactor: Series
    top: int
    kernels: list[tuple[KernelSource, list[int]]]

    @property
    def lowest(self) -> int | None:
        """The lowest order of the whole term, if it has any up to the order wanted."""
        return min((kernel.lowest + self.prefactor.lowest for kernel, _ in self.kernels), default=None)


def integral_module(number: int, term: CompiledTerm, parameters: tuple[str, ...]) -> str:
    decomposition, integral = term.decomposition, term.decomposition.integral
    scalars = ScalarPrinter(parameters)
    slots, prefactor = [scalars(slot) for slot in integral.slots], [scalars(c) for c in term.prefactor.coefficients]
    expressions = [*integral.slots, sp.Tuple(*term.prefactor.coefficients)]
    uses = [[sp.Symbol(name) in symbols for name in parameters] for symbols in (e.free_symbols for e in expressions)]
    cones = [[sector + 1, k, cone.primary, cone.jacobian, *(r + 1 for r in _kernel_order(decomposition, sector, cone.rays, kernel))]
             for k, (kernel, sectors) in enumerate(term.kernels, 1) for sector in sectors for cone in decomposition.sectors[sector]]
    vital = decomposition.vital_slots()
    return render(
        "integral.f90", number=number, kernels=[kernel for kernel, _ in term.kernels], scalars=scalars, slots=slots,
        prefactor=prefactor, dimension=integral.domain.dimension, top=term.top, factors=integral.factors, scales=integral.scales,
        orbits=[0 if bounded else first + 1 for first, bounded in zip(variable_orbits(integral), integral.domain.bounded)],
        slot_names=integral.slot_texts, vital=[slot in vital for slot in range(len(slots))],
        uses=np.array(uses, dtype=np.int64).reshape(len(uses), len(parameters)), rays=decomposition.rays,
        exponents=decomposition.exponents, cones=np.array(cones, dtype=np.int64),
        degrees=np.column_stack([p.lowest_degrees(decomposition.rays) for p in integral.polynomials]))


def _kernel_order(decomposition: Decomposition, sector: int, rays: tuple[int, ...], kernel: KernelSource) -> list[int]:
    """A shared kernel takes its singular rays in ascending order."""
    if not kernel.shared:
        return list(rays)
    return [ray for _, ray in sorted(zip(decomposition.sectors[sector][0].rays, rays))]
