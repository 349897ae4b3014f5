"""`sectorc makefile`."""

import argparse

from sectorc.cli.terminal import Terminal
from sectorc.resources import TEMPLATES


def execute(options: argparse.Namespace, terminal: Terminal) -> int:
    print(str(TEMPLATES / "sectorc.mk").replace(" ", "\\ "))
    return 0
