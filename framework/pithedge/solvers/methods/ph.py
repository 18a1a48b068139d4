"""The method `ph`: hedge the scenarios to a consensus, then round that and search."""

import logging
from dataclasses import dataclass

import numpy as np

from pithedge.errors import InputError
from pithedge.problem import Problem
from pithedge.solvers.hedging.bundle import grouped
from pithedge.solvers.hedging.incumbent import Incumbent, Rounder
from pithedge.solvers.hedging.monitor import Consensus, HedgingMonitor, Task
from pithedge.solvers.lp.bounds import STEEPER, closeness, relax
from pithedge.solvers.lp.relaxation import Relaxed
from pithedge.solvers.lp.whole_pits import LARGE, whole_pits
from pithedge.solvers.methods.method import Guide, Method
from pithedge.solvers.parallel.run import Found, Run
from pithedge.solvers.reformulate.presolve import folded, softened, useful_blocks, usual_value
from pithedge.solvers.routing.pricing import Prices
from pithedge.solvers.search.search import ScheduleSearch
from pithedge.solvers.search.starts import start_shallower

log = logging.getLogger(__name__)

TOLERANCE = 1e-4  # of the joint relaxation
BRIEFLY = 3  # iterations of hedging for a start from a shallower pit


@dataclass(frozen=True)
class ProgressiveHedging(Method):
    """mpi-sppy's progressive hedging on the scenarios' LP relaxations, on all cores and ranks.

    It runs for `iterations`, or until its consensus is within 0.05% of the bound or stops rising.
    The scenarios are solved in so many `bundles`, and no more ranks than that have work. By default
    a bundle has at most 5 scenarios, and their number is a multiple of 4.
    """

    is_native = True

    iterations: int = 20
    bundles: int | None = None

    def __post_init__(self) -> None:
        if self.iterations < 0:
            raise InputError(f"hedging takes 0 or more iterations, not {self.iterations}")
        if self.bundles is not None and self.bundles < 1:
            raise InputError(f"hedging takes 1 or more bundles, not {self.bundles}")

    def find(self, problem: Problem, run: Run) -> Found:
        blocks = useful_blocks(problem)
        reduced = problem.among(blocks)
        joint = folded(reduced)
        relaxed, price = run.kept("joint", joint, lambda: _joint_relaxation(joint, run))
        whole = whole_pits(joint, relaxed, run)
        bound = min(relaxed.bound, whole.bound if whole else np.inf)
        soft = softened(reduced, price)
        groups, rounder, best = self._groups(problem, run), Rounder(joint), Incumbent()

        starts: list[Consensus | Relaxed] = []
        if not run.past(0.5):
            agreed = hedge(Task(soft, groups, self.iterations, relaxed.bound), run, rounder)
            starts, best, bound = [agreed], agreed.incumbent, min(bound, agreed.bound)
        if not starts or run.past(0.6):  # hedging may not have come near its goal
            starts.insert(0, relaxed)
        mined = np.any([start.mined_by[-1] > 0 for start in starts], axis=0)
        search, searched = ScheduleSearch(joint, mined, bound, run), len(run.history)
        for start in starts:
            search.start(start.mined_by, start.prices)

        def guide(shallow: np.ndarray) -> tuple[np.ndarray, Prices, float]:
            task = Task(soft.among(shallow), groups, min(self.iterations, BRIEFLY), None)
            brief = hedge(task, run)
            return brief.mined_by, brief.prices, brief.bound

        start_shallower(search, joint, mined, guide, run)
        if best.period is not None and search.best.merit < (True, best.value):
            whole_blocks = best.period <= np.arange(problem.periods)[:, None]
            search.start(whole_blocks.astype(float), agreed.prices, hot=0.3)
        for row in run.history[searched:]:
            row["value"] = max(row["value"], best.value)
        return search.finish().within(problem, blocks)

    def first_pits(self, problem: Problem, guide: Guide, run: Run) -> np.ndarray:
        """Phases are designed from the consensus."""
        if run.past(0.15) or problem.chances.misses:
            return guide.mined_by
        blocks = useful_blocks(problem)
        soft = softened(problem.among(blocks), STEEPER * usual_value(problem))
        task = Task(soft, self._groups(problem, run), min(self.iterations, BRIEFLY), guide.bound)
        mined_by = np.zeros_like(guide.mined_by)
        mined_by[:, blocks] = hedge(task, run).mined_by
        return mined_by

    def _groups(self, problem: Problem, run: Run) -> list[slice]:
        scenarios = max(problem.routing.scenarios, 1)
        groups = grouped(scenarios, self.bundles)
        if run.workers.size > len(groups):
            remedy = f"; raise bundles, to at most {scenarios}" if len(groups) < scenarios else ""
            log.info(f"only {len(groups)} of the {run.workers.size} ranks can hedge{remedy}")
        return groups


def hedge(task: Task, run: Run, rounder: Rounder | None = None) -> Consensus:
    """The leader's call, which draws in the other ranks."""
    from pithedge.solvers.hedging.subproblems import take_part  # mpi-sppy is slow to import

    def iterate() -> Consensus:
        monitor = HedgingMonitor(task, iterations, run, rounder)
        run.workers.call(take_part, min(len(task.groups), run.workers.size), run, monitor)
        return monitor.consensus

    iterations = run.checkpoints.file("hedging", task)
    consensus = run.kept("consensus", task, iterate)
    if not run.interrupted:
        iterations.discard()
    return consensus


def _joint_relaxation(problem: Problem, run: Run) -> tuple[Relaxed, float]:
    """The LP of all the scenarios, and a price at which the hard limits hold."""
    tolerance = TOLERANCE if problem.blocks <= LARGE else 3 * TOLERANCE

    def watch(value: float, bound: float) -> bool:
        run.progress("bound", closeness(value, bound, tolerance), 100)
        return run.past(0.25)

    solved = relax(problem, tolerance, watch, lambda: run.past(0.35))
    run.progress("bound", 100, 100)
    return solved
