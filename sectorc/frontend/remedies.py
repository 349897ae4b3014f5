"""What people mean by names that are special in other programs, but are ordinary parameters here."""

from collections.abc import Iterable

_REGULATORS = ("ep", "Ep", "EP", "Eps", "EPS", "Epsilon")
_DIMENSIONS = ("D", "d", "dim", "Dim")


def remedy(names: Iterable[str], regulator: str = "eps", dimension: str = "") -> str:
    """The end of a message about parameters that cannot stand where they do, or that have no value."""
    return "".join(_remedy(name, regulator, dimension or f"4-2*{regulator}") for name in sorted(names))


def _remedy(name: str, regulator: str, dimension: str) -> str:
    if name in (*_REGULATORS, "eps") and regulator != "eps":
        return f". If {name} is the regulator, write {regulator} for it, as 'regulators' has it"
    if name in _REGULATORS:
        return f". If {name} is the regulator, add 'regulators: [{name}]' to the file"
    if name in _DIMENSIONS:
        return f". If {name} is the dimension, add 'definitions: {{{name}: {dimension}}}' to the file"
    if name == "E":
        return ". If E is Euler's number, write exp(x) for E^x, or add 'definitions: {E: exp(1)}' to the file"
    return ""
