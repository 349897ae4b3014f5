"""The parameter-integral form: a product of powers of polynomials, on the cube or projective."""

import math
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from sectorc import limits
from sectorc.algebra.laurent import EPS
from sectorc.algebra.power import ONE, Power
from sectorc.errors import InputError, Place
from sectorc.frontend.document import Node, suggestion
from sectorc.frontend.expression import Evaluator, Scope, as_expression, as_power, names_of
from sectorc.frontend.integral import Domain, Term, Zero, assemble
from sectorc.frontend.ring import Ring, Terms, is_polynomial, nonzero
from sectorc.frontend.syntax import Tree, parse

KEYS = ("integrand", "variables", "domain")
Factors = list[tuple[Terms, Power]]


def read_variables(fields: dict[str, Node], scope: Scope, place: Place) -> Scope:
    if "variables" not in fields:
        raise InputError("the integration variables are missing; add 'variables: [x, y, ...]'", place)
    variables = names_of(fields["variables"].items("variables"), "a variable")
    if len(variables) > limits.LINES:
        raise InputError(f"there are more variables than the limit of {limits.LINES}", fields["variables"].place)
    return replace(scope, variables=variables)


def read_parametric(fields: dict[str, Node], scope: Scope) -> Term | Zero:
    kind = fields["domain"].text("domain") if "domain" in fields else "cube"
    if kind not in ("cube", "projective"):
        raise InputError(f"unknown domain '{kind}'; {suggestion(kind, ('cube', 'projective'))}", fields["domain"].place)
    place, size = fields["integrand"].place, len(scope.variables)
    integrand = _Integrand(fields["integrand"], scope)
    factors, numerator = integrand.factors(), integrand.numerator()
    if not numerator or any(not terms and power.a >= 0 for terms, power in factors):
        return Zero("its integrand is zero")
    if any(not terms for terms, _ in factors):
        raise InputError("a polynomial with a negative power is zero", place)
    if kind == "projective":
        _check_degree(factors, numerator, size, place)
        bounded = (False,) * size
    else:
        bounded = tuple(all(_is_positive(terms) or not _varies(terms, i) for terms, _ in factors) for i in range(size))
        for i in range(size):
            if not bounded[i]:
                factors, numerator = _opened(i, factors, numerator, size)
    variables = tuple(v if kind == "projective" or b else f"{v}'" for v, b in zip(scope.variables, bounded))
    named = [(f"P{n}", terms, power) for n, (terms, power) in enumerate(_collected(factors), 1)]
    return Term(
        integrand.constant,
        assemble(Domain(variables, bounded, kind == "projective"), [Power()] * size, named, numerator, place),
    )


