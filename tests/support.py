import re
import subprocess
import sys
import time

import sectorc
from benchmarks.measure import EXAMPLES, ROOT
from sectorc import pipeline
from sectorc.frontend.problem import read_problem
from sectorc.options import BuildOptions

__all__ = ["EXAMPLES", "ROOT"]
SECTORC = [sys.executable, "-m", "sectorc"]


def messages_in(stderr):
    """Without the lines of progress, which come only if the machine is slow or the cache empty."""
    return re.sub(r"(?m)^\d+ s, .*\n", "", stderr)


def run(*command, status=0, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, encoding="utf-8", errors="replace", timeout=600, **options
    )
    assert status is None or done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr and "Backtrace" not in done.stderr, done.stderr
    done.stderr = messages_in(done.stderr)
    return done


def cli(*arguments, **options):
    return run(*SECTORC, *arguments, **options)


def result_of(*command, **options):
    return sectorc.Result.from_json(run(*command, "--json", **options).stdout)


def example(case):
    return sectorc.load(EXAMPLES / f"{case}.yaml")


def problem_of(description):
    return read_problem(sectorc.describe(description).source)


def analysis_of(integral, strategy="geometric"):
    return pipeline.decompose_source(integral.source, BuildOptions(strategy))


def assert_series(result, expected):
    """`expected` has every order that is not zero."""
    scale = max(abs(complex(value)) for value in expected.values())
    assert result.converged
    assert max(result.coefficients) == max(expected)
    for order in result.coefficients.keys() | expected.keys():
        found, wanted = result[order], complex(expected.get(order, 0))
        assert abs(found.value - wanted) <= 5 * abs(found.error) + 1e-13 * scale, (order, found, wanted)


def assert_agree(a, b):
    scale = max(abs(c.value) for c in a.coefficients.values())
    assert a.converged and b.converged
    for order in a.coefficients.keys() | b.coefficients.keys():
        assert (
            abs(a[order].value - b[order].value)
            <= 5 * abs(complex(abs(a[order].error), abs(b[order].error))) + 1e-13 * scale
        )


def stopped(command, checkpoint, how, delay):
    """Stop the program a little after it has saved."""
    before = checkpoint.stat().st_mtime_ns if checkpoint.exists() else None
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        while process.poll() is None and (not checkpoint.exists() or checkpoint.stat().st_mtime_ns == before):
            time.sleep(0.002)
        time.sleep(delay)
        process.send_signal(how)
        return process.communicate()[0], process.returncode
