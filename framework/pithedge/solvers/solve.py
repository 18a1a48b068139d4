"""Problem in, checked Result out."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from pithedge.errors import CheckError, InputError, PithedgeError
from pithedge.extensions import described
from pithedge.mine.schedule import Schedule
from pithedge.problem import Problem
from pithedge.ranks import ALONE, Ranks
from pithedge.solvers.dispatch import find, schedule_of
from pithedge.solvers.life import solve_every_life
from pithedge.solvers.methods.direct import Direct
from pithedge.solvers.methods.method import Method
from pithedge.solvers.parallel.checkpoints import Checkpoints
from pithedge.solvers.parallel.clock import compiling_seconds
from pithedge.solvers.parallel.run import Found, OutOfTimeError, Progress, Run
from pithedge.solvers.result import Result
from pithedge.solvers.routing.objective import objective_of
from pithedge.workers import Workers, thread_count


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
    if ranks.from_leader(lambda: problem is not None and problem.closed_cost is not None):
        one_life = partial(solve, method=method, seed=seed, ranks=ranks, checkpoint=checkpoint)
        return solve_every_life(problem, one_life, time_limit, progress, ranks, stop)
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
