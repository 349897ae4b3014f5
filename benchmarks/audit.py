"""What the check of the rewritings adds to a first run, for every example that has any."""

import gc
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import EXAMPLES, ROOT, print_table, sectorc
from benchmarks.references import references
from sectorc import load, pipeline
from sectorc.options import BuildOptions


def _seconds_of_check(file: Path) -> float:
    """With its imports, so in a process that has not made one yet. Nothing, if there is no rewriting."""
    problem = pipeline.decompose_source(load(file).source, BuildOptions()).problem
    point = {name: [str(part.evalf(34)) for part in value.as_real_imag()] for name, value in problem.defaults.items()}
    gc.collect()  # One that is due from the decomposition would be made anyway.
    start = time.perf_counter()
    from sectorc.audit.compare import audit
    from sectorc.audit.record import recorded

    audit(recorded(problem.rewritings), point)
    return (time.perf_counter() - start) * bool(problem.rewritings)


def _rows(cache: Path) -> Iterator[list[object]]:
    sectorc("run", EXAMPLES / "planar_box.yaml", cache=cache)
    shares = {}
    for reference in {r.case: r for r in references("general", "functions", "pinches", "regions")}.values():
        command = [sys.executable, "-m", "benchmarks.audit", reference.file]
        if check := float(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout):
            shares[reference.case] = check / sectorc("run", reference.file, "--rel=1e-2", cache=cache).seconds
    worst = max(shares, key=shares.__getitem__)
    yield [len(shares), f"{statistics.median(shares.values()):.1%}", f"{shares[worst]:.1%}, for {worst}"]


if __name__ == "__main__":
    if sys.argv[1:]:
        print(_seconds_of_check(Path(sys.argv[1])))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            print_table(["examples", "median share of a first run", "largest"], _rows(Path(scratch)))
