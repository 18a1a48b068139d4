"""A bundle: the LP relaxation of a few scenarios, solved again and again as its values change."""

import math
from itertools import pairwise

import numpy as np

from pithedge.errors import InputError
from pithedge.problem import Problem
from pithedge.solvers.lp.relaxation import FREE, Relaxation, Relaxed
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.reformulate.presolve import foldable, folded
from pithedge.solvers.routing.pricing import (
    Prices,
    model_of,
    no_prices,
    node_weights,
    priced_values,
)

EVENLY = 4  # the usual number of bundles is a multiple of this, for equal shares on 2 or 4 ranks
LATEST = 0.55  # the share of a time limit at which a solve is cut short


def grouped(scenarios: int, bundles: int | None) -> list[slice]:
    """The scenarios of each bundle. A bundle costs about the same whatever its size."""
    count = min(bundles or EVENLY * math.ceil(math.sqrt(scenarios) / 5), scenarios)
    return [slice(*ends) for ends in pairwise(k * scenarios // count for k in range(count + 1))]


class Bundle:
    def __init__(self, problem: Problem, run: Run, averse: bool = False) -> None:
        """Every side needs a finite price. If `averse`, the probabilities may change."""
        self.size, self._shared, self._run = problem.routing.scenarios, len(problem.rows), run
        self._probability = problem.routing.probability
        self._folded = foldable(problem) and not averse
        problem = folded(problem) if self._folded else problem
        self._model, self.relaxation = model_of(problem), Relaxation(problem)
        self._problem, self._prices = problem, no_prices(problem)
        self.gap = 1e-3  # to which it is solved
        self.value = -np.inf  # of the last solution, less its penalties

    def adapt(self, probability: np.ndarray, usage: np.ndarray | None) -> None:
        """Take new probabilities of its scenarios, and any new usage of the shared rows."""
        model = self._model
        if len(model.flows.probability):
            self._probability = probability / probability.sum()
            model = model._replace(flows=model.flows._replace(probability=self._probability))
            self.relaxation.reweight(self._probability)
        if usage is not None:
            own = model.usage[:, :, self._shared :]
            own = np.broadcast_to(own, (len(usage), *own.shape[1:]))
            model = model._replace(usage=np.concatenate([usage, own], axis=2))
        self._model = model

    def solve(self, penalty: np.ndarray, fixed: np.ndarray | None) -> tuple[np.ndarray, float]:
        """The best (period, block) "mined by" when each node pays `penalty`, and a bound on it."""
        relaxed = self._relaxed(penalty, fixed)
        self._prices, self.value = relaxed.prices, relaxed.valuation.value
        return relaxed.mined_by, relaxed.bound

    def bound(self, penalty: np.ndarray) -> float:
        """With nothing fixed. The next solve starts as if this had not been asked."""
        start = self.relaxation.warm_start
        bound = self._relaxed(penalty, None).bound
        self.relaxation.warm_start = start
        return bound

    def prices(self) -> Prices:
        """The last solve's, on the shared rows and on each scenario's routing rows."""
        mining, routing, _ = self._prices
        if self._folded:
            routing = mining[:, self._shared :].reshape(len(mining), self.size, -1)
            routing = routing / self._probability[:, None]
        return Prices(mining[:, : self._shared], routing, self._probability)

    def first_values(self) -> np.ndarray:
        """(period, block) weights of the nodes if no row mattered."""
        return node_weights(priced_values(self._model, no_prices(self._problem)))

    def implied(self, fixed: np.ndarray) -> np.ndarray | None:
        """Anyone's (period, block) levels of 0, 1 or FREE, with all that follows from them."""
        if (fixed == FREE).all():
            return None
        if self._problem.exposure:
            raise InputError("ph cannot fix variables under exposed ore; remove that extension")
        nodes, flat = self._problem.nodes(), fixed.ravel()
        mined, left = nodes.cone(flat == 1), nodes.reversed().cone(flat == 0)
        if (mined & left).any():
            raise InputError("an extension has fixed variables that break a slope; correct it")
        return np.select([mined, left], [1, 0], FREE).reshape(fixed.shape)

    def node_values(self, scale: float) -> np.ndarray:
        """(period, block) weights of the nodes at `scale` × the last prices of its own rows."""
        mining, routing = scale * self._prices.mining, scale * self._prices.routing
        mining[:, : self._shared] = 0
        prices = Prices(mining, routing, self._model.flows.probability)
        return node_weights(priced_values(self._model, prices))

    def _relaxed(self, penalty: np.ndarray, fixed: np.ndarray | None) -> Relaxed:
        # To mine in t is to have mined by t and by every later period.
        value = self._model.value - penalty[::-1].cumsum(axis=0)[::-1]
        self.relaxation.revalue(value, usage=self._model.usage)
        self.relaxation.fix(fixed)
        return self.relaxation.solve(self.gap, late=lambda: self._run.past(LATEST))
