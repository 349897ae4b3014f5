"""Fortran literals, and the templates."""

import textwrap
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING

from sectorc.resources import TEMPLATES
from sectorc.version import VERSION

if TYPE_CHECKING:
    import jinja2

WIDTH = 110


def real(number: float | Fraction) -> str:
    """With all the digits that it takes to read back the same double."""
    return f"{float(number)!r}_dp"


def continued(statement: str) -> str:
    """Break a statement, which has no string in it, into lines."""
    lines = []
    while len(statement) > WIDTH and (cut := max(statement.rfind(" ", 0, WIDTH), 0) or statement.find(" ", WIDTH)) > 0:
        lines.append(statement[:cut])
        statement = statement[cut + 1 :]
    return " &\n         ".join([*lines, statement])


def comment_lines(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent=" ", subsequent_indent="     ", break_on_hyphens=False)


@cache
def _environment() -> "jinja2.Environment":
    import jinja2  # A build without kernels needs no template.

    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )


def render(template: str, **values: object) -> str:
    return _environment().get_template(f"{template}.j2").render(version=VERSION, **values)
