"""Read a whole input, of any of the four forms, into a sum of parameter integrals."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import sympy as sp

from sectorc import limits
from sectorc.algebra.laurent import NoLaurentSeries, leading_order
from sectorc.errors import COMMAND_LINE, InputError, Place
from sectorc.frontend import graph, parametric, propagators
from sectorc.frontend.definitions import resolved
from sectorc.frontend.document import Node, suggestion
from sectorc.frontend.expression import Scope, name_of, number
from sectorc.frontend.lines import read_dimension, read_rules
from sectorc.frontend.remedies import remedy
from sectorc.frontend.source import Source
from sectorc.frontend.text import normalise
from sectorc.model.graph import FeynmanGraph, Symanzik
from sectorc.model.integral import Term, Zero
from sectorc.model.problem import Problem, zero_note
from sectorc.physics.feynman import feynman_term
from sectorc.physics.forests import graph_polynomials, routed_denominators
from sectorc.physics.kinematics import IndependentCuts, Kinematics
from sectorc.physics.loop_integral import LoopIntegral, raising
from sectorc.physics.loop_term import loop_term

_COMMON = ("name", "order", "prefactor", "point", "format", "definitions", "regulators")
_FORMS = {"edges": graph.KEYS, "propagators": propagators.KEYS, "integrand": parametric.KEYS, "sum": ("sum",)}
FORMAT = 1


def point_of(problem: Problem, values: Mapping[str, str]) -> dict[str, sp.Expr]:
    """The defaults, overridden by values given as text."""
    given = read_values(values)
    _check_known(given, problem.parameters, COMMAND_LINE)
    return problem.defaults | problem.fixed | given


def require_values(problem: Problem, values: Mapping[str, str]) -> None:
    point = point_of(problem, values)
    if missing := [name for name in problem.parameters if name not in point]:
        raise InputError(
            f"no value for {', '.join(missing)}; give it as {missing[0]}=VALUE, or under 'point' in the input file"
            + "".join(problem.remedies[name] for name in missing),
            problem.place,
        )


def read_values(values: Mapping[str, str]) -> dict[str, sp.Expr]:
    return dict(_value(Node(k, COMMAND_LINE), Node(normalise(v), COMMAND_LINE), Scope()) for k, v in values.items())


def read_problem(source: Source, fixed: Mapping[str, sp.Expr] | None = None, multiply_out: bool = False) -> Problem:
    """`multiply_out` makes every numerator a polynomial, however large."""
    reader = _Reader(Scope(fixed=dict(fixed or {})), multiply_out)
    fields, scope = reader.read(source.root, sp.S.One, reader.scope)
    parameters = tuple(sorted(reader.scope.parameters))
    _check_known(reader.scope.fixed, parameters, COMMAND_LINE)
    name = " ".join((fields["name"].text("name") if "name" in fields else source.stem).split())
    dimensions = [str(symanzik.dimension) for symanzik in reader.symanziks[:1]]
    return Problem(
        name,
        source.root.place,
        source.digest,
        _order(fields, scope),
        parameters,
        reader.defaults(),
        dict(reader.scope.fixed),
        tuple(reader.terms),
        tuple(reader.notes),
        tuple(reader.graphs),
        tuple(reader.symanziks),
        scope.regulator,
        {name: remedy([name], scope.regulator, *dimensions) for name in parameters},
    )


@dataclass
class _Reader:
    scope: Scope
    multiply_out: bool
    terms: list[Term] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    graphs: list[FeynmanGraph] = field(default_factory=list)
    symanziks: list[Symanzik] = field(default_factory=list)
    points: list[tuple[int, Node, Scope]] = field(default_factory=list)

    def read(self, node: Node, coefficient: sp.Expr, outer: Scope, depth: int = 0) -> tuple[dict[str, Node], Scope]:
        form, fields = _form(node)
        own = _scope(fields, outer)
        if "point" in fields:
            self.points.append((depth, fields["point"], own))
        if form == "sum":
            self._sum(fields["sum"], coefficient * _factor(fields, "prefactor", own), own, depth)
            return fields, own
        reader = {"edges": self._graph, "propagators": self._propagators, "integrand": self._parametric}[form]
        term, scope = reader(fields, own, node.place)
        coefficient = coefficient * _factor(fields, "prefactor", scope)
        if isinstance(term, Zero):
            self.notes.append(zero_note(fields[form].place, term.reason))
        else:
            self.terms.append(Term(coefficient * term.prefactor, term.integral))
        return fields, own

    def defaults(self) -> dict[str, sp.Expr]:
        """The outermost `point` that names a parameter gives its value, unless two such disagree."""
        found: dict[str, dict[int, set[sp.Expr]]] = {}
        for depth, node, scope in self.points:
            for key, value in node.pairs("point"):
                name, amount = _value(key, value, scope)
                if name in scope.definitions and depth == 0:
                    raise InputError(f"{name} is defined, and so is no parameter; remove it from one place", key.place)
                if name not in scope.definitions:  # An outer sum may define what an inner file has a default for.
                    _check_known({name: amount}, tuple(sorted(self.scope.parameters)), key.place)
                    found.setdefault(name, {}).setdefault(depth, set()).add(amount)
        outermost = {name: by_depth[min(by_depth)] for name, by_depth in found.items()}
        return {name: values.pop() for name, values in outermost.items() if len(values) == 1}

    def _sum(self, node: Node, coefficient: sp.Expr, scope: Scope, depth: int) -> None:
        if not node.items("sum"):
            raise InputError("the sum has no terms; list them as {coefficient: ..., integral: ...}", node.place)
        for item in node.items("sum"):
            fields = item.fields("a term of the sum", ("coefficient", "integral"))
            if "integral" not in fields:
                raise InputError("this term has no 'integral'; give a mapping or the path of a file", item.place)
            # Another file must mean what it means by itself, so it does not inherit the regulator's name.
            inner = scope if fields["integral"].place.source == item.place.source else replace(scope, regulator="eps")
            self.read(fields["integral"], coefficient * _factor(fields, "coefficient", scope), inner, depth + 1)

    def _graph(self, fields: dict[str, Node], scope: Scope, place: Place) -> tuple[Term | Zero, Scope]:
        drawn = graph.read_graph(fields, scope)
        self.graphs.append(drawn)
        legs, lines = tuple(drawn.legs), fields["edges"].place
        scope, rules = scope.with_momenta(legs), fields.get("kinematics", Node("", place))
        conserved = graph.read_flag(fields.get("momentum_conservation", Node("true", place)), "momentum_conservation")
        given = read_rules(rules, scope, legs), legs, rules.place
        kinematics = Kinematics(*given, conserved=True) if conserved else IndependentCuts(*given)
        self.notes += kinematics.notes
        if drawn.loops == 0:
            raise InputError("the graph has no loop; is an edge missing?", lines)
        dimension, powers = read_dimension(fields, scope), tuple(edge.power for edge in drawn.edges)
        if not any(map(raising, powers)):
            self.symanziks.append(graph_polynomials(drawn, kinematics, dimension))
            return feynman_term(self.symanziks[-1], None, lines), scope
        if not conserved:
            raise InputError(
                "a negative power is a numerator, which needs momentum conservation; remove "
                "'momentum_conservation: false'",
                lines,
            )
        loops, denominators = routed_denominators(drawn)
        return self._loop_term(
            LoopIntegral(loops, legs, tuple(denominators), powers, sp.S.One, kinematics, dimension, lines)
        ), scope

    def _propagators(self, fields: dict[str, Node], scope: Scope, place: Place) -> tuple[Term | Zero, Scope]:
        integral = propagators.read_propagators(fields, scope, place)
        self.notes += [*integral.kinematics.notes, *integral.notes]
        return self._loop_term(integral), scope.with_momenta(integral.loop_momenta + integral.external_momenta)

    def _loop_term(self, integral: LoopIntegral) -> Term | Zero:
        symanzik, term = loop_term(integral, self.multiply_out)
        self.symanziks.append(symanzik)
        return term

    def _parametric(self, fields: dict[str, Node], scope: Scope, place: Place) -> tuple[Term | Zero, Scope]:
        scope = parametric.read_variables(fields, scope, place)
        return parametric.read_parametric(fields, scope), scope


def _form(node: Node) -> tuple[str, dict[str, Node]]:
    fields = node.fields(
        "the description", list(dict.fromkeys([*_COMMON, *(k for keys in _FORMS.values() for k in keys)]))
    )
    if "format" in fields and fields["format"].value != str(FORMAT):
        raise InputError(f"this version of sectorc reads format {FORMAT} only; upgrade it", fields["format"].place)
    forms = [form for form in _FORMS if form in fields]
    if len(forms) != 1:
        raise InputError(
            f"a description needs exactly one of {', '.join(_FORMS)}, but this has {' and '.join(forms) or 'none'}",
            node.place,
        )
    for key, value in fields.items():
        if key not in (*_COMMON, *_FORMS[forms[0]]):
            raise InputError(
                f"'{key}' does not go with '{forms[0]}', which takes: {', '.join(_FORMS[forms[0]])}", value.place
            )
    return forms[0], fields


def _scope(fields: dict[str, Node], outer: Scope) -> Scope:
    """With the regulator and the definitions of one description."""
    scope = outer
    if "regulators" in fields:
        node = fields["regulators"]
        names = [node] if isinstance(node.value, str) and not node.is_empty else node.items("regulators")
        if len(names) != 1:
            raise InputError("this version of sectorc takes exactly one regulator, such as [ep]", node.place)
        if not (name := name_of(names[0], "a regulator")).isidentifier():
            raise InputError(f"'{name}' cannot be the name of a regulator; use letters, digits and _", node.place)
        scope = replace(scope, regulator=name)
    inherited = {name: value for name, value in scope.definitions.items() if name != scope.regulator}
    pairs = fields["definitions"].pairs("definitions") if "definitions" in fields else ()
    defined = Scope(regulator=scope.regulator).names([key for key, _ in pairs], "a definition")
    own = dict(zip(defined, (value for _, value in pairs)))
    return replace(scope, definitions=resolved(own, inherited, scope.regulator))


def _factor(fields: dict[str, Node], key: str, scope: Scope) -> sp.Expr:
    if key not in fields:
        return sp.S.One
    value = scope.plain(fields[key], f"the {key}", eps=True)
    try:
        lowest = leading_order(value) or 0
    except NoLaurentSeries as error:
        raise InputError(
            f"the {key} cannot be expanded in powers of eps, because of {error}", fields[key].place
        ) from None
    if lowest < -limits.ORDER:
        raise InputError(f"the {key} has a pole deeper than the limit of {limits.ORDER}", fields[key].place)
    return value


def _order(fields: dict[str, Node], scope: Scope) -> int:
    if "order" not in fields:
        return 0
    node = fields["order"]
    if isinstance(node.value, tuple):
        node = node.fields("order", [scope.regulator]).get(scope.regulator, Node("0", node.place))
    order = number(node, "order", scope)
    if not order.is_Integer or abs(order) > limits.ORDER:
        raise InputError(f"order must be a whole number within the limit of ±{limits.ORDER}", fields["order"].place)
    return int(order)


def _value(key: Node, value: Node, scope: Scope) -> tuple[str, sp.Expr]:
    name = name_of(key, "a parameter")
    return name, number(value, f"the value of {key.value}", scope, remedy([name], scope.regulator))


def _check_known(values: Mapping[str, sp.Expr], parameters: tuple[str, ...], place: Place) -> None:
    for name in values:
        if name not in parameters:
            raise InputError(f"unknown parameter '{name}'; {suggestion(name, parameters)}", place)
