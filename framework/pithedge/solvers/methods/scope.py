"""What the published heuristics have in common."""

import numpy as np

from pithedge.errors import InputError
from pithedge.problem import Problem
from pithedge.solvers.lp.bounds import lp_bound
from pithedge.solvers.parallel.run import Found, Run


def refuse_extras(problem: Problem, method: str) -> None:
    extras = {
        "stockpiles": problem.routing.stocks.amounts,
        "widths": problem.widths,
        "chance constraints": len(problem.chances.rows),
        "limits that span periods": problem.links,
    }
    for name in (name for name, present in extras.items() if present):
        raise InputError(f"the method {method} knows no {name}; use direct or exact")


def with_lp_bound(problem: Problem, period: np.ndarray, run: Run) -> Found:
    """A heuristic has no bound of its own."""
    run.progress("bound", 0, 1)
    run.record(bound=(bound := lp_bound(problem, late=lambda: run.past(1))))
    return Found(period, bound, "work")
