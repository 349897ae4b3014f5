"""`sectorc makefile`, and the rules that `sectorc run --depfile` writes."""

import argparse
import re
from collections.abc import Iterable
from pathlib import Path

from sectorc.cli.terminal import Terminal
from sectorc.resources import TEMPLATES


def execute(options: argparse.Namespace, terminal: Terminal) -> int:
    print(str(TEMPLATES / "sectorc.mk").replace(" ", "\\ "))
    return 0


def make_rules(target: Path, files: Iterable[Path]) -> str:
    """Each input has an empty rule too, so that make does not stop when one is removed."""
    return "".join(
        f"{_escaped(target, is_target=True)}: {_escaped(path, is_target=False)}\n{_escaped(path, is_target=True)}:\n"
        for path in files
    )


def _escaped(path: Path, is_target: bool) -> str:
    """No backslash hides = from make, but a function call does. Only a target takes % for a pattern."""
    special = r" #:*?\[" + ("%" if is_target else "|")
    text = re.sub(f"([{special}])", r"\\\1", str(path)).replace("$", "$$")
    return text.replace("=", "$(strip =)").replace(";", r"$(strip \;)")
