"""A bound below the LP's, from the pit at the end of each period taken alone.

The LP dodges stripping by mining a little of a pit that is far too large. Here each period's pit
must be whole and fit within the capacity of all the periods so far. The other rows keep their
prices, and the pits need not nest, so each is a Knapsack and the sum of their bounds is a bound.
"""

from typing import NamedTuple

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.closure.knapsack import Knapsack, cone_weights
from pithedge.solvers.lp.relaxation import Relaxed
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.reformulate.presolve import strict
from pithedge.solvers.routing.pricing import dual_constant, model_of, node_weights, priced_values
from pithedge.solvers.routing.valuation import TOLERANCE

WORK = 1.5e7  # blocks × closures
CLOSURES = 300, 3000  # the least and the most that it buys
LARGE = 100_000  # blocks, beyond which only the pits that the LP smears widely are made whole


class WholePits(NamedTuple):
    bound: float
    mined_by: np.ndarray  # (period, block) masks of the best pits found, which need not nest


def whole_pits(problem: Problem, relaxed: Relaxed, run: Run) -> WholePits | None:
    """At the LP's prices, after some work. None if no capacity binds or time is short."""
    return run.kept("pits", (problem, relaxed.prices), lambda: _whole_pits(problem, relaxed, run))


def _whole_pits(problem: Problem, relaxed: Relaxed, run: Run) -> WholePits | None:
    rows, prices, mined_by = _capacities(problem), relaxed.prices, relaxed.mined_by
    priced = prices.mining[:, rows].clip(0)
    smeared = ((mined_by > 0.01) & (mined_by < 0.99)).sum(axis=1)
    whole = (smeared > np.diff(mined_by.sum(axis=1), prepend=0)) | (problem.blocks <= LARGE)
    if run.past(0.5) or not priced.any() or not whole.any():
        return None
    run.progress("tighter bound", 0, 100)
    # The part of a capacity's price that never rises is a price on its running total.
    falling, rest = np.minimum.accumulate(priced, axis=0), prices.mining.copy()
    rest[:, rows] -= falling
    prices, model = prices._replace(mining=rest), model_of(strict(problem))
    values, steps = node_weights(priced_values(model, prices)), -np.diff(falling, axis=0, append=0)

    weights = np.ascontiguousarray(problem.usage[0][:, rows], dtype=float)
    room = problem.rows.upper[:, rows].cumsum(axis=0) * (1 + TOLERANCE)
    graphs = problem.precedence, problem.precedence.reversed()
    cones = cone_weights(graphs[0], problem.precedence.depths(), weights)

    def knapsack(t: int) -> Knapsack | None:
        """Several capacities count as one, mixed by their prices."""
        if run.past(0.6):
            return None
        barred = graphs[1].cone((cones > room[t]).any(axis=1))
        mix = steps[t] if steps[t].any() or not whole[t] else priced[t]
        weight = (weights * mix).sum(axis=1)
        if not whole[t]:
            return Knapsack(graphs, values[t] - weight, 0 * weight, 0.0, barred, 0.0)
        return Knapsack(graphs, values[t], weight, room[t] @ mix, barred, float(steps[t].any()))

    pits = [pit for pit in run.map(knapsack, range(problem.periods)) if pit]
    if len(pits) < problem.periods:
        return None
    _branch(pits, problem.blocks, 1e-4 * abs(relaxed.bound), run)
    constant = dual_constant(model, prices) + (steps * room)[~whole].sum()
    best = np.where(whole[:, None], [pit.best.blocks for pit in pits], mined_by > 0.5)
    return WholePits(constant + sum(pit.bound for pit in pits), best)


def _capacities(problem: Problem) -> np.ndarray:
    """The mining rows that are hard maxima on a weight that does not change."""
    rows, usage = problem.rows, problem.usage
    hard = (np.isfinite(rows.upper) & (rows.upper >= 0) & np.isinf(rows.excess_price)).all(axis=0)
    return np.flatnonzero(hard & ((usage == usage[0]) & (usage >= 0)).all(axis=(0, 1)))


def _branch(pits: list[Knapsack], blocks: int, enough: float, run: Run) -> None:
    """Branch on the loosest pits until their gaps sum to `enough`, or the work is done."""
    budget = int(np.clip(WORK / blocks, *CLOSURES)) * (5 if run.timed else 1)
    first, share = sum(pit.closures for pit in pits), min(run.share + 0.15, 0.6)
    while (done := sum(pit.closures for pit in pits) - first) < budget and not run.past(share):
        gaps = [pit.gap for pit in pits]
        if sum(gaps) <= enough:
            return
        run.progress("tighter bound", 100 * done // budget, 100)
        loose = [pit for pit in pits if pit.gap >= 0.2 * max(gaps)]
        run.map(lambda pit: pit.branch(0 if run.past(share) else 1 if blocks > LARGE else 4), loose)
