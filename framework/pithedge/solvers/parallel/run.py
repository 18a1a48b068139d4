"""What every method shares while it works: the clock, the threads and ranks, and the record."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from pithedge.errors import PithedgeError
from pithedge.problem import Problem
from pithedge.solvers.parallel.checkpoints import Checkpoints
from pithedge.solvers.parallel.clock import working_seconds
from pithedge.workers import Kept, Workers

Progress = Callable[[str, int, int], None]  # stage, done, total
T = TypeVar("T")
LASTING = "value", "bound", "consensus"  # figures that stand until they are recorded again
OVERTIME, LEAST_OVERTIME = 0.03, 0.3  # as a share of the time limit, and in seconds
WINDING_UP = 2.0  # seconds after an interruption


class OutOfTimeError(PithedgeError):
    """The time limit, or an interruption, came before any schedule."""


class Run:
    def __init__(
        self,
        pool: Executor,
        seed: int,
        time_limit: float | None,
        progress: Progress | None,
        stop: threading.Event | None = None,
        workers: Workers | None = None,
        checkpoints: Checkpoints | None = None,
    ) -> None:
        self.workers, self.checkpoints = workers or Workers(), checkpoints or Checkpoints()
        self._stop, self._abandoned = stop, False
        self._ending = np.inf  # when the run was first seen to be interrupted
        self.random = np.random.default_rng(seed)
        self.timed = time_limit is not None
        self.progress: Progress = progress or (lambda stage, done, total: None)
        self.history: list[dict[str, float]] = []
        self._pool, self._started = pool, working_seconds()
        self._limit = np.inf if time_limit is None else time_limit
        self.everywhere = self.workers.kept(self)  # each rank's own run

    @property
    def seconds(self) -> float:
        """Compiling aside."""
        return working_seconds() - self._started

    def catch_up(self, seconds: float) -> None:
        """Set the clock, as when the run goes on from another."""
        self._started = working_seconds() - seconds

    @property
    def share(self) -> float:
        """The share of the time limit that has gone; 0 if there is none."""
        return 1.0 if self.interrupted else self.seconds / self._limit

    @property
    def interrupted(self) -> bool:
        return self._abandoned or bool(self._stop and self._stop.is_set())

    def interrupt(self) -> None:
        self._abandoned = True

    def seconds_until(self, share: float) -> float:
        """The time left before that share of the time limit has gone."""
        return 0.0 if self.interrupted else share * self._limit - self.seconds

    def past(self, share: float) -> bool:
        """Whether that share of the time limit has gone."""
        return self.share >= share

    @property
    def spare_seconds(self) -> float:
        """The time left for the work that makes a schedule fit to hand over, overtime included."""
        if self.interrupted:
            self._ending = min(self._ending, self.seconds)
        end = self._limit + max(OVERTIME * self._limit, LEAST_OVERTIME)
        return min(end, self._ending + WINDING_UP) - self.seconds

    @property
    def overdue(self) -> bool:
        return self.spare_seconds <= 0

    def brief(self) -> "Run":
        """A run of its own, for one that was interrupted before it had any schedule."""
        return Run(self._pool, int(self.random.integers(2**62)), WINDING_UP, None)

    def map(self, work: Callable[..., T], *items: Iterable) -> list[T]:
        """Do the work on all threads. The results come in order."""
        return list(self._pool.map(work, *items))

    def copied(self, thing: Any) -> Kept:
        """The thing, on every rank."""
        return self.workers.keep(_itself, thing)

    def spread(self, work: Callable[..., T], thing: Kept, tasks: Sequence[tuple]) -> list[T]:
        """`work(thing, run, *task)` on all threads of all ranks. Give the longest tasks first."""
        clock = self.seconds, self.interrupted
        parts = self.workers.each(Run._own_part, self.everywhere, clock, work, thing, tasks)
        if any(interrupted for _, interrupted in parts):
            self.interrupt()
        done = {number: result for results, _ in parts for number, result in results}
        return [done[number] for number in range(len(tasks))]

    def keep_step(self, seconds: float, interrupted: bool) -> None:
        """Take the leader's clock."""
        if not self.workers.ranks.leads:
            self.catch_up(seconds)
            self._abandoned |= interrupted

    def _own_part(
        self, clock: tuple[float, bool], work: Callable[..., T], thing: Any, tasks: Sequence[tuple]
    ) -> tuple[list[tuple[int, T]], bool]:
        """Tasks are dealt to the ranks forwards and then backwards, to even out the work."""
        self.keep_step(*clock)
        rank, turn = self.workers.ranks.rank, 2 * self.workers.ranks.size
        own = [k for k in range(len(tasks)) if k % turn in (rank, turn - 1 - rank)]
        return self.map(lambda k: (k, work(thing, self, *tasks[k])), own), self.interrupted

    def record(self, **figures: float) -> None:
        """Add a row to the history."""
        last = self.history[-1] if self.history else {"value": np.nan, "bound": np.nan}
        lasting = {name: last[name] for name in LASTING if name in last}
        plain = {name: float(figure) for name, figure in figures.items()}
        self.history.append(lasting | plain | {"seconds": self.seconds})

    def kept(self, step: str, inputs: Any, work: Callable[[], T]) -> T:
        """What `work` gives, or gave before a kill. It must draw no random numbers."""
        file, first = self.checkpoints.file(step, inputs), len(self.history)
        if saved := file.read():
            result, rows, seconds = saved
            self.resume(rows, seconds)
            return result
        result = work()
        if not self.interrupted:
            file.write([(result, self.history[first:], self.seconds)])
        return result

    def resume(self, rows: list[dict[str, float]], seconds: float) -> None:
        """Take up the history and the clock of a step that an earlier run did."""
        self.history += rows
        self.catch_up(max(seconds, self.seconds))


def _itself(thing: T) -> T:
    return thing


@dataclass(frozen=True)
class Found:
    period: np.ndarray  # (block,) as a Problem counts them
    bound: float
    stopped_by: str
    routed_in: Problem | None = None  # where links bind the routing: the problem, shared out
    routed_blocks: np.ndarray | None = None  # those of `routed_in`, unless it has them all
    phase: np.ndarray | None = None  # (block,) as a Schedule has it
    order: np.ndarray | None = None
    bound_within_phases: float | None = None
    solved_by: str | None = None  # a method that stood in for the one asked for

    def with_bound(self, bound: float, run: Run) -> "Found":
        """For a schedule that was found under tighter limits, whose bounds do not hold."""
        for row in run.history:
            row["bound"] = bound
        return replace(self, bound=bound, stopped_by="time_limit" if run.timed else "work")

    def within(self, problem: Problem, blocks: np.ndarray) -> "Found":
        """Extend what was found among some blocks to the whole problem, mining none of the rest."""

        def extended(values: np.ndarray | None, fill: int) -> Any:
            whole = np.full(problem.blocks, fill, dtype=np.int32)
            whole[blocks] = fill if values is None else values
            return None if values is None else whole

        routed = blocks if self.routed_blocks is None else blocks[self.routed_blocks]
        return replace(
            self,
            period=extended(self.period, problem.periods),
            phase=extended(self.phase, 0),
            order=extended(self.order, 0),
            routed_blocks=None if self.routed_in is None else routed,
        )


class Finder(Protocol):
    """A method, as the layers below the methods see it."""

    def find(self, problem: Problem, run: Run) -> Found: ...
