"""Problem in, checked Result out."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pithedge.errors import CheckError, InputError, PithedgeError
from pithedge.extensions import described
from pithedge.mine.schedule import Schedule
from pithedge.problem import Problem
from pithedge.ranks import ALONE, Ranks
from pithedge.solvers.dispatch import find, schedule_of
from pithedge.solvers.methods.direct import Direct
from pithedge.solvers.methods.method import Method
from pithedge.solvers.parallel.checkpoints import Checkpoints
from pithedge.solvers.parallel.clock import compiling_seconds
from pithedge.solvers.parallel.run import OutOfTimeError, Progress, Run, thread_count
from pithedge.solvers.parallel.workers import Workers
from pithedge.solvers.routing.objective import objective_of


@dataclass(frozen=True, eq=False)
class Result:
    """A checked schedule, its objective, and a bound that no schedule can exceed.

    `stopped_by` is "gap" if the two met, "work" if the method ran its course, "time_limit" or
    "interrupted". `history` has the columns iteration, seconds, value and bound; hedging adds more.
    `solved_by` is "exact" if the problem was so small that a MIP stood in for the method asked for.
    With `Phases`, `bound` is for the mine without them, and `bound_within_phases` for these phases
    in this order.
    """

    schedule: Schedule
    objective: float
    bound: float
    seconds: float
    stopped_by: str
    history: pd.DataFrame
    solved_by: str | None = None
    bound_within_phases: float | None = None

    @property
    def gap(self) -> float:
        """(bound − objective) / |bound|."""
        if self.bound == self.objective:
            return 0.0
        return (self.bound - self.objective) / abs(self.bound) if self.bound else np.inf

    def summary(self) -> str:
        digits = 0 if abs(self.bound) >= 1e4 else 4
        return (
            f"objective {self.objective:,.{digits}f}, bound {self.bound:,.{digits}f}, "
            f"gap {self.gap:.3%}, {len(self.schedule.mined):,} blocks mined, {self.seconds:.1f} s"
            + (f", by {self.solved_by} in place of the method asked for" if self.solved_by else "")
        )


def solve(
    problem: Problem | None,
    method: Method | None = None,
    *,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Progress | None = None,
    ranks: Ranks = ALONE,
    checkpoint: Path | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Find a schedule by `method`, which is `Direct()` unless given.

    Without a `time_limit`, in seconds, the same seed gives the same schedule on any number of
    cores. With one, the search goes on until then. `progress` is told (stage, done, total).
    Raises InfeasibleError if no schedule is found that meets the hard limits.

    All the `ranks` make this call and get the result, but only the leader's `problem` is read, so
    the rest may give None. Steps are saved in the folder `checkpoint`, and the same call goes on
    from them. Once `stop` is set, the best schedule so far is returned.
    """
    if time_limit is not None and not 0 < time_limit < np.inf:
        raise InputError(f"a time limit is a number of seconds above 0, not {time_limit}")
    workers, pool = Workers(ranks), ThreadPoolExecutor(thread_count())
    run = Run(pool, seed, time_limit, progress, stop, workers, Checkpoints(checkpoint, time_limit))
    try:
        return workers.lead(lambda: _solve(problem, method or Direct(), run), run)
    finally:
        run.interrupt()  # after a failure, this ends the other threads' work
        pool.shutdown(cancel_futures=True)


def _solve(problem: Problem | None, method: Method, run: Run) -> Result:
    if problem is None:
        raise InputError("solve needs a problem, on the leading rank at least")
    if not isinstance(method, Method):
        raise InputError(f"{described(method)} is no method; give an instance of a Method")
    compiled = compiling_seconds()
    try:
        found = find(problem, method, run)
    except OutOfTimeError as error:  # callers are promised the public type
        raise PithedgeError(str(error)) from None
    interrupted = run.interrupted
    schedule = schedule_of(problem, found)
    if problem.reroute:
        schedule = problem.reroute(schedule)
    objective = problem.check(schedule)
    modelled, size = objective_of(problem, schedule)
    rounding = 1e-6 * max(abs(objective), 1.0)
    if abs(objective - modelled) > rounding + 1e-7 * size:
        raise CheckError(
            [f"the model values it at {modelled:,.2f}, but its objective is {objective:,.2f}"]
        )
    within = found.bound_within_phases
    if objective > (least := found.bound if within is None else within) + rounding:
        raise CheckError([f"its objective {objective:,.2f} is above the bound {least:,.2f}"])
    run.record(value=objective)
    history = pd.DataFrame(run.history).rename_axis("iteration").reset_index()
    history.insert(1, "seconds", history.pop("seconds"))
    bound = max(found.bound, objective)
    stopped_by = "interrupted" if interrupted else found.stopped_by
    seconds = run.seconds + compiling_seconds() - compiled
    within = None if within is None else max(within, objective)
    return Result(schedule, objective, bound, seconds, stopped_by, history, found.solved_by, within)
