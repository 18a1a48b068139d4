"""Problem in, checked Result out."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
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
from pithedge.solvers.parallel.run import Found, OutOfTimeError, Progress, Run
from pithedge.solvers.routing.objective import objective_of
from pithedge.workers import Workers, thread_count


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
    the rest may give None. Each is dealt a share of its scenarios. Steps are saved in the folder
    `checkpoint`, and the same call goes on from them. Once `stop` is set, the best schedule so far
    is returned.
    """
    if time_limit is not None and not 0 < time_limit < np.inf:
        raise InputError(f"a time limit is a number of seconds above 0, not {time_limit}")
    workers, pool = Workers(ranks), ThreadPoolExecutor(thread_count())
    run = Run(pool, seed, time_limit, progress, stop, workers, Checkpoints(checkpoint, time_limit))
    try:
        if problem is None or problem.routing.feeds.share.is_whole:
            return workers.lead(lambda: _solve(problem, method or Direct(), run))
        return _solve_shared(problem, method or Direct(), run)
    finally:
        run.interrupt()  # after a failure, this ends the other threads' work
        pool.shutdown(cancel_futures=True)


def _solve(problem: Problem | None, method: Method, run: Run) -> Result:
    if problem is None:
        raise InputError("solve needs a problem, on the leading rank at least")
    compiled, led = compiling_seconds(), problem
    if problem.routing.scenarios > 1:
        led = problem.led_by(run.workers)
    return _checked(problem, _found(led, method, run), run, compiled)


def _solve_shared(problem: Problem, method: Method, run: Run) -> Result:
    """Each rank has the problem with its own scenarios, and routes and checks on those."""
    compiled, led, ranks = compiling_seconds(), problem.led_by(run.workers), run.workers.ranks
    found = run.workers.lead(lambda: replace(_found(led, method, run), routed_in=None))
    result = _checked(problem, found, run, compiled)
    same = ranks.from_leader(lambda: replace(result, schedule=Schedule(result.schedule.period)))
    return replace(same, schedule=result.schedule)


def _found(problem: Problem, method: Method, run: Run) -> Found:
    if not isinstance(method, Method):
        raise InputError(f"{described(method)} is no method; give an instance of a Method")
    try:
        found = find(problem, method, run)
    except OutOfTimeError as error:  # callers are promised the public type
        raise PithedgeError(str(error)) from None
    return replace(found, stopped_by="interrupted") if run.interrupted else found


def _checked(problem: Problem, found: Found, run: Run, compiled: float) -> Result:
    """`compiled` is the seconds that had gone on compiling before the solve."""
    schedule = schedule_of(problem.on_this_rank(), found)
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
    bound, stopped_by = max(found.bound, objective), found.stopped_by
    seconds = run.seconds + compiling_seconds() - compiled
    within = None if within is None else max(within, objective)
    return Result(schedule, objective, bound, seconds, stopped_by, history, found.solved_by, within)
