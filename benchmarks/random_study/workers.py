"""Processes that each judge one seed after another, so that a hang or a crash costs only its own case."""

import json
import os
import select
import signal
import subprocess
import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
_PATIENCE = 120


class Worker(AbstractContextManager):
    def __init__(self, environment: Mapping[str, str]) -> None:
        self._environment = {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1", **environment}
        self._process: subprocess.Popen[str] | None = None

    def __exit__(self, *_: object) -> None:
        if process := self._process:
            with process:
                os.killpg(process.pid, signal.SIGKILL)
        self._process = None

    def _started(self) -> "subprocess.Popen[str]":
        """It answers once when the runtime is built."""
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "benchmarks.random_study.workers"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | self._environment,
            text=True,
            process_group=0,
        )
        if not (process.stdout and process.stdout.readline()):
            raise RuntimeError("sectorc cannot do the simplest integral")
        return process

    def verdict(self, seed: int) -> tuple[str, str]:
        process = self._process = self._process or self._started()
        assert process.stdin and process.stdout
        print(seed, file=process.stdin, flush=True)
        has_answered = bool(select.select([process.stdout], [], [], _PATIENCE)[0])
        if has_answered and (line := process.stdout.readline()):
            word, reason = json.loads(line)
            return word, reason
        self.__exit__()
        return ("traceback", "the process died") if has_answered else ("hang", f"no answer in {_PATIENCE} s")


def _serve() -> None:
    import sectorc
    from benchmarks.random_study.cases import case_of
    from benchmarks.random_study.judge import verdict

    print(sectorc.describe({"variables": ["x"], "integrand": "x"}).integrate().converged, flush=True)
    for line in sys.stdin:
        print(json.dumps(verdict(case_of(int(line)))), flush=True)


if __name__ == "__main__":
    _serve()
