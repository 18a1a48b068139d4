"""A bundle as a MIP of whole blocks, for any solver that Pyomo knows."""

import numpy as np
import pyomo.environ as pyo

from pithedge.errors import PithedgeError
from pithedge.problem import Problem
from pithedge.solvers.hedging.bundle import LATEST
from pithedge.solvers.mip.mip import Mip, solver_named
from pithedge.solvers.parallel.clock import Deadline
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.routing.pricing import Prices, no_prices

GAP = 1e-4


class MipBundle:
    """mpi-sppy adds its terms to the `model`. Every side needs a finite price."""

    def __init__(self, problem: Problem, run: Run, solver: str, gap: float | None) -> None:
        self._problem, self._run, self._solver = problem, run, solver
        self._gap = GAP if gap is None else gap
        self.model = Mip(problem, solver, self._gap, run).model

    def solve(self, gap: float | None) -> tuple[float, float]:
        """The value and a bound. When time runs out first, the last solution stands."""
        run, solver = self._run, solver_named(self._solver, self._gap if gap is None else gap)
        deadline = Deadline(max(run.seconds_until(LATEST), 0.0), lambda: run.past(LATEST))
        answer = solver.solve(self.model, deadline, False)
        if not (answer.found or run.past(LATEST)):
            raise PithedgeError(f"{self._solver} gave no schedule for a bundle: {answer.ending}")
        value = pyo.value(self.model.objective) if answer.found else -np.inf
        return value, answer.bound

    def prices(self) -> Prices:
        """A MIP has none."""
        return no_prices(self._problem)
