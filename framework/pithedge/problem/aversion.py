"""How the values of the scenarios become one."""

from typing import NamedTuple

import numpy as np


class Aversion(NamedTuple):
    """(1 − weight) × their mean + weight × their CVaR, the mean of the worst `tail` of them."""

    weight: float = 0.0
    tail: float = 1.0

    def reweighted(self, probability: np.ndarray, values: np.ndarray) -> np.ndarray:
        """(scenario,) the probabilities under which the plain mean of these values is that mix."""
        order, worst = np.argsort(values, kind="stable"), np.empty_like(probability)
        worst[order] = np.diff(np.minimum(probability[order].cumsum() / self.tail, 1), prepend=0)
        return probability + self.weight * (worst - probability)
