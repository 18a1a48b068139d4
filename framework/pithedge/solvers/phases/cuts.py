"""Prices on the routing rows at which to value every block, so that routing needs no LP."""

from dataclasses import replace

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.reformulate.presolve import softened, usual_value
from pithedge.solvers.routing.pricing import Prices, model_of, priced_values
from pithedge.solvers.routing.sides import dual_value, sides_of
from pithedge.solvers.routing.valuation import row_sizes

STEEP = 30.0  # usual blocks, for a block's worth of a hard side's miss
STEPS = 14  # prices on the main side of a single row; more rows have fewer each


def price_grid(problem: Problem, base: np.ndarray) -> np.ndarray:
    """(cut, period, scenario, row) that `base`, with each row's price in turn through its range."""
    routing, grid = problem.routing, [base]
    sides = sides_of(softened(problem, STEEP * usual_value(problem)).routing.rows)
    gains = np.abs(routing.feeds.held.quantity[0] @ routing.worth[0]) / problem.discount[0]
    dearest = 1.5 * np.quantile(gains[gains > 0], 0.9) if gains.any() else 0.0
    steps = max(STEPS // max(len(routing.rows), 1), 5)
    for row, size in enumerate(row_sizes(problem)[1]):
        low, high = sides.lowest[:, row], sides.highest[:, row]
        prices, count = [0 * low], steps
        for sign, end in ((1, high), (-1, -low)):
            if end.any():
                top = np.minimum(end, dearest / size * problem.discount)
                prices += [sign * top * share**2 for share in np.linspace(0, 1, count + 1)[1:]]
                prices += [sign * end] * bool((end > top).any())
                count = max(count // 4, 2)
        for price in prices:
            grid.append(base.copy())
            grid[-1][:, :, row] = price[:, None]
    return np.array(grid)


def priced(problem: Problem, prices: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
    """The (period, block) values and (period,) constants of a cut, as means under those weights."""
    model = model_of(problem)
    sides, free = model.flows.sides, np.zeros_like(model.sides.upper)
    values = priced_values(model, Prices(free, np.ascontiguousarray(prices), weights))
    return values, dual_value(prices, sides.lower[:, None], sides.upper[:, None]) @ weights


def mining_rows_alone(problem: Problem) -> Problem:
    """Without the rows that have no limit. A chance row is then a plain one, on its mean."""
    rows = problem.rows
    kept = np.flatnonzero((np.isfinite(rows.lower) | np.isfinite(rows.upper)).any(axis=0))
    plain = problem.without_chances()
    return replace(plain, rows=rows.only(kept), usage=problem.usage.take(kept, axis=2))
