"""Values of parameters, from a file or the command line."""

from collections.abc import Mapping

import sympy as sp

from sectorc.errors import COMMAND_LINE, InputError, Place
from sectorc.frontend.document import Node, suggestion
from sectorc.frontend.expression import Scope, name_of, number
from sectorc.frontend.remedies import remedy
from sectorc.frontend.text import normalise
from sectorc.model.problem import Problem


def point_of(problem: Problem, values: Mapping[str, str]) -> dict[str, sp.Expr]:
    """The defaults, overridden by values given as text."""
    given = read_values(values)
    check_known(given, problem.parameters, COMMAND_LINE)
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
    return dict(
        named_value(Node(k, COMMAND_LINE), Node(normalise(v), COMMAND_LINE), Scope()) for k, v in values.items()
    )


def named_value(key: Node, value: Node, scope: Scope) -> tuple[str, sp.Expr]:
    name = name_of(key, "a parameter")
    return name, number(value, f"the value of {key.value}", scope, remedy([name], scope.regulator))


def check_known(values: Mapping[str, sp.Expr], parameters: tuple[str, ...], place: Place) -> None:
    for name in values:
        if name not in parameters:
            raise InputError(f"unknown parameter '{name}'; {suggestion(name, parameters)}", place)
