"""Progress and warnings, on standard error."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator

_SECONDS_BETWEEN_LOG_LINES = 15


class Terminal:
    """On a terminal, one line that keeps changing. In a log, a line now and then once a stage has become long."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._start = time.monotonic()
        self._last = self._start
        self._line = ""
        self._warned: set[str] = set()

    @property
    def stage(self) -> str:
        return self._line.partition(":")[0]

    def __call__(self, line: str) -> None:
        if line.startswith("warning: "):
            if line not in self._warned:
                self._warned.add(line)
                self.tell(line)
            return
        is_new = line.partition(":")[0] != self.stage
        self._line = line
        self._show(is_new)

    def _show(self, at_once: bool = False) -> None:
        """A signal handler calls this too, so it passes Python's buffers by."""
        now = time.monotonic()
        if self._live and self._line and (at_once or now - self._last > 0.1):
            text = f"\r\x1b[K{now - self._start:.1f} s, {self._line}"
        elif self._line and now - self._last > _SECONDS_BETWEEN_LOG_LINES:
            text = f"{now - self._start:.0f} s, {self._line}\n"
        else:
            return
        self._last = now
        with contextlib.suppress(OSError):
            os.write(sys.stderr.fileno(), text.encode())

    @contextlib.contextmanager
    def ticking(self) -> Iterator[None]:
        """Keep the clock going while a stage has nothing new to say."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = signal.signal(signal.SIGALRM, lambda *_: self._show())
        signal.setitimer(signal.ITIMER_REAL, 1, 1)
        try:
            yield
        finally:
            self.stop_ticking()
            signal.signal(signal.SIGALRM, previous)

    @staticmethod
    def stop_ticking() -> None:
        """The timer would outlive an exec, and end the new program."""
        signal.setitimer(signal.ITIMER_REAL, 0)

    def clear(self) -> None:
        if self._live and self._line:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        self._line = ""

    def tell(self, line: str) -> None:
        self.clear()
        print(line, file=sys.stderr)
