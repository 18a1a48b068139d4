"""A few scenarios that stand for all in the search, whose moves cost more with each scenario.

At the relaxation's prices, each block is given the value that it has over all the scenarios. So the
sample only says how fast those prices change as the schedule does. This is a control variate, as in
stochastic variance-reduced gradients (Johnson and Zhang 2013). Whatever the search finds is then
valued on all the scenarios.
"""

from dataclasses import replace

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.routing.pricing import Prices, model_of, priced_values

# Under capacities alone, FEW scenarios lose about 0.02% against 20. Under a minimum feed or a
# blend, where each scenario's total is steered to its limit, they lose up to 0.7%.
FEW, MANY = 8, 32


def sampled(
    problem: Problem, prices: Prices, size: int, needed: np.ndarray
) -> tuple[Problem, Prices]:
    """The problem on a sample of that size, on this rank and with no risk measure; its prices.

    `needed` is a (scenario,) mask of those that must be in it, besides any whose hard limits bind.
    """
    routing = problem.routing
    likely = np.maximum(prices.probability, 1e-3 * routing.probability)
    needed = needed | (prices.routing * _can_be_missed(problem, prices.routing)).any(axis=(0, 2))
    # Which blocks count as exposed is chosen scenario by scenario.
    if problem.exposure or np.count_nonzero(~needed) <= size:
        whole = replace(problem.given(slice(None)), exposure=problem.exposure)
        return _weighted(whole, likely), prices
    dearness = np.abs(prices.routing).sum(axis=(0, 2))
    weights = likely * needed + _spread(likely * ~needed, dearness, size)
    members = np.flatnonzero(weights)
    sample = _weighted(problem.given(members), weights[members])
    own = Prices(prices.mining, prices.routing[:, members], weights[members])
    lacking = priced_values(model_of(problem), prices) - priced_values(model_of(sample), own)
    return replace(sample, value=sample.value + lacking), own


def missing(problem: Problem, totals: np.ndarray) -> np.ndarray:
    """(scenario,) a mask of those whose (period, scenario, row) totals miss a hard side."""
    rows, room = problem.routing.rows, 1e-9 * np.abs(totals)
    short = (totals + room < rows.lower[:, None]) & np.isinf(rows.shortfall_price[:, None])
    over = (totals - room > rows.upper[:, None]) & np.isinf(rows.excess_price[:, None])
    return (short | over).any(axis=(0, 2))


def _can_be_missed(problem: Problem, prices: np.ndarray) -> np.ndarray:
    """Whether the side on which each price presses is hard, and not met by dumping everything."""
    rows, forced = problem.routing.rows, not problem.routing.feeds.has_choice
    least = np.isinf(rows.shortfall_price) & (forced | (rows.lower > 0))
    most = np.isinf(rows.excess_price) & (forced | (rows.upper < 0))
    return np.where(prices < 0, least[:, None], most[:, None])


def _spread(weights: np.ndarray, key: np.ndarray, size: int) -> np.ndarray:
    """(scenario,) the same total weight, on those at evenly spaced quantiles of the key."""
    order = np.argsort(key, kind="stable")
    places = (np.arange(size) + 0.5) / size * weights.sum()
    chosen = order[np.searchsorted(weights[order].cumsum(), places)]
    return np.bincount(chosen, minlength=len(weights)) * weights.sum() / size


def _weighted(problem: Problem, probability: np.ndarray) -> Problem:
    return replace(problem, routing=replace(problem.routing, probability=probability))
