"""A distributionally robust plan, which does not trust the scenarios' probabilities.

plans:
  robust: {model: scenarios, risk: {total_variation: {radius: 0.2}}}
"""

from dataclasses import dataclass

import numpy as np

from pithedge import RiskMeasure
from pithedge_experiments import register


@register("total_variation")
@dataclass(frozen=True)
class TotalVariation(RiskMeasure):
    """The least mean NPV, when up to `radius` of the probability may be moved."""

    radius: float = 0.2

    def weights(self, npv, probability):
        best_first, weights = np.argsort(-npv), probability.copy()
        moved = np.minimum(probability[best_first].cumsum(), self.radius)
        weights[best_first] -= np.diff(moved, prepend=0)
        weights[best_first[-1]] += moved[-1]
        return weights
