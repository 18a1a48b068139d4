"""A forecast against the truth.

The hedged pit is the ultimate pit on the mean block values of the planning realisations, and the
conventional one is that on the kriged estimate. The test realisations forecast the hedged pit.
"""

import numpy as np

from pithedge import Slope
from pithedge.mine.precedence import Precedence
from pithedge.mine.slopes import slope_precedence
from pithedge.solvers.closure.pseudoflow import maximum_closure
from pithedge_experiments.bench.truth.cases import PLANNING, Forecast

_MINING_COST = 2.5 / 14  # as a share of the cost of processing
_PERIODS = 4
_REVENUE_FACTORS = (0.4, 0.55, 0.7, 0.85)  # of the nested pits that order the digging


def score(forecast: Forecast) -> dict[str, float]:
    """Values are shares of that of the best pit, which perfect knowledge would dig."""
    blocks, cutoff = forecast.blocks, forecast.cutoff
    planning, test = np.split(blocks.realisations["cu"], [PLANNING])
    graph = slope_precedence(blocks.cells, blocks.size, Slope(45, 8), None, 0.0)

    def values(grades: np.ndarray, revenue_factor: float = 1.0) -> np.ndarray:
        margin = np.maximum(revenue_factor * grades / cutoff - 1, 0)
        return blocks.tonnes * (margin - _MINING_COST)

    grades = np.vstack([forecast.truth, test])  # the truth is row 0 of all that follows
    worth, ore = values(grades), blocks.tonnes * (grades >= cutoff)
    best = worth[0] @ maximum_closure(worth[0], graph)
    conventional = maximum_closure(values(blocks.estimate["cu"]), graph)
    nested = [values(planning, factor).mean(axis=0) for factor in (*_REVENUE_FACTORS, 1.0)]
    period = _periods(nested, graph, blocks.cells[:, 2])
    hedged = period > 0
    value, gain = worth @ hedged / best, (worth @ hedged - worth @ conventional) / best
    feeds = [ore @ (period == number + 1) for number in range(_PERIODS)]
    return {
        "value_held": _held(value),
        "ore_held": _held(ore @ hedged),
        "metal_held": _held((ore * grades) @ hedged),
        "feed_held": float(np.mean([_held(feed) for feed in feeds])),
        "crps": crps(value[1:], value[0]),
        "error": value[1:].mean() - value[0],
        "deviation": value[1:].std(ddof=1),
        "claimed_gain": gain[1:].mean(),
        "true_gain": gain[0],
        "value_lost": 1 - value[0],
    }


def crps(forecasts: np.ndarray, truth: float) -> float:
    """The continuous ranked probability score, in the form that is fair to a small sample."""
    count = len(forecasts)
    apart = np.abs(forecasts[:, None] - forecasts).sum() / (count * (count - 1))
    return float(np.abs(forecasts - truth).mean() - apart / 2)


def _held(amounts: np.ndarray) -> float:
    """Whether the first lies between P10 and P90 of the rest, as a report gives them."""
    low, high = np.percentile(amounts[1:], [10, 90])
    return float(low <= amounts[0] <= high)


def _periods(nested: list[np.ndarray], graph: Precedence, bench: np.ndarray) -> np.ndarray:
    """(block,) equal parts of the last pit, dug shell by shell from the top, and 0 outside it."""
    shells = np.sum([maximum_closure(values, graph) for values in nested], axis=0)
    order = np.lexsort((-bench, -shells))[: np.count_nonzero(shells)]
    period = np.zeros(len(bench), int)
    period[order] = 1 + np.arange(len(order)) * _PERIODS // max(len(order), 1)
    return period
