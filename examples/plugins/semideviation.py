"""Mean-semideviation: only the scenarios that fall short of the mean count as risk.

plans:
  careful: {model: scenarios, risk: {semideviation: {aversion: 0.5}}}
"""

from dataclasses import dataclass

from pithedge import RiskMeasure
from pithedge_experiments import register


@register("semideviation")
@dataclass(frozen=True)
class Semideviation(RiskMeasure):
    """The mean NPV, less `aversion` × the mean shortfall below it."""

    aversion: float = 0.5

    def __post_init__(self):
        if not 0 <= self.aversion <= 1:
            raise ValueError("aversion is from 0 to 1, beyond which the measure is not coherent")

    def weights(self, npv, probability):
        short = npv < probability @ npv
        return probability * (1 + self.aversion * (short - probability @ short))
