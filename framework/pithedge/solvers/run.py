"""What every method shares while it works: the clock, the threads and the record of progress."""

import os
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numba
import numpy as np

from pithedge.problem import Problem

Progress = Callable[[str, int, int], None]  # stage, done, total
T = TypeVar("T")


def thread_count() -> int:
    """The cores that this process may use, or NUMBA_NUM_THREADS if that is fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, numba.config.NUMBA_NUM_THREADS)


class Run:
    def __init__(
        self,
        pool: Executor,
        seed: int,
        time_limit: float | None,
        progress: Progress | None,
        stop: threading.Event | None = None,
    ) -> None:
        self._stop = stop or threading.Event()
        self.random = np.random.default_rng(seed)
        self.timed = time_limit is not None
        self.progress: Progress = progress or (lambda stage, done, total: None)
        self.history: list[dict[str, float]] = []
        self._pool, self._started = pool, time.perf_counter()
        self._limit = np.inf if time_limit is None else time_limit

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def share(self) -> float:
        """The share of the time limit that has gone; 0 if there is none."""
        return 1.0 if self.interrupted else self.seconds / self._limit

    @property
    def interrupted(self) -> bool:
        return self._stop.is_set()

    def seconds_until(self, share: float) -> float:
        """The time left before that share of the time limit has gone."""
        return 0.0 if self.interrupted else share * self._limit - self.seconds

    def past(self, share: float) -> bool:
        """Whether that share of the time limit has gone."""
        return self.share >= share

    def map(self, work: Callable[..., T], *items: Iterable) -> list[T]:
        """Do the work on all threads. The results come in order."""
        return list(self._pool.map(work, *items))

    def record(self, **figures: float) -> None:
        """Add a row to the history. A figure that is not given keeps its last value."""
        last = self.history[-1] if self.history else {"value": np.nan, "bound": np.nan}
        self.history.append(last | figures | {"seconds": self.seconds})


@dataclass(frozen=True)
class Found:
    period: np.ndarray  # (block,) as a Problem counts them
    bound: float
    stopped_by: str
    routed_in: Problem | None = None  # where links bind the routing: the problem, shared out

    def with_bound(self, bound: float, run: Run) -> "Found":
        """For a schedule that was found under tighter limits, whose bounds do not hold."""
        for row in run.history:
            row["bound"] = bound
        return replace(self, bound=bound, stopped_by="time_limit" if run.timed else "work")

    def within(self, problem: Problem, blocks: np.ndarray) -> "Found":
        """Extend what was found among some blocks to the whole problem, mining none of the rest."""
        period = np.full(problem.blocks, problem.periods, dtype=np.int32)
        period[blocks] = self.period
        return replace(self, period=period)


class Method(Protocol):
    def find(self, problem: Problem, run: Run) -> Found: ...
