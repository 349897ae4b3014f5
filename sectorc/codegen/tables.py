"""The module that describes one integral to the runtime."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import sympy as sp

from sectorc.algebra.series import Series
from sectorc.codegen.fortran import render
from sectorc.codegen.kernel import KernelSource
from sectorc.codegen.scalars import ScalarPrinter
from sectorc.decompose.sector import Decomposition
from sectorc.decompose.sharing import Member
from sectorc.decompose.symmetry import variable_orbits


@dataclass(frozen=True)
class CompiledTerm:
    """Each kernel comes with the sectors that it serves. Kernels go up to ε^top."""

    decomposition: Decomposition
    prefactor: Series
    top: int
    kernels: list[tuple[KernelSource, tuple[Member, ...]]]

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
    slot_lists = list(dict.fromkeys(member.slots for _, members in term.kernels for member in members))
    starts = dict(zip(slot_lists, accumulate((len(slots) + 1 for slots in slot_lists), initial=1)))
    cones = [
        [
            member.sector + 1,
            k,
            starts[member.slots],
            cone.primary,
            cone.jacobian,
            *(cone.rays[j] + 1 for j in member.order),
        ]
        for k, (_, members) in enumerate(term.kernels, 1)
        for member in members
        for cone in decomposition.sectors[member.sector]
    ]
    vital = decomposition.vital_slots()
    return render(
        "integral.f90",
        number=number,
        kernels=[kernel for kernel, _ in term.kernels],
        scalars=scalars,
        slots=slots,
        prefactor=prefactor,
        dimension=integral.domain.dimension,
        top=term.top,
        factors=integral.factors,
        scales=integral.scales,
        orbits=[
            0 if bounded else first + 1 for first, bounded in zip(variable_orbits(integral), integral.domain.bounded)
        ],
        slot_lists=[n for slots in slot_lists for n in (len(slots), *(slot + 1 for slot in slots))],
        slot_names=integral.slot_texts,
        vital=[slot in vital for slot in range(len(slots))],
        uses=np.array(uses, dtype=np.int64).reshape(len(uses), len(parameters)),
        rays=decomposition.rays,
        exponents=decomposition.exponents,
        cones=np.array(cones, dtype=np.int64),
        degrees=np.column_stack([p.lowest_degrees(decomposition.rays) for p in integral.polynomials]),
    )
