"""Sums of rational functions times products of logarithms and dilogarithms.

Everything is real: a logarithm is that of an absolute value, and a dilogarithm is its real part. Spurious poles
inside the cube, which cancel between terms, then do no harm.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from itertools import starmap

import flint

from sectorc.closed_form.rational import Rational


@dataclass(frozen=True, order=True)
class Atom:
    """`kind` is "log" (of an irreducible polynomial or a prime), "li2", or "pi2" for π²."""

    kind: str
    key: str
    argument: Rational = field(compare=False)


Function = dict[tuple[Atom, ...], Rational]


def total(functions: Iterable[Function]) -> Function:
    result: Function = {}
    for function in functions:
        for atoms, coefficient in function.items():
            result[atoms] = result[atoms] + coefficient if atoms in result else coefficient
    return {atoms: coefficient for atoms, coefficient in result.items() if coefficient}


def scaled(function: Function, factor: Rational | Fraction | int) -> Function:
    return {atoms: coefficient * factor for atoms, coefficient in function.items()} if factor else {}


def product(f: Function, g: Function) -> Function:
    return total({tuple(sorted(a + b)): c * d for b, d in g.items()} for a, c in f.items())


def logarithm(r: Rational) -> Function:
    terms: list[tuple[Rational, int]] = []
    for polynomial, sign in ((r.top, 1), (r.bottom, -1)):
        content, factors = polynomial.factor()
        terms += [(Rational(factor), sign * power) for factor, power in factors]
        for whole, side in ((content.p, sign), (content.q, -sign)):
            terms += [(r.number(int(prime)), side * power) for prime, power in flint.fmpz(whole).factor()]
    return total({(Atom("log", str(argument), argument),): r.number(int(weight))} for argument, weight in terms)


def pi_squared(times: Rational) -> Function:
    return {(Atom("pi2", "", times.number(1)),): times}


def dilogarithm(r: Rational) -> Function:
    if not r:
        return {}
    return {(Atom("li2", str(r), r),): r.number(1)} if r - 1 else pi_squared(r.number(Fraction(1, 6)))


def renamed(f: Function, old: int, new: int) -> Function:
    def term(atoms: tuple[Atom, ...], coefficient: Rational) -> Function:
        factors = (
            pi_squared(atom.argument)
            if atom.kind == "pi2"
            else (logarithm if atom.kind == "log" else dilogarithm)(atom.argument.renamed(old, new))
            for atom in atoms
        )
        return reduce(product, factors, {(): coefficient.renamed(old, new)})

    return total(starmap(term, f.items()))


def atom_derivative(atom: Atom, x: int) -> Function:
    r = atom.argument
    if not r.has(x):
        return {}
    slope = r.derivative(x) / r
    return {(): slope} if atom.kind == "log" else scaled(logarithm(r - 1), slope * -1)


def atoms_derivative(atoms: tuple[Atom, ...], x: int) -> Function:
    return total(
        product(atom_derivative(atom, x), {atoms[:k] + atoms[k + 1 :]: atom.argument.number(1)})
        for k, atom in enumerate(atoms)
    )
