"""Whole-block schedules with their exact values."""

from dataclasses import dataclass, replace

import numpy as np

from pithedge.problem import Problem, Widths
from pithedge.solvers.reformulate.exposure import counted, exposed_totals
from pithedge.solvers.reformulate.presolve import STRICT, strict, usual_value
from pithedge.solvers.routing.pricing import model_of
from pithedge.solvers.routing.valuation import (
    Miss,
    Valuation,
    hard_misses,
    side_misses,
    value_of,
    whole,
)
from pithedge.solvers.search.squares import sliver_mask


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
        self._steep = STRICT * usual_value(problem)

    def __call__(self, period: np.ndarray, shares: bool = False) -> Candidate:
        problem = self.problem
        valuation = value_of(self.model, problem.risk, whole(period, problem.periods), shares)
        misses, unpriced = hard_misses(problem, valuation), []
        if exposure := problem.exposure:
            flows = self.model.flows.given(problem.routing.feeds.whole)
            chosen = counted(problem, exposure, flows, period, valuation.routed.prices)
            totals = exposed_totals(exposure, period, chosen)
            unpriced += side_misses(exposure.rows, totals[:, None], exposure.size)
            if problem.routing.scenarios:
                feeds = problem.routing.sending(chosen, exposure.destination).feeds
                bound = self.model._replace(feeds=feeds)
                valuation = value_of(bound, problem.risk, whole(period, problem.periods), shares)
                # A limit that only the exposed blocks break is the rule's miss.
                name = exposure.rows.side_name(0, "min")
                misses = misses or [
                    replace(miss, period=miss.period - 1, limit=name, priceable=False)
                    for miss in hard_misses(problem, valuation)
                ]
        if problem.widths:
            unpriced += _too_narrow(problem.widths, period, problem.periods)
        if (phasing := problem.phasing) and phasing.active:
            over = phasing.activity(period, problem.periods).sum(axis=1) - phasing.active
            name = f"{phasing.name}.active"
            unpriced += [Miss(int(t), name, over[t], over[t]) for t in np.flatnonzero(over > 0)]
        value = valuation.value - self._steep * sum(miss.blocks for miss in unpriced)
        return Candidate(period, replace(valuation, value=value), sorted(misses + unpriced))


def best_of(*candidates: Candidate) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.merit)


def _too_narrow(widths: Widths, period: np.ndarray, periods: int) -> list[Miss]:
    weights = np.bincount(period, widths.weight * sliver_mask(widths, period, periods))
    excess = weights.sum() - widths.slivers * widths.weight[period < periods].sum()
    if excess <= 0:
        return []
    return [Miss(int(weights.argmax()), widths.name, excess, excess / widths.weight.mean())]
