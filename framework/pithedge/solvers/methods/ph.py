"""The method `ph`: hedge the scenarios to a consensus, then round that and search."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pithedge.errors import InputError, Obstacle
from pithedge.problem import Problem
from pithedge.solvers.hedging.bundle import grouped
from pithedge.solvers.hedging.classes import hedging_class
from pithedge.solvers.hedging.incumbent import Rounder
from pithedge.solvers.hedging.monitor import Consensus, Goal, HedgingMonitor, Task
from pithedge.solvers.hedging.settings import Rho, Settings
from pithedge.solvers.lp.bounds import STEEPER, closeness, relax
from pithedge.solvers.lp.relaxation import Relaxed
from pithedge.solvers.lp.whole_pits import LARGE, whole_pits
from pithedge.solvers.methods.method import Guide, Method
from pithedge.solvers.mip.mip import solver_named
from pithedge.solvers.parallel.checkpoints import Checkpoint
from pithedge.solvers.parallel.run import Found, Run
from pithedge.solvers.reformulate.presolve import folded, softened, useful_blocks, usual_value
from pithedge.solvers.search.search import ScheduleSearch
from pithedge.solvers.search.starts import start_shallower

log = logging.getLogger(__name__)

TOLERANCE = 1e-4  # of the bound
BRIEFLY = 3  # iterations of hedging for a design of phases to start from
MOST_OBJECTS = 4_000_000  # Pyomo variables on one rank, at about 2 kB each


@dataclass(frozen=True)
class ProgressiveHedging(Method):
    """mpi-sppy's progressive hedging, on all cores and ranks.

    It runs for `iterations`, or until its consensus stops rising. The scenarios are solved in so
    many `bundles`, and no more ranks than that hedge. By default their number is a multiple of 4.

    W is set from the bundles' prices after each of the first `seeding` iterations (default 3).
    `rho` is a number, or "spread" for one by the spread of each block's value, or "growing" (the
    default) for one that grows to that. A variable is fixed once all have agreed on it for
    `fixing` iterations (default 2; 0 for never). Given a `convergence`, hedging ends when the mean
    of |x − x̄| is below that. Each subproblem is solved to the relative `gap`. A Lagrangian bound
    is recorded once in `bound_every` iterations. Without the `search`, the schedule is the best
    rounded consensus.

    Subproblems are LP relaxations, or with a Pyomo `solver` MIPs of whole blocks. By default there
    is then no seeding or fixing, and ρ is "spread". `extensions` and `converger` are mpi-sppy's
    classes, or the names of its own, and `options` are added to its options for them.
    """

    iterations: int = 20
    bundles: int | None = None
    seeding: int | None = None
    rho: Rho | None = None
    fixing: int | None = None
    convergence: float | None = None
    gap: float | None = None
    bound_every: int = 0
    search: bool = True
    solver: str | None = None
    extensions: Sequence[Any] = ()
    converger: Any = None
    options: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if self.iterations < 0:
            raise InputError(f"hedging takes 0 or more iterations, not {self.iterations}")
        if self.bundles is not None and self.bundles < 1:
            raise InputError(f"hedging takes 1 or more bundles, not {self.bundles}")
        for name in ("seeding", "fixing", "convergence", "gap", "bound_every"):
            if not (getattr(self, name) or 0) >= 0:
                raise InputError(f"hedging's {name} is 0 or more, not {getattr(self, name)}")
        rho = self.rho
        if rho not in (None, "growing", "spread") and (isinstance(rho, str) or not 0 < rho < 1e300):
            raise InputError(f"rho is growing, spread or a number above 0, not {rho!r}")
        if self.solver and (self.seeding or self.bound_every):
            raise InputError("seeding and bound_every need LP subproblems; remove them, or solver")
        if isinstance(self.extensions, str | type):
            raise InputError("extensions is a list; put the extension in brackets")
        if self.options and not (self.solver or self.extensions or self.converger):
            raise InputError("options are for extensions, a converger or a solver; remove them")

    @property
    def is_native(self) -> bool:  # type: ignore[override]
        """Nothing may stand in for hedging that someone has asked to watch."""
        return self.search and not (self.solver or self.extensions or self.converger)

    def find(self, problem: Problem, run: Run) -> Found:
        blocks = useful_blocks(problem)
        reduced, settings = problem.among(blocks), self._settings(problem)
        joint, groups = folded(reduced), self._groups(reduced, run)
        rounder, price = Rounder(joint), STEEPER * usual_value(joint)
        bounding = _Bound(joint, run)
        agreed = hedge(Task(softened(reduced, price), groups, settings), run, rounder, bounding)
        relaxed, firm = bounding.found_from(agreed)
        if firm > price and not run.past(0.5):  # at the first price, hard limits did not hold
            agreed = hedge(Task(softened(reduced, firm), groups, settings), run, rounder, bounding)
        whole, best = whole_pits(joint, relaxed, run), agreed.incumbent
        bound = min(relaxed.bound, agreed.bound, whole.bound if whole else np.inf)
        if not self.search:
            if best.period is None:
                raise Obstacle("the hard limits", None, "Hedge for longer, or allow search").error()
            run.record(bound=bound)
            return Found(best.period, bound, "work").within(problem, blocks)

        starts = [relaxed.mined_by] * (agreed.cut_short or run.past(0.6)) + [agreed.mined_by]
        mined = np.any([start[-1] > 0 for start in starts], axis=0)
        search, searched = ScheduleSearch(joint, mined, bound, run), len(run.history)
        for start in starts:
            search.start(start, relaxed.prices)
        start_shallower(search, joint, mined, firm, run)
        if best.period is not None and search.best.merit < (True, best.value):
            whole_blocks = best.period <= np.arange(problem.periods)[:, None]
            search.start(whole_blocks.astype(float), relaxed.prices, hot=0.3)
        for row in run.history[searched:]:
            row["value"], row["bound"] = max(row["value"], best.value), bound
        return search.finish().within(problem, blocks)

    def first_pits(self, problem: Problem, guide: Guide, run: Run) -> np.ndarray:
        """Phases are designed from the consensus."""
        if run.past(0.15) or problem.chances.misses or not self.is_native:
            return guide.mined_by
        blocks = useful_blocks(problem)
        soft = softened(problem.among(blocks), STEEPER * usual_value(problem))
        settings = self._settings(problem)._replace(iterations=min(self.iterations, BRIEFLY))
        mined_by = np.zeros_like(guide.mined_by)
        mined_by[:, blocks] = hedge(Task(soft, self._groups(soft, run), settings), run).mined_by
        return mined_by

    def _settings(self, problem: Problem) -> Settings:
        coupled = {
            "a risk measure": problem.risk,
            "chance constraints": len(problem.chances.rows),
            "exposed ore": problem.exposure,
        }
        ties = [name for name, present in coupled.items() if present]
        if self.solver:
            solver_named(self.solver, 0.0)
            if ties:
                raise InputError(f"ph with a solver cannot split {ties[0]}; remove solver")
        if self.fixing and problem.exposure:
            raise InputError("ph cannot fix variables under exposed ore; set fixing to 0")
        if not self.search and problem.shaped:
            raise InputError("only the search meets lags, widths, phases and exposed ore; allow it")
        usual = Settings(self.iterations, 0, "spread", 0) if self.solver else Settings(0)
        # Where the subproblems themselves shift, to agree twice says little.
        usual = usual._replace(fixing=0) if ties else usual
        given = {name: getattr(self, name) for name in Settings._fields}
        given["extensions"] = tuple(hedging_class(each, "Extension") for each in self.extensions)
        given["converger"] = self.converger and hedging_class(self.converger, "Converger")
        return usual._replace(**{name: own for name, own in given.items() if own is not None})

    def _groups(self, problem: Problem, run: Run) -> list[slice]:
        scenarios, ranks = max(problem.routing.scenarios, 1), run.workers.ranks.size
        groups = grouped(scenarios, self.bundles)
        if ranks > len(groups):
            remedy = f"; raise bundles, to at most {scenarios}" if len(groups) < scenarios else ""
            log.info(f"only {len(groups)} of the {ranks} ranks can hedge{remedy}")
        objects = problem.value.size * -(-len(groups) // ranks)
        if (self.solver or self.extensions or self.converger) and objects > MOST_OBJECTS:
            raise InputError(
                f"a solver, an extension or a converger needs {objects:,} Pyomo variables on a "
                f"rank, and the limit is {MOST_OBJECTS:,}; use fewer bundles, or more ranks"
            )
        return groups


def hedge(
    task: Task, run: Run, rounder: Rounder | None = None, goal: Goal | None = None
) -> Consensus:
    """The leader's call, which draws in the other ranks."""
    from pithedge.solvers.hedging.subproblems import hedge_on_ranks  # mpi-sppy is slow to import

    def iterate() -> Consensus:
        monitor = HedgingMonitor(task, iterations, run, rounder, goal)
        hedge_on_ranks(monitor, len(task.groups), run)
        return monitor.consensus

    if task.settings.in_pyomo:  # what an extension holds cannot be saved
        iterations = Checkpoint(None)
        return iterate()
    iterations = run.checkpoints.file("hedging", task)
    consensus = run.kept("consensus", task, iterate)
    if not run.interrupted:
        iterations.discard()
    return consensus


class _Bound:
    """The LP's bound. It is found once, from a consensus, when it is first needed."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self._found: tuple[Relaxed, float] | None = None

    def __call__(self, agreed: Consensus) -> float:
        return self.found_from(agreed)[0].bound

    def found_from(self, agreed: Consensus) -> tuple[Relaxed, float]:
        """With a price at which the hard limits hold."""
        self._found = self._found or self._run.kept(
            "bound", self._problem, lambda: self._solve(agreed)
        )
        return self._found

    def _solve(self, agreed: Consensus) -> tuple[Relaxed, float]:
        problem, run = self._problem, self._run
        tolerance = TOLERANCE if problem.blocks <= LARGE else 3 * TOLERANCE

        def watch(value: float, bound: float) -> bool:
            run.progress("bound", closeness(value, bound, tolerance), 100)
            return run.past(0.6)

        start = agreed.mined_by, agreed.prices
        solved = relax(problem, tolerance, watch, lambda: run.past(0.65), start)
        run.progress("bound", 100, 100)
        return solved
