"""The leader's part in hedging: it hands out the bundles, values each consensus, and ends it."""

import itertools
import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.hedging.agreement import Agreement
from pithedge.solvers.hedging.coupling import Coupling
from pithedge.solvers.hedging.incumbent import Incumbent, Rounder
from pithedge.solvers.parallel.checkpoints import Checkpoint
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.reformulate.presolve import free_values, usual_value
from pithedge.solvers.routing.pricing import Prices

SEEDED = 3  # iterations after which W is set from the prices; hedging goes on for at least these
AGREED = 5e-4  # it then ends when its consensus is this near the goal,
NEAR, STALLED, PATIENCE = 0.03, 3e-4, 4  # or is near, and gains less than this in so many
BOUND_EVERY = 5  # iterations
SAVING = 0.03  # the most of the time that may go on checkpoints


class Task(NamedTuple):
    problem: Problem  # every side has a finite price
    groups: list[slice]  # the scenarios of each bundle
    iterations: int
    goal: float | None  # the joint LP's bound; without one, nothing is recorded


class Setup(NamedTuple):
    """What every rank is told once."""

    groups: list[slice]
    full_rho: np.ndarray  # (period, block)
    averse: bool
    fixing: bool
    seconds: float  # on the leader's clock


class Instructions(NamedTuple):
    """What every rank is told after each iteration."""

    probability: np.ndarray  # (scenario,)
    usage: np.ndarray | None = None  # of the shared rows, where that changes
    bound: bool = False  # whether to find one now
    done: bool = False


class Iterate(NamedTuple):
    """What every rank knows between iterations."""

    iteration: int  # the next
    xbar: np.ndarray
    agreement: Agreement
    instructions: Instructions


@dataclass
class Consensus:
    """The best x̄ so far."""

    mined_by: np.ndarray  # (period, block)
    prices: Prices  # the bundles', in the rows of the folded problem of all the scenarios
    bound: float = np.inf  # hedging's own
    values: list[float] = field(default_factory=list)  # of each iteration's x̄
    incumbent: Incumbent = field(default_factory=Incumbent)


class HedgingMonitor:
    def __init__(self, task: Task, file: Checkpoint, run: Run, rounder: Rounder | None) -> None:
        self._task, self._file, self._run, self._rounder = task, file, run, rounder
        self._coupling, self._first_row = Coupling(task.problem), len(run.history)
        self._plain, self._next_save = self._coupling.plain(), 0.0
        self.consensus: Consensus
        if saved := file.read():
            self._iterate, self.consensus, self._coupling.linearisation, rows, seconds = saved
            run.resume(rows, seconds)
        else:
            shape, instructions = (
                task.problem.value.shape,
                Instructions(self._coupling.linearisation.probability),
            )
            self._iterate = Iterate(0, np.full(shape, 0.5), Agreement.none(shape), instructions)
        self._show(self._iterate.iteration)

    def setup(self) -> tuple[Setup, Iterate]:
        problem = self._task.problem
        averse = problem.risk is not None
        # Where the subproblems themselves shift, to agree once says little.
        fixing = not (averse or problem.exposure or len(problem.chances.rows))
        setup = Setup(self._task.groups, full_rho(self._plain), averse, fixing, self._run.seconds)
        return setup, self._iterate

    def subproblem(self, bundle: int) -> tuple[Problem, tuple | None]:
        """Its problem, and any saved state."""
        own = replace(self._plain.given(self._task.groups[bundle]), widths=None)
        return own, self._file.read(bundle + 1)

    def judge(self, iteration: int, xbar: np.ndarray, own: list[Prices]) -> Instructions:
        task, coupling, run = self._task, self._coupling, self._run
        prices = coupling.joint_prices(own, task.groups)
        value = coupling.follow(xbar, prices)
        if not iteration:
            self.consensus = Consensus(xbar, prices)
        values = self.consensus.values
        values.append(value)
        if value >= max(values):
            self.consensus.mined_by, self.consensus.prices = xbar, prices
            if self._rounder:
                self.consensus.incumbent = self._rounder.improved(self.consensus.incumbent, xbar)
        done = iteration == task.iterations or _settled(values, task.goal) or run.past(0.6)
        bound = bool(iteration) and (done or iteration % BOUND_EVERY == 0) and not run.past(0.5)
        usage = coupling.plain().usage if len(task.problem.chances.rows) else None
        return Instructions(coupling.linearisation.probability, usage, bound, done)

    def record(self, bound: float, figures: dict[str, float], done: bool) -> bool:
        """End an iteration, and say whether to save it."""
        consensus, run = self.consensus, self._run
        consensus.bound = min(consensus.bound, bound)
        if self._task.goal is not None:
            if consensus.incumbent.period is not None:
                figures = {"value": consensus.incumbent.value, **figures}
            run.record(bound=consensus.bound, consensus=consensus.values[-1], **figures)
        self._show(self._task.iterations + 1 if done else len(consensus.values))
        due = self._file.path is not None and time.perf_counter() >= self._next_save
        return due and not (done or run.interrupted)

    def save(self, iterate: Iterate, bundles: Iterable[tuple]) -> None:
        began, run = time.perf_counter(), self._run
        rows = run.history[self._first_row :]
        shared = iterate, self.consensus, self._coupling.linearisation, rows, run.seconds
        self._file.write(itertools.chain([shared], bundles))
        self._next_save = began + (time.perf_counter() - began) / SAVING

    def _show(self, done: int) -> None:
        stage = "first schedules" if self._task.goal is None else "hedging"
        self._run.progress(stage, done, self._task.iterations + 1)


def _settled(values: list[float], goal: float | None) -> bool:
    if goal is None or len(values) <= SEEDED:
        return False
    gained = max(values[-PATIENCE:]) - max(values[:-PATIENCE], default=-np.inf)
    near = goal - max(values) <= NEAR * abs(goal)
    return goal - values[-1] <= AGREED * abs(goal) or (near and gained < STALLED * abs(goal))


def full_rho(problem: Problem) -> np.ndarray:
    """(period, block) a block's spread of value over scenarios × what a period's delay loses."""
    mean, square = np.zeros((2, problem.blocks))
    for s, probability in enumerate(problem.routing.probability):
        value = free_values(problem.given(slice(s, s + 1)))[0] / problem.discount[0]
        mean, square = mean + probability * value, square + probability * value**2
    spread = np.sqrt((square - mean**2).clip(0))
    lost = np.maximum(-np.diff(problem.discount, append=0), 0.02 * problem.discount)
    return np.outer(lost, np.maximum(spread, 0.1 * usual_value(problem)))
