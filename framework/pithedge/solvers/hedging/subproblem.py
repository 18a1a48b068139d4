"""One scenario's LP relaxation, solved again and again as hedging changes its values."""

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.presolve import folded
from pithedge.solvers.pricing import Prices, model_of, node_weights, priced_values
from pithedge.solvers.relaxation import Relaxation
from pithedge.solvers.run import Run

TOLERANCE = 1e-3


class NativeSubproblem:
    def __init__(self, problem: Problem, run: Run) -> None:
        """`problem` has one scenario, and a finite price on every side."""
        problem = folded(problem)
        self._model, self._run = model_of(problem), run
        self._relaxation = Relaxation(problem)
        self.usage: np.ndarray | None = None  # of the mining rows, in place of their first
        self.prices: Prices

    def solve(self, toll: np.ndarray, for_bound: bool) -> tuple[np.ndarray, float]:
        # To mine in t is to have mined by t and by every later period.
        value = self._model.value - toll[::-1].cumsum(axis=0)[::-1]
        self._relaxation.revalue(value, usage=self.usage)
        relaxed = self._relaxation.solve(TOLERANCE, watch=lambda *_: self._run.past(0.7))
        if not for_bound:
            self.prices = relaxed.prices
        return relaxed.mined_by, relaxed.bound

    def node_values(self, shared: int, scale: float) -> np.ndarray:
        """(period, block) weights of the nodes at `scale` × the last prices of its own rows.

        The first `shared` mining rows are the same in every scenario, and are left unpriced.
        """
        mining, routing = scale * self.prices.mining, scale * self.prices.routing
        mining[:, :shared] = 0
        return node_weights(
            priced_values(self._model, Prices(mining, routing, self.prices.probability))
        )
