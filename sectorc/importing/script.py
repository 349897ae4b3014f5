"""Run a script with the stand-in in the place of pySecDec, and collect the packages that it would generate."""

import contextlib
import re
import runpy
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

from sectorc.errors import InputError, Place
from sectorc.frontend.problem import read_problem
from sectorc.importing import loops, packages
from sectorc.importing.expressions import CannotCarryOver
from sectorc.importing.layout import as_source, as_yaml
from sectorc.importing.packages import Package

_SUBMODULES = (
    *("loop_integral", "loop_integral.draw", "loop_integral.from_graph", "loop_integral.from_propagators"),
    *("loop_integral.loop_package", "loop_integral.loop_regions", "code_writer", "code_writer.make_package"),
    *("code_writer.sum_package", "make_package", "make_regions", "integral_interface"),
)


class _Finished(BaseException):
    """The script goes on to use what it has generated."""


class _StandIn(ModuleType):
    """Every submodule has every name."""

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):
            raise AttributeError(name)
        raise CannotCarryOver(f"the script uses pySecDec's '{name}', for which there is no stand-in")


def imported(script: Path) -> dict[str, str]:
    """The text of the input file for each package, by its name."""
    if not script.is_file():
        raise InputError(f"cannot read {script}")
    found: dict[str, str] = {}

    def generating(make: Callable[..., Package]) -> Callable[..., None]:
        def generate(*arguments: Any, **options: Any) -> None:
            package = make(*arguments, **options)
            if found.setdefault(package.name, text := _checked_text(package, script)) != text:
                raise CannotCarryOver(f"two different packages are named '{package.name}'")

        return generate

    try:
        with _standing_in(script, generating), contextlib.redirect_stdout(sys.stderr), contextlib.suppress(_Finished):
            runpy.run_path(str(script), run_name="__main__")
    except SystemExit as end:
        if end.code:
            raise InputError(f"the script ended with '{end.code}'", _place(end, script)) from None
    except CannotCarryOver as error:
        raise InputError(f"this cannot be carried over: {error}", _place(error, script)) from None
    except Exception as error:
        raise InputError(f"the script failed: {type(error).__name__}: {error}", _place(error, script)) from None
    if not found:
        raise InputError(
            "the script generates no package; it must call loop_package, make_package or sum_package",
            Place(str(script)),
        )
    return found


def _checked_text(package: Package, script: Path) -> str:
    """It is read back, so that no file is written that would be refused, or would take a symbol for a parameter."""
    if not re.fullmatch(r"\w+", package.name, re.ASCII):
        raise CannotCarryOver(f"'{package.name}' is not the name of a package; use letters, digits and _")
    try:
        parameters = read_problem(as_source(package.whole(), f"{package.name}.yaml")).parameters
    except InputError as error:
        raise CannotCarryOver(str(error)) from None
    if unknown := sorted(set(parameters) - set(package.parameters)):
        raise CannotCarryOver(f"'{unknown[0]}' is not among the parameters of '{package.name}'")
    heading = [f"# Imported from {' '.join(script.name.split())}."]
    heading += [f"# Give values for {', '.join(parameters)} on the command line, or under 'point'."] * bool(parameters)
    return "\n".join([*heading, as_yaml(package.whole())])


@contextlib.contextmanager
def _standing_in(script: Path, generating: Callable[[Callable[..., Package]], Callable[..., None]]) -> Iterator[None]:
    def finish(*_: object, **__: object) -> NoReturn:
        raise _Finished

    offered = {name: getattr(loops, name) for name in ("LoopIntegralFromGraph", "LoopIntegralFromPropagators")}
    offered |= {
        name: getattr(packages, name)
        for name in ("LoopPackage", "MakePackage", "Coefficient", "loop_regions", "make_regions")
    }
    offered |= {"loop_package": generating(packages.LoopPackage), "make_package": generating(packages.MakePackage)}
    offered |= {"sum_package": generating(packages.SumPackage), "IntegralLibrary": finish, "DistevalLibrary": finish}
    offered |= dict.fromkeys(("plot_diagram", "suggested_extra_regulator_exponent"), lambda *_, **__: None)
    modules = {f"pySecDec.{name}".rstrip("."): _StandIn(f"pySecDec.{name}") for name in ("", *_SUBMODULES)}
    for name, module in modules.items():
        parent, _, child = name.rpartition(".")
        vars(module).update(offered, __path__=[], __all__=list(offered))
        if parent:
            vars(modules[parent]).setdefault(child, module)
    before, path, arguments = {name: sys.modules.get(name) for name in modules}, list(sys.path), sys.argv
    sys.modules.update(modules)
    sys.path.insert(0, str(script.absolute().parent))
    sys.argv = [str(script)]
    try:
        with contextlib.chdir(Path.cwd()):
            yield
    finally:
        sys.path[:], sys.argv = path, arguments
        for name, old in before.items():
            sys.modules.pop(name, None)
            sys.modules.update({name: old} if old else {})


def _place(error: BaseException, script: Path) -> Place:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(script)]
    return Place(str(script), lines[-1] if lines else getattr(error, "lineno", None))
