"""Write the lattice table: rank-1 lattices, by the fast component-by-component construction (Nuyens and Cools).

    python runtime_fortran/tools/make_lattice_table.py > runtime_fortran/src/sample/lattice_table.f90

The criterion is the worst-case error for functions whose squared Fourier coefficients fall as WEIGHT/h^4 in each
variable, which is about what a periodised sector function has. Neighbouring primes give lattices of very different
quality, so each size is the best of several. It takes a few minutes.
"""

import sys
import textwrap

import numpy as np
import sympy

DIMENSIONS = 24
JUDGED = range(3, 10)
WEIGHT = 0.3
ROUGHNESS = 3e-4  # A little of 1/h^2 keeps the criterion above rounding in few dimensions.
SIZES = [round(64 * 2 ** (k / 2)) for k in range(37)]


def construct(n: int, dimensions: int) -> tuple[list[int], list[float]]:
    """The generating vector, and the squared error in 1, 2, … dimensions."""
    half, root = (n - 1) // 2, sympy.primitive_root(n)
    powers = np.ones(1, dtype=np.int64)
    while len(powers) < half:
        powers = np.concatenate([powers, powers * pow(root, len(powers), n) % n])
    powers = powers[:half]
    kernel, spectrum = _kernel(powers / n), np.fft.rfft(_kernel(powers / n))
    excess, at_origin = kernel.copy(), _kernel(0.0)
    vector, errors = [1], [0.0]
    for _ in range(1, dimensions):
        scores = np.fft.irfft(spectrum * np.conj(np.fft.rfft(excess)), half)
        if len(vector) < half:
            scores[np.isin(np.minimum(powers, n - powers), vector)] = np.inf
        best = int(np.argmin(scores))
        vector.append(int(min(powers[best], n - powers[best])))
        excess += np.roll(kernel, -best) * (1 + excess)
        at_origin += _kernel(0.0) * (1 + at_origin)
        errors.append(max((at_origin + 2 * excess.sum()) / n, 1e-16))
    return vector, errors


def _kernel(x):
    u = x * (1 - x)
    return WEIGHT * (2 * np.pi**4 / 3 * (1 / 30 - u * u) + ROUGHNESS * 2 * np.pi**2 * (1 / 6 - u))


def candidates(size: int) -> list[int]:
    """Primes just below `size`. Large ones have a smooth n − 1, for a quick FFT."""
    wanted = 3 if size < 1000 else 24 if size < 100_000 else 10 if size < 1_100_000 else 3 if size < 5_000_000 else 1
    primes, n = [], size
    while len(primes) < wanted:
        n = sympy.prevprime(n)
        if size < 100_000 or max(sympy.factorint(n - 1)) < 30:
            primes.append(n)
    return primes


def merit(n: int) -> float:
    errors = construct(n, JUDGED.stop)[1]
    return float(np.mean([np.log(errors[d - 1]) for d in JUDGED]) + 2 * np.log(n))


def listed(numbers: list[int]) -> str:
    return " &\n".join(
        textwrap.wrap(", ".join(map(str, numbers)), 116, initial_indent=" " * 6, subsequent_indent=" " * 6)
    )


def main() -> None:
    sizes = []
    for size in SIZES:
        primes = candidates(size if size > 1000 else 64 * round(size / 64))
        sizes.append(min(primes, key=merit) if len(primes) > 1 else primes[0])
        print(sizes[-1], file=sys.stderr)
    sizes = sorted({-(-n // 64): n for n in sizes}.values())
    vectors = ", &\n".join(listed(construct(n, DIMENSIONS)[0]) for n in sizes)
    print(f"""\
!> Rank-1 lattices. Written by tools/make_lattice_table.py, which says how they are chosen.
module sectorc_sample_lattice_table
   implicit none(type, external)
   private

   integer, parameter, public :: lattice_sizes({len(sizes)}) = [ &
{listed(sizes)}]

   !> (dimension, level)
   integer, parameter, public :: generating_vectors({DIMENSIONS}, {len(sizes)}) = reshape([ &
{vectors}], [{DIMENSIONS}, {len(sizes)}])
end module sectorc_sample_lattice_table""")


if __name__ == "__main__":
    main()
