"""The native engine on all scenarios at once."""

from dataclasses import dataclass

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.bounding import relax
from pithedge.solvers.presolve import folded, useful_blocks
from pithedge.solvers.run import Found, Run
from pithedge.solvers.search.search import Search

TOLERANCE = 2e-5


@dataclass(frozen=True)
class Direct:
    """Solve the LP relaxation for a bound, round its solution, and improve that by search."""

    def find(self, problem: Problem, run: Run) -> Found:
        blocks = useful_blocks(problem)
        reduced = folded(problem.among(blocks))

        def watch(value: float, bound: float) -> bool:
            run.record(bound=bound)
            run.progress("bound", closeness(value, bound, TOLERANCE), 100)
            return run.past(0.5)

        relaxed, _ = relax(reduced, TOLERANCE, watch)
        run.progress("bound", 100, 100)
        found = Search(reduced, relaxed.mined_by, relaxed.prices, relaxed.bound, run).finish()
        run.record(bound=found.bound)
        return found.within(problem, blocks)


def closeness(value: float, bound: float, tolerance: float) -> int:
    """How far a gap has closed towards the tolerance, in per cent on a log scale."""
    gap = np.clip((bound - value) / max(abs(bound), 1e-12), tolerance, 1)
    return int(99 * np.log(gap) / np.log(tolerance))
