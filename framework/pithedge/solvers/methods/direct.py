"""The native engine on all scenarios at once."""

from dataclasses import dataclass

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.closure.pseudoflow import maximum_closure
from pithedge.solvers.lp.bounds import closeness, relax
from pithedge.solvers.lp.whole_pits import LARGE, whole_pits
from pithedge.solvers.methods.method import Method
from pithedge.solvers.parallel.run import Found, Run
from pithedge.solvers.reformulate.presolve import folded, useful_blocks
from pithedge.solvers.routing.pricing import node_weights
from pithedge.solvers.search.search import ScheduleSearch
from pithedge.solvers.search.starts import start_shallower

TOLERANCE = 2e-5


@dataclass(frozen=True)
class Direct(Method):
    """Solve the LP relaxation for a bound, round its solution, and improve that by search."""

    is_native = True

    def find(self, problem: Problem, run: Run) -> Found:
        blocks = useful_blocks(problem)
        reduced = folded(problem.among(blocks))
        if not len(reduced.rows) and not reduced.routing.scenarios:
            return _unlimited(reduced, run).within(problem, blocks)
        tolerance = TOLERANCE if reduced.blocks <= LARGE else 15 * TOLERANCE

        def watch(value: float, bound: float) -> bool:
            run.record(bound=bound)
            run.progress("bound", closeness(value, bound, tolerance), 100)
            return run.past(0.5)

        run.progress("bound", 0, 100)
        relaxed, price = run.kept(
            "relaxation", reduced, lambda: relax(reduced, tolerance, watch, lambda: run.past(0.6))
        )
        run.progress("bound", 100, 100)
        mined = relaxed.mined_by[-1] > 0
        search = ScheduleSearch(reduced, mined, relaxed.bound, run)
        search.start(relaxed.mined_by, relaxed.prices)
        if not search.closed and (whole := whole_pits(reduced, relaxed, run)):
            search.bound = min(search.bound, whole.bound)
            run.record(bound=search.bound)
            search.follow(whole.mined_by, relaxed.mined_by, relaxed.prices)
        start_shallower(search, reduced, mined, price, run)
        found = search.finish()
        run.record(bound=found.bound)
        return found.within(problem, blocks)


def _unlimited(problem: Problem, run: Run) -> Found:
    """Without rows, one closure is the optimum."""
    weights = node_weights(problem.value.copy())
    mined_by = maximum_closure(weights, problem.precedence.over_periods(problem.periods))
    value = float(weights.sum(where=mined_by))
    run.record(bound=value)
    return Found((~mined_by).sum(axis=0, dtype=np.int32), value, "gap")
