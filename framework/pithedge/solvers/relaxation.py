"""The LP relaxation, by the algorithm of Bienstock and Zuckerberg with cuts for the routing.

Price the rows, and the rest is one maximum closure, whose value is a bound. Split the partition by
that closure and solve the master LP on it: that gives a fractional schedule, and the next prices.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.closure import ClosureSolver
from pithedge.solvers.master import Master, cuts_at
from pithedge.solvers.partition import by_period
from pithedge.solvers.presolve import usual_value
from pithedge.solvers.pricing import (
    Prices,
    model_of,
    no_prices,
    node_weights,
    priced_values,
    total_rent,
)
from pithedge.solvers.valuation import Valuation, fractional, row_sizes, value_of

MOST_PARTS = 2000


@dataclass(frozen=True)
class Relaxed:
    mined_by: np.ndarray  # (period, block) the part mined by the end of each period
    valuation: Valuation
    bound: float
    prices: Prices  # those that gave the bound


class Relaxation:
    """Solves a problem whose sides all have finite prices, and again as its values change."""

    def __init__(self, problem: Problem) -> None:
        self._precedence = problem.precedence
        self._model = model_of(problem)
        self._unit, self._sizes = usual_value(problem), row_sizes(problem)[0]
        self._closures = ClosureSolver(problem.precedence.over_periods(problem.periods))
        self._partition = by_period(problem.periods, problem.blocks)
        self._prices = no_prices(problem)
        everywhere = np.ones(self._prices.routing.shape[:2], dtype=bool)
        self._cuts = cuts_at(self._prices.routing, everywhere)

    def revalue(self, value: np.ndarray, worth: np.ndarray | None = None) -> None:
        """Take new (period, block) values, and new (period, stream) worths if given."""
        flows = self._model.flows if worth is None else self._model.flows._replace(worth=worth)
        self._model = self._model._replace(value=value, flows=flows)

    def solve(
        self,
        tolerance: float,
        iterations: int = 300,
        watch: Callable[[float, float], bool] = lambda value, bound: False,
    ) -> Relaxed:
        """Close the gap to `tolerance`.

        `watch` sees each iteration's value and bound, and may end the work by returning True.
        """
        bound, reached, best_prices = np.inf, -np.inf, self._prices
        for _ in range(iterations):
            priced = self._price_and_split()
            if priced < bound:
                bound, best_prices = priced, self._prices
            slack = max(0.1 * (bound - reached), 0.2 * tolerance * abs(bound))
            levels, valuation = self._solve_master(min(slack, 0.02 * abs(bound)))
            if valuation.value > reached + 1e-9 * abs(bound) or len(levels) > MOST_PARTS:
                key = np.column_stack([levels.round(9), self._partition.periods()])
                self._partition, member = self._partition.merged(key)
                levels = levels[member]
            reached = max(reached, valuation.value)
            closed = bound - valuation.value <= tolerance * max(abs(bound), self._unit)
            if watch(valuation.value, bound) or closed:
                break
        return Relaxed(levels[self._partition.part], valuation, bound, best_prices)

    def _price_and_split(self) -> float:
        weights = node_weights(priced_values(self._model, self._prices))
        closure = self._closures.solve(weights)
        self._partition = self._partition.split(closure)
        return float(weights.sum(where=closure)) + total_rent(self._model, self._prices)

    def _solve_master(self, slack: float) -> tuple[np.ndarray, Valuation]:
        """Add cuts until they overstate the routing by no more than `slack`."""
        model, partition = self._model, self._partition
        master = Master(model, self._precedence, partition, self._cuts, self._unit, self._sizes)
        for rounds_left in reversed(range(40)):
            levels, allowed = master.solve()
            valuation = value_of(model, fractional(levels[partition.part]))
            overstated = (allowed - valuation.routing_value) * model.flows.probability
            loose = overstated > max(0.1 * slack / max(overstated.size, 1), 1e-9 * self._unit)
            if overstated.sum() <= slack or not loose.any() or not rounds_left:
                break
            master.add(cuts_at(valuation.routed.prices, loose))
        self._prices, self._cuts = master.duals()
        return levels, valuation
