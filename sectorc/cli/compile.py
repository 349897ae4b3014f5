"""`sectorc compile`."""

import argparse
from pathlib import Path

from sectorc.cli.arguments import assignments
from sectorc.cli.terminal import Terminal
from sectorc.frontend.source import read_source
from sectorc.options import BuildOptions
from sectorc.standalone import compile_to


def execute(options: argparse.Namespace, terminal: Terminal) -> int:
    source = read_source(options.file)
    target = options.output or Path(source.stem)
    build = BuildOptions(
        options.strategy,
        options.physical,
        tuple(sorted(assignments(options.fix).items())),
        options.mpi,
        options.library,
        jobs=options.jobs,
        simplify=options.simplify,
    )
    for warning in compile_to(source, build.with_contour(options.contour), target, terminal):
        terminal.tell(f"warning: {warning}")
    terminal.tell(f"built {target / 'integrate'}")
    return 0
