"""The clock of time limits. It stands still while numba compiles, so a first run searches too."""

from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple

from numba.core import event


class Deadline(NamedTuple):
    seconds: float  # that are left now; infinite without a time limit
    passed: Callable[[], bool]  # true as well once the run is interrupted


class _Compiling(event.Listener):
    """numba compiles on one thread at a time, and a kernel's callees within its own compiling."""

    def __init__(self) -> None:
        self._depth = 0
        self.times: tuple[float, float | None] = 0.0, None  # of those done; since when the next

    def on_start(self, _: event.Event) -> None:
        self._depth += 1
        if self._depth == 1:
            self.times = self.times[0], perf_counter()

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if not self._depth:
            self.times = compiling_seconds(), None


_COMPILING = _Compiling()
event.register("numba:compile", _COMPILING)


def compiling_seconds() -> float:
    done, since = _COMPILING.times
    return done if since is None else done + perf_counter() - since


def working_seconds() -> float:
    return perf_counter() - compiling_seconds()
