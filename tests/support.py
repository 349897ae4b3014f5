import os
import re
import signal
import subprocess
import sys
import tempfile
import time
import traceback

import sectorc
from benchmarks.measure import EXAMPLES, ROOT
from sectorc import pipeline
from sectorc.cli.main import main
from sectorc.frontend.problem import read_problem
from sectorc.options import BuildOptions
from sectorc.parallel import can_fork

__all__ = ["EXAMPLES", "ROOT"]
SECTORC = [sys.executable, "-m", "sectorc"]


def messages_in(stderr):
    """Without the lines of progress, which come only if the machine is slow or the cache empty."""
    return re.sub(r"(?m)^\d+ s, .*\n", "", stderr)


def _forked(words, cwd="."):
    """As a new process would do it, but without importing SymPy again."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        if not (child := os.fork()):
            status = 1
            try:
                os.chdir(cwd)
                signal.alarm(600)
                os.dup2(out.fileno(), 1), os.dup2(err.fileno(), 2)
                sys.stdout, sys.stderr = (os.fdopen(n, "w", encoding="utf-8", closefd=False) for n in (1, 2))
                status = main(words[3:])
            except SystemExit as stop:
                status = stop.code or 0
            except BaseException:
                traceback.print_exc()
            finally:
                sys.stdout.flush(), sys.stderr.flush()
                os._exit(status)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        out.seek(0), err.seek(0)
        return subprocess.CompletedProcess(words, status, *(f.read().decode(errors="replace") for f in (out, err)))


def run(*command, status=0, **options):
    words = list(map(str, command))
    if words[:3] == SECTORC and options.keys() <= {"cwd"} and can_fork():
        done = _forked(words, **options)
    else:
        done = subprocess.run(words, capture_output=True, encoding="utf-8", errors="replace", timeout=600, **options)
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


def analysis_of(integral, strategy="geometric", simplify=True):
    return pipeline.decompose_source(integral.source, BuildOptions(strategy, simplify=simplify))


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
