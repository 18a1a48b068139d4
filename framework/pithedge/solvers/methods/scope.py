"""What the published heuristics have in common."""

import numpy as np

from pithedge.errors import InputError
from pithedge.problem import Problem


def refuse_extras(problem: Problem, method: str) -> None:
    extras = {
        "stockpiles": problem.routing.stocks.amounts,
        f"widths ({problem.widths and problem.widths.name})": problem.widths,
        "chance constraints": len(problem.chances.rows),
        "limits that span periods": problem.links,
    }
    for name in (name for name, present in extras.items() if present):
        raise InputError(f"the method {method} knows no {name}; use direct or exact")


def waiting(problem: Problem, period: np.ndarray, t: int) -> np.ndarray:
    """(block,) a mask of those that a lag keeps out of period t, given the periods before it."""
    held = np.zeros(problem.blocks, dtype=bool)
    for lag in problem.lags:
        block, predecessor = lag.graph.arcs()
        held[block[period[predecessor] + lag.periods > t]] = True
    return held
