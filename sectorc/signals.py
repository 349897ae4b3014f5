"""Clean up before dying of SIGTERM."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator


class _Terminated(BaseException):
    """SIGTERM has come."""


@contextlib.contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """The process still ends by the signal, but only after each `finally` inside. A caller's handler stays."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return

    def unwind(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise _Terminated

    signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        if signal.signal(signal.SIGTERM, signal.SIG_DFL) == signal.SIG_IGN:
            os.kill(os.getpid(), signal.SIGTERM)
