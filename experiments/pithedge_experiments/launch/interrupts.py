"""Ctrl-C and a batch system's signals: they end the work at once, or ask a solver to wind up."""

import logging
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

log = logging.getLogger(__name__)

STOP = threading.Event()  # set by the first signal, for as long as signals are caught

# Every mpiexec passes SIGUSR1 on, whereas Open MPI's follows the other two with SIGKILL.
_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, n)]
_ECHO = 1.0  # seconds within which a signal is the same one, passed on by a launcher


class Interrupted(KeyboardInterrupt):
    """The message says what was kept."""


class _Handler:
    def __init__(self) -> None:
        self.deferring, self.quiet, self._first = False, False, 0.0

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if not STOP.is_set():
            self._first = time.monotonic()
            STOP.set()
            if not self.deferring:
                raise Interrupted
            if not self.quiet:
                with suppress(RuntimeError):  # the signal came in the middle of another message
                    log.warning("stopping, to keep the best so far; Ctrl-C again ends it at once")
        elif number == signal.SIGINT and time.monotonic() - self._first > _ECHO:
            raise Interrupted


@contextmanager
def caught(*, deferred: bool = False, quietly: bool = False) -> Iterator[None]:
    """Within this, a signal sets `STOP` and, unless it is `deferred`, raises `Interrupted`."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    outer = signal.getsignal(signal.SIGTERM)
    handler = outer if isinstance(outer, _Handler) else _Handler()
    before = handler.deferring, handler.quiet
    handler.deferring, handler.quiet = deferred, quietly
    earlier = {number: signal.signal(number, handler) for number in _SIGNALS}
    try:
        yield
    finally:
        handler.deferring, handler.quiet = before
        for number, action in earlier.items():
            signal.signal(number, signal.SIG_DFL if action is None else action)
        if handler is not outer:
            STOP.clear()
