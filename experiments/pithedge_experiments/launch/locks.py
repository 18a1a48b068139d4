"""Locks that hold among the nodes of a cluster, and that end when their holder does.

The operating system's lock is taken first. But `flock` is local to a node on GPFS, and absent on
some other file systems, so on POSIX a holder also takes a `Lease`.
"""

import logging
import math
import random
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pithedge_experiments.launch.interrupts import STOP, Interrupted
from pithedge_experiments.launch.leases import SILENCE, Lease

log = logging.getLogger(__name__)

_NAPS = (0.05, 2.0)  # seconds. They grow with the wait, to spare a file server a thousand tasks


class Busy(Exception):
    """Another process has the lock."""


@contextmanager
def locked(
    path: Path, *, shared: bool = False, patience: float = math.inf
) -> Iterator[Callable[[], bool]]:
    """Wait for the lock, and yield a test of whether it is still held.

    The wait ends after `patience` seconds, but only once the holder is known to be alive. An
    interrupt ends an unbounded wait.
    """
    began = time.monotonic()

    def wait(for_the_living: bool) -> None:
        waited = time.monotonic() - began
        if for_the_living and waited >= patience:
            raise Busy
        if STOP.is_set() and (math.isinf(patience) or waited >= patience):
            raise Interrupted
        time.sleep(random.uniform(0.5, 1) * min(max(waited / 10, _NAPS[0]), _NAPS[1]))

    with path.open("a+b") as file:
        while not _try(file, shared):
            wait(for_the_living=True)
        if sys.platform == "win32":  # its locks hold on network drives too
            yield lambda: True
            return
        with Lease(path.with_suffix(".holders"), shared) as lease:
            told = False
            while not lease.take():
                if lease.rival_is_silent and not told:
                    told = True
                    log.info(
                        f"{path} is held by a process that may have been killed; "
                        f"waiting up to {SILENCE:.0f} s for a sign of life"
                    )
                wait(for_the_living=lease.rival_is_alive)
            yield lease.is_held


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
    except OSError:  # there are no locks here: ENOSYS, ENOLCK, EOPNOTSUPP, or Cray's 524
        pass
    return True
