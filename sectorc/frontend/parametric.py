"""The parameter-integral form: a product of powers of polynomials, on the cube or projective."""

from dataclasses import replace
from fractions import Fraction

import sympy as sp

from sectorc import limits
from sectorc.algebra.power import ONE, Power
from sectorc.algebra.ring import Ring, Terms, is_polynomial
from sectorc.algebra.symbolic import EPS, as_expression
from sectorc.errors import InputError, Place
from sectorc.frontend.document import Node, suggestion
from sectorc.frontend.expression import Evaluator, Scope, as_power
from sectorc.frontend.syntax import Tree
from sectorc.model.integral import Term, Zero
from sectorc.physics.parameter_integral import Factors, parameter_term

KEYS = ("integrand", "variables", "domain")


def read_variables(fields: dict[str, Node], scope: Scope, place: Place) -> Scope:
    if "variables" not in fields:
        raise InputError("the integration variables are missing; add 'variables: [x, y, ...]'", place)
    variables = scope.names(fields["variables"].items("variables"), "a variable")
    if len(variables) > limits.LINES:
        raise InputError(f"there are more variables than the limit of {limits.LINES}", fields["variables"].place)
    return replace(scope, variables=variables)


def read_parametric(fields: dict[str, Node], scope: Scope) -> Term | Zero:
    kind = fields["domain"].text("domain") if "domain" in fields else "cube"
    if kind not in ("cube", "projective"):
        raise InputError(f"unknown domain '{kind}'; {suggestion(kind, ('cube', 'projective'))}", fields["domain"].place)
    integrand = _Integrand(fields["integrand"], scope)
    factors, numerator, place = integrand.factors(), integrand.numerator(), fields["integrand"].place
    return parameter_term(integrand.constant, factors, numerator, scope.variables, kind == "projective", place)


class _Integrand:
    """Takes the product apart as written, since multiplying out or moving a sign would change which way i0 points."""

    def __init__(self, node: Node, scope: Scope) -> None:
        self._place = node.place
        self._regulator = scope.regulator
        self._evaluator = Evaluator(scope, node)
        self._symbols = [sp.Symbol(name) for name in scope.variables]
        self._powers: list[tuple[sp.Expr, Power]] = []
        self._numerator = sp.S.One
        self.constant = sp.S.One
        self._take(scope.tree(node, "integrand"), ONE, whole=False)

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
            self._take(
                tree.operands[0], as_power(sp.expand(exponent), "an exponent", self._place, self._regulator), whole=True
            )
        elif tree.kind == "call" and tree.label == "sqrt":
            self._take(tree.operands[0], power * Fraction(1, 2), whole=True)
        else:
            self._evaluator.fail(
                f"'{self._evaluator.scalar(tree)}' is not a power of a polynomial in the variables "
                "with coefficients free of eps; write a sum of such products with 'sum'"
            )
