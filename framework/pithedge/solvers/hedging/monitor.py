"""The leader's part in hedging: it hands out the bundles, values each consensus, and ends it."""

import itertools
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pithedge.problem import Held, Problem
from pithedge.problem.feeds import summable
from pithedge.solvers.hedging.agreement import Agreement
from pithedge.solvers.hedging.coupling import Coupling
from pithedge.solvers.hedging.incumbent import Incumbent, Rounder
from pithedge.solvers.hedging.settings import Settings
from pithedge.solvers.parallel.checkpoints import Checkpoint
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.reformulate.presolve import usual_value
from pithedge.solvers.routing.pricing import Prices
from pithedge.solvers.routing.simplex import Flows, unfed

STALLED, PATIENCE = 3e-4, 2  # hedging ends when its consensus gains less than this in so many,
NEAR = 2e-3  # if it is this near the bound
AGREED = 1e-6  # or when x is this near x̄ on average
LAST = 0.45  # or after that share of a time limit
SAVING = 0.03  # the most of the time that may go on checkpoints


class Task(NamedTuple):
    problem: Problem  # every side has a finite price
    groups: list[slice]  # the scenarios of each bundle
    settings: Settings


class Setup(NamedTuple):
    """What every rank is told once."""

    groups: list[slice]
    full_rho: np.ndarray  # (period, block)
    averse: bool
    settings: Settings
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
    cut_short: bool = False  # by the clock


Goal = Callable[[Consensus], float]  # a bound, which may take long to find


class HedgingMonitor:
    def __init__(
        self, task: Task, file: Checkpoint, run: Run, rounder: Rounder | None, goal: Goal | None
    ) -> None:
        self._goal = goal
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
        problem, groups, settings = self._task
        if isinstance(settings.rho, str):
            rho = full_rho(self._plain)
        else:
            rho = np.full(problem.value.shape, float(settings.rho))
        averse = problem.risk is not None
        return Setup(groups, rho, averse, settings, self._run.seconds), self._iterate

    def subproblem(self, bundle: int) -> tuple[Problem, tuple | None]:
        """Its problem, and any saved state."""
        own = replace(self._plain.given(self._task.groups[bundle]), widths=None)
        return own, self._file.read(bundle + 1)

    def judge(
        self, iteration: int, xbar: np.ndarray, disagreement: float, own: list[Prices]
    ) -> Instructions:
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
        settings, every = task.settings, task.settings.bound_every
        done = iteration == settings.iterations or self._is_settled(disagreement)
        self.consensus.cut_short = late = not done and run.past(LAST)
        bound = bool(iteration and every) and (done or iteration % every == 0) and not late
        usage = coupling.plain().usage if len(task.problem.chances.rows) else None
        return Instructions(coupling.linearisation.probability, usage, bound, done or late)

    def record(self, bound: float, figures: dict[str, float], done: bool) -> bool:
        """End an iteration, and say whether to save it."""
        consensus, run = self.consensus, self._run
        consensus.bound = min(consensus.bound, bound)
        if consensus.incumbent.period is not None:
            figures = {"value": consensus.incumbent.value, **figures}
        run.record(bound=consensus.bound, consensus=consensus.values[-1], **figures)
        self._show(self._task.settings.iterations + 1 if done else len(consensus.values))
        due = self._file.path is not None and time.perf_counter() >= self._next_save
        return due and not (done or run.interrupted)

    def save(self, iterate: Iterate, bundles: Iterable[tuple]) -> None:
        began, run = time.perf_counter(), self._run
        rows = run.history[self._first_row :]
        shared = iterate, self.consensus, self._coupling.linearisation, rows, run.seconds
        self._file.write(itertools.chain([shared], bundles))
        self._next_save = began + (time.perf_counter() - began) / SAVING

    def _show(self, done: int) -> None:
        self._run.progress("hedging", done, self._task.settings.iterations + 1)

    def _is_settled(self, disagreement: float) -> bool:
        settings, values = self._task.settings, self.consensus.values
        if settings.convergence is not None or settings.converger:
            return disagreement < (settings.convergence or 0)
        if disagreement < AGREED or len(values) <= settings.seeding:
            return disagreement < AGREED
        best, earlier = max(values), max(values[:-PATIENCE], default=-np.inf)
        if self._goal is None or best - earlier >= STALLED * abs(best) or self._run.past(LAST):
            return False
        return self._goal(self.consensus) - best <= NEAR * abs(best)


def full_rho(problem: Problem) -> np.ndarray:
    """(period, block) a block's spread of value over scenarios × what a period's delay loses."""
    routing = problem.routing
    most = np.abs(routing.worth[0]) @ routing.feeds.largest
    shifts = summable(np.array([[most], [most**2]]))
    mean, square = routing.feeds.total(_moments, (2, problem.blocks), unfed(routing), shifts)
    spread = np.sqrt((square - mean**2).clip(0)) / problem.discount[0]
    lost = np.maximum(-np.diff(problem.discount, append=0), 0.02 * problem.discount)
    return np.outer(lost, np.maximum(spread, 0.1 * usual_value(problem)))


def _moments(held: Held, flows: Flows, shifts: np.ndarray) -> np.ndarray:
    """(2, block) its part in the mean and the mean square of what a block earns in period 1."""
    flows, sums = flows.given(held), np.zeros((2, held.allowed.shape[1]))
    streams = list(itertools.pairwise(flows.first_stream))
    for probability, allowed, quantity in zip(flows.probability, *held[1:], strict=True):
        fed = quantity * flows.worth[0]
        earned = np.column_stack([fed[:, first:last].sum(axis=1) for first, last in streams])
        best = earned.max(axis=1, where=allowed, initial=-np.inf)
        sums += (probability * np.array([best, best**2]) + shifts) - shifts
    return sums