class _Integrand:
    """Takes the product apart as written, since multiplying out or moving a sign would change which way i0 points."""

    def __init__(self, node: Node, scope: Scope) -> None:
        self._place = node.place
        self._evaluator = Evaluator(scope, node)
        self._symbols = [sp.Symbol(name) for name in scope.variables]
        self._powers: list[tuple[sp.Expr, Power]] = []
        self._numerator = sp.S.One
        self.constant = sp.S.One
        self._take(parse(node.text("integrand"), node.place), ONE, whole=False)

    def factors(self) -> Factors:
        return [(self._terms(base, self._symbols), power) for base, power in self._powers]

    def numerator(self) -> Terms:
        return self._terms(self._numerator, [*self._symbols, EPS])

    def _terms(self, expression: sp.Expr, symbols: list[sp.Symbol]) -> Terms:
        ring = Ring(symbols, [expression], self._place)
        return ring.terms(ring(expression), len(symbols))

    def _take(self, tree: Tree, power: Power, whole: bool) -> None:
        """Multiply by tree^power. With `whole`, the tree is the base of a written power, and stays one polynomial."""
        value = self._evaluator.scalar(tree)
        is_constant = not value.has(*self._symbols)
        if (
            power.is_integer
            and power.a >= 0
            and not is_constant
            and is_polynomial(value, [*self._symbols, EPS])
            and (whole or tree.kind not in ("*", "neg"))
        ):
            self._numerator *= value ** int(power.a)
        elif whole and not power.is_integer and not value.has(EPS) and is_polynomial(value, self._symbols):
            self._powers.append((value, power))
        elif is_constant and (whole or not self._is_power_of_polynomial(tree)):
            self.constant *= value ** as_expression(power)
        elif (
            (whole or tree.kind == "name" or (tree.kind == "+" and len(tree.operands) > 1))
            and is_polynomial(value, self._symbols)
            and not value.has(EPS)
        ):
            self._powers.append((value, power))
        else:
            self._take_apart(tree, power)

    def _is_power_of_polynomial(self, tree: Tree) -> bool:
        """Whether a factor with no variable is still read as P − i0, or holds one that is."""
        if tree.kind == "^":
            return (
                not self._evaluator.scalar(tree.operands[1]).diff(EPS, 2)
                and self._evaluator.scalar(tree.operands[1]).subs(EPS, 0).is_Rational
                and self._evaluator.scalar(tree.operands[1]).diff(EPS).is_Rational
            )
        return (
            tree.kind in ("*", "inv", "neg") or tree.label == "sqrt" or (tree.kind == "+" and len(tree.operands) == 1)
        )

    def _take_apart(self, tree: Tree, power: Power) -> None:
        if tree.kind == "*" or (tree.kind == "+" and len(tree.operands) == 1):
            for operand in tree.operands:
                self._take(operand, power, whole=not power.is_integer)
        elif tree.kind == "inv":
            self._take(tree.operands[0], power * -1, whole=not power.is_integer)
        elif tree.kind == "neg" and power.is_integer:
            self.constant *= sp.S.NegativeOne ** int(power.a)
            self._take(tree.operands[0], power, whole=False)
        elif tree.kind == "^":
            exponent = self._evaluator.scalar(tree.operands[1]) * as_expression(power)
            self._take(tree.operands[0], as_power(sp.expand(exponent), "an exponent", self._place), whole=True)
        elif tree.kind == "call" and tree.label == "sqrt":
            self._take(tree.operands[0], power * Fraction(1, 2), whole=True)
        else:
            self._evaluator.fail(
                f"'{self._evaluator.scalar(tree)}' is not a power of a polynomial in the variables "
                "with coefficients free of eps; write a sum of such products with 'sum'"
            )


def _is_positive(terms: Terms) -> bool:
    return all(c.is_Rational and c > 0 for c in terms.values())


def _varies(terms: Terms, i: int) -> bool:
    return len({exponents[i] for exponents in terms}) > 1


def _opened(i: int, factors: Factors, numerator: Terms, size: int) -> tuple[Factors, Terms]:
    """Substitute x_i = y/(1 + y), so that the decomposition treats x_i = 1 (y = ∞) just as it treats x_i = 0."""

    def substituted(terms: Terms) -> tuple[Terms, int]:
        degree = max(exponents[i] for exponents in terms)
        result: Terms = defaultdict(lambda: sp.S.Zero)
        for e, coefficient in terms.items():
            for k in range(degree - e[i] + 1):
                result[(*e[:i], e[i] + k, *e[i + 1 :])] += math.comb(degree - e[i], k) * coefficient
        return nonzero(result), degree

    numerator, degree = substituted(numerator)
    opened, rest = [], ONE * (-2 - degree)
    for terms, power in factors:
        terms, degree = substituted(terms)
        opened.append((terms, power))
        rest -= power * degree
    one_plus_y = {(0,) * size: sp.S.One, tuple(int(j == i) for j in range(size)): sp.S.One}
    return [*opened, (one_plus_y, rest)], numerator


def _collected(factors: Factors) -> Factors:
    """Equal polynomials as one factor; monomials and constants, which get no name, come last."""
    powers: dict[tuple, Power] = defaultdict(Power)
    for terms, power in factors:
        powers[tuple(terms.items())] += power
    return sorted(((dict(items), power) for items, power in powers.items() if power), key=lambda f: len(f[0]) == 1)


def _check_degree(factors: Factors, numerator: Terms, size: int, place: Place) -> None:
    total = Power()
    for terms, power in [*factors, (numerator, ONE)]:
        degrees = {sum(exponents[:size]) for exponents in terms}
        if len(degrees) > 1:
            raise InputError(
                "a projective integrand must be homogeneous, but a polynomial has terms of degree "
                f"{min(degrees)} and {max(degrees)}; multiply terms by the sum of the variables",
                place,
            )
        total += power * degrees.pop()
    if total != ONE * -size or size == 0:
        raise InputError(
            f"a projective integrand in {size} variables must have degree {-size}, but this has degree "
            f"{total}; multiply it by (the sum of the variables)^({total * -1 - size})",
            place,
        )
