"""Progress and warnings, on standard error."""

import sys
import time


class Terminal:
    """On a terminal, one line that keeps changing. In a log, a line now and then once a stage has become long."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._start = time.monotonic()
        self._last = self._start
        self._stage = ""

    def __call__(self, line: str) -> None:
        now, stage = time.monotonic(), line.partition(":")[0]
        if self._live and (now - self._last > 0.1 or stage != self._stage):
            print(f"\r\x1b[K{now - self._start:.1f} s, {line}", end="", file=sys.stderr, flush=True)
            self._last, self._stage = now, stage
        elif now - self._last > 15:
            print(f"{now - self._start:.0f} s, {line}", file=sys.stderr, flush=True)
            self._last = now

    def clear(self) -> None:
        if self._stage:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._stage = ""

    def tell(self, line: str) -> None:
        self.clear()
        print(line, file=sys.stderr)
