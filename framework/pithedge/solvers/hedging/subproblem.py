"""One scenario's LP relaxation, solved again and again as hedging changes its values."""

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.presolve import folded
from pithedge.solvers.pricing import Prices
from pithedge.solvers.relaxation import Relaxation
from pithedge.solvers.run import Run

TOLERANCE = 1e-3


class NativeSubproblem:
    def __init__(self, problem: Problem, run: Run) -> None:
        """`problem` has one scenario, and a finite price on every side."""
        problem = folded(problem)
        self._value, self._run = problem.value, run
        self._relaxation = Relaxation(problem)
        self.prices: Prices

    def solve(self, toll: np.ndarray, for_bound: bool) -> tuple[np.ndarray, float]:
        # To mine in t is to have mined by t and by every later period.
        value = self._value - toll[::-1].cumsum(axis=0)[::-1]
        relaxed = self._relaxation.solve(TOLERANCE, value, watch=lambda *_: self._run.past(0.7))
        if not for_bound:
            self.prices = relaxed.prices
        return relaxed.mined_by, relaxed.bound
