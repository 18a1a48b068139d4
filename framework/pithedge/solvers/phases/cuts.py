"""Prices on the routing rows at which to value every block, so that routing needs no LP.

All that the phases read of a problem's scenarios is read here, or by a `Valuer`.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pithedge.problem import Held, Problem
from pithedge.solvers.reformulate.presolve import softened, usual_value
from pithedge.solvers.routing.pricing import Prices, model_of, priced_values, routed_values
from pithedge.solvers.routing.sides import dual_value, sides_of
from pithedge.solvers.routing.simplex import Flows, unfed
from pithedge.solvers.routing.valuation import fractional, row_sizes, value_of

STEEP = 30.0  # usual blocks, for a block's worth of a hard side's miss
STEPS = 14  # prices on the main side of a single row; more rows have fewer each


def price_grid(problem: Problem, base: np.ndarray) -> np.ndarray:
    """(cut, period, scenario, row) that `base`, with each row's price in turn through its range.

    A scenario's price stays as far from the mean as it is in `base`, except at 0.
    """
    routing, grid = problem.routing, [base]
    if not len(routing.rows):
        return base[None]
    sides = sides_of(softened(problem, STEEP * usual_value(problem)).routing.rows)
    gains = np.abs(routing.feeds.held.quantity[0] @ routing.worth[0]) / problem.discount[0]
    dearest = 1.5 * np.quantile(gains[gains > 0], 0.9) if gains.any() else 0.0
    steps = max(STEPS // len(routing.rows), 5)
    for row, size in enumerate(row_sizes(problem)[1]):
        low, high = sides.lowest[:, row], sides.highest[:, row]
        prices, count = [0 * low], steps
        for sign, end in ((1, high), (-1, -low)):
            if end.any():
                top = np.minimum(end, dearest / size * problem.discount)
                prices += [sign * top * share**2 for share in np.linspace(0, 1, count + 1)[1:]]
                prices += [sign * end] * bool((end > top).any())
                count = max(count // 4, 2)
        apart = base[:, :, row] - base[:, :, row].mean(axis=1, keepdims=True)
        for price in prices:
            grid.append(base.copy())
            own = price[:, None] + apart * price.any()
            grid[-1][:, :, row] = own.clip(low[:, None], high[:, None])
    return np.array(grid)


def priced(problem: Problem, prices: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
    """The (period, block) values and (period,) constants of a cut, as means under those weights."""
    model = model_of(problem)
    sides, free = model.flows.sides, np.zeros_like(model.sides.upper)
    values = priced_values(model, Prices(free, np.ascontiguousarray(prices), weights))
    return values, dual_value(prices, sides.lower[:, None], sides.upper[:, None]) @ weights


def priced_by_scenario(
    problem: Problem, prices: np.ndarray, summed: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """(period, sum, scenario) values and (period, scenario) constants of a cut.

    `summed` turns one scenario's (period, block) values into (period, sum). It must pickle.
    """
    flows = unfed(problem.routing)
    parts = problem.routing.feeds.each(_summed_by_scenario, flows, prices, summed)
    routed = np.stack([own for part in parts for own in part], axis=2)
    constants = dual_value(prices, flows.sides.lower[:, None], flows.sides.upper[:, None])
    return routed + summed(problem.value)[:, :, None], constants


def _summed_by_scenario(
    held: Held, flows: Flows, prices: np.ndarray, summed: Callable[[np.ndarray], np.ndarray]
) -> list[np.ndarray]:
    sure, exact = flows._replace(probability=np.ones(prices.shape[1])), np.zeros(len(prices))
    each = (held.within(range(s, s + 1)) for s in range(held.first, held.members.stop))
    return [summed(routed_values(own, sure, prices, exact)) for own in each]


def prices_at(problem: Problem, mined_by: np.ndarray) -> np.ndarray:
    """(period, scenario, row) those of the best routing of a fractional schedule."""
    model = model_of(softened(problem, STEEP * usual_value(problem)))
    return value_of(model, None, fractional(mined_by)).routed.prices


def mining_rows_alone(problem: Problem) -> Problem:
    """Without the rows that have no limit. A chance row is then a plain one, on its mean."""
    rows = problem.rows
    kept = np.flatnonzero((np.isfinite(rows.lower) | np.isfinite(rows.upper)).any(axis=0))
    plain = problem.without_chances()
    return replace(plain, rows=rows.only(kept), usage=problem.usage.take(kept, axis=2))
