"""Locks that the operating system holds for a process, so that they end when it does."""

import errno
import logging
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pithedge_experiments.launch.interrupts import STOP, Interrupted

log = logging.getLogger(__name__)

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


class Busy(Exception):
    """Another process has the lock."""


@contextmanager
def locked(path: Path, *, shared: bool = False, patience: float = math.inf) -> Iterator[None]:
    """Wait up to `patience` seconds for the lock. An unbounded wait ends on an interrupt."""
    deadline = time.monotonic() + patience
    with path.open("a+b") as file:
        while not _try(file, shared):
            if time.monotonic() >= deadline:
                raise Busy
            if STOP.is_set() and math.isinf(patience):
                raise Interrupted
            time.sleep(0.05)
        yield


def _try(file: IO[bytes], shared: bool) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
        log.warning(f"{file.name} cannot be locked, so nothing stops a second run in its folder")
    return True
