"""The entry point: dispatch a command, and turn failures into one message and an exit status."""

import argparse
import gc
import importlib
import keyword
import os
import sys
from collections.abc import Sequence

from sectorc.cli.arguments import parse_arguments
from sectorc.cli.terminal import Terminal
from sectorc.errors import SectorcError


def main(words: Sequence[str] | None = None) -> int:
    # The matrices here are tiny: a pool of BLAS threads would only slow the start and crowd a batch.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing SymPy makes many objects and no garbage, and the collector would go through them again and again.
    gc.set_threshold(100_000, 20, 100)
    terminal = Terminal()
    try:
        with terminal.ticking():
            return _dispatch(parse_arguments(sys.argv[1:] if words is None else words), terminal)
    except SectorcError as error:
        terminal.tell(f"error: {error}")
        return error.status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        terminal.tell(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        terminal.tell("interrupted")
        return 1
    except MemoryError:
        pass  # What filled the memory is held by the exception, so the message must wait until that is gone.
    terminal.tell(
        f"error: the memory ran out in {terminal.stage or 'starting'}; the integral is too large for this machine"
    )
    return 1


def _dispatch(options: argparse.Namespace, terminal: Terminal) -> int:
    """Each command is a module, imported only when it is wanted."""
    name = options.command + "_" * keyword.iskeyword(options.command)
    return int(importlib.import_module(f"sectorc.cli.{name}").execute(options, terminal))
