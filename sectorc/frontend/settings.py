"""Find a mistake in the numbers of a command line before a build is made for it. The binary has the last word."""

from collections.abc import Sequence

from sectorc.errors import COMMAND_LINE, InputError
from sectorc.frontend.syntax import CONSTANT_NAMES, Tree, excerpt, parse
from sectorc.frontend.text import normalise

_WANTED = {
    "--rel": (0, 1e301, "a number that is not negative"),
    "--abs": (0, 1e301, "a number that is not negative"),
    "--max-time": (0, 1e301, "a number of seconds"),
    "--deformation": (0.999e-3, 1.001e3, "a number from 0.001 to 1000"),
    "--seed": (-(2**63), 2**63, "a whole number that fits in 64 bits"),
}


def check_settings(arguments: Sequence[str]) -> None:
    """Each of the `arguments` is `--flag=value` or `name=value`."""
    for flag, _, text in (argument.partition("=") for argument in arguments):
        if flag in _WANTED:
            low, high, wanted = _WANTED[flag]
            if not _may_be_within(text, low, high):
                raise InputError(f"{flag} needs {wanted}, not '{excerpt(text)}'")


def _may_be_within(text: str, low: float, high: float) -> bool:
    """A formula is not evaluated, since SymPy must not be imported before the build has been started."""
    try:
        tree = parse(normalise(text), COMMAND_LINE)
    except InputError:
        return True  # The binary's reader has other limits than this one.
    sign, size = (-1, tree.operands[0]) if tree.kind == "neg" else (1, tree)
    return low <= sign * size.number <= high if size.kind == "number" else _is_constant(tree)


def _is_constant(tree: Tree) -> bool:
    return tree.label in CONSTANT_NAMES if tree.kind == "name" else all(map(_is_constant, tree.operands))
