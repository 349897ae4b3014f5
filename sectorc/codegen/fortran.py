"""Fortran literals, and the Jinja environment that has them as filters."""

import re
import textwrap
from collections.abc import Iterable
from fractions import Fraction
from functools import cache

import jinja2

from sectorc.algebra.polynomial import IntArray
from sectorc.resources import TEMPLATES
from sectorc.version import VERSION

WIDTH = 110


def real(number: float | Fraction) -> str:
    """With all the digits that it takes to read back the same double."""
    return f"{float(number)!r}_dp"


def logical(flag: bool) -> str:
    return ".true." if flag else ".false."


def string(text: str) -> str:
    """Any text as a character expression, which nothing in the text can break out of."""
    pieces = re.findall(rb"[ !#-\[\]-~]{1,80}|.", text.encode(errors="replace"), flags=re.DOTALL)
    parts = [f'"{p.decode()}"' if re.match(rb"[ !#-\[\]-~]", p) else f"char({p[0]})" for p in pieces]
    return " &\n         //".join(parts) or '""'


def continued(statement: str) -> str:
    """Break a statement, which has no string in it, into lines."""
    lines = []
    while len(statement) > WIDTH and (cut := max(statement.rfind(" ", 0, WIDTH), 0) or statement.find(" ", WIDTH)) > 0:
        lines.append(statement[:cut])
        statement = statement[cut + 1 :]
    return " &\n         ".join([*lines, statement])


def array(items: Iterable[str], kind: str) -> str:
    return continued(f"[{kind} :: {', '.join(items)}]")


def matrix(rows: IntArray) -> str:
    """Each row becomes a column."""
    return f"reshape({array(map(str, rows.ravel().tolist()), 'integer')}, [{rows.shape[1]}, {rows.shape[0]}])"


def comment_lines(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent=" ", subsequent_indent="     ", break_on_hyphens=False)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.filters |= {
        "real": real,
        "logical": logical,
        "string": string,
        "array": array,
        "matrix": matrix,
        "reals": lambda numbers: array(map(real, numbers), "real(dp)"),
        "integers": lambda numbers: array(map(str, numbers), "integer"),
        "logicals": lambda flags: array(map(logical, flags), "logical"),
    }
    return environment


def render(template: str, **values: object) -> str:
    return _environment().get_template(f"{template}.j2").render(version=VERSION, **values)
