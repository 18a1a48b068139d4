"""Whole-block schedules with their exact values."""

from dataclasses import dataclass

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.presolve import strict
from pithedge.solvers.pricing import model_of
from pithedge.solvers.valuation import Miss, Valuation, hard_misses, value_of, whole


@dataclass(frozen=True, eq=False)
class Candidate:
    period: np.ndarray  # (block,)
    valuation: Valuation
    misses: list[Miss]  # of hard limits

    @property
    def value(self) -> float:
        return self.valuation.value

    @property
    def merit(self) -> tuple[bool, float]:
        """Any schedule that meets the hard limits is better than any that does not."""
        return not self.misses, self.value


class Valuer:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, model_of(strict(problem))

    def __call__(self, period: np.ndarray) -> Candidate:
        valuation = value_of(self.model, whole(period, self.problem.periods))
        return Candidate(period, valuation, hard_misses(self.problem, valuation))


def best_of(*candidates: Candidate) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.merit)
