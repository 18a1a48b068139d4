"""Conditional value at risk: the mean NPV of the worst scenarios."""

from dataclasses import dataclass

import numpy as np

from pithedge.errors import InputError
from pithedge.problem import RiskMeasure


@dataclass(frozen=True)
class CVaR(RiskMeasure):
    """(1 − weight) × the mean NPV + weight × the mean of the worst `tail` of the scenarios."""

    weight: float = 1.0
    tail: float = 0.1

    def __post_init__(self) -> None:
        if not (0 <= self.weight <= 1 and 0 < self.tail <= 1):
            raise InputError("CVaR's weight is from 0 to 1, and its tail above 0 to 1")

    def weights(self, npv: np.ndarray, probability: np.ndarray) -> np.ndarray:
        order, worst = np.argsort(npv, kind="stable"), np.empty_like(probability)
        worst[order] = np.diff(np.minimum(probability[order].cumsum() / self.tail, 1), prepend=0)
        return probability + self.weight * (worst - probability)

    def value(self, npv: np.ndarray, probability: np.ndarray) -> float:
        """In the form of Rockafellar and Uryasev (2000)."""
        cvar = (npv - (npv[:, None] - npv).clip(0) @ probability / self.tail).max()
        return float((1 - self.weight) * npv @ probability + self.weight * cvar)
