"""A bound below the LP's, from the pit at the end of each period taken alone.

The LP dodges stripping by mining a little of a pit that is far too large. Here each period's pit
must be whole and fit within the capacity of all the periods so far. The other rows keep their
prices, and the pits need not nest, so each is a Knapsack and the sum of their bounds is a bound.
"""

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.knapsack import Knapsack, cone_weights
from pithedge.solvers.presolve import strict
from pithedge.solvers.pricing import Prices, model_of, node_weights, priced_values, total_rent
from pithedge.solvers.run import Run
from pithedge.solvers.valuation import TOLERANCE

WORK = 1.5e7  # blocks × closures
MOST_BLOCKS = 100_000  # beyond which branching costs more than all the rest
BRANCHINGS = 4  # of one pit, between looks at them all


def tightened(problem: Problem, prices: Prices, run: Run) -> "Surfaces | None":
    """The surfaces at the LP's prices, after a fair share of work. None if no capacity binds."""
    binding = (prices.mining[:, _capacities(problem)] > 0).any()
    if run.past(0.5) or problem.blocks > MOST_BLOCKS or not binding:
        return None
    run.progress("tighter bound", 0, 1)
    surfaces = Surfaces(problem, prices, run)
    closures = int(np.clip(WORK / problem.blocks, 300, 3000)) * (5 if run.timed else 1)
    surfaces.tighten(closures, 1e-4 * abs(surfaces.bound), min(run.share + 0.15, 0.6))
    run.progress("tighter bound", 1, 1)
    return surfaces


def _capacities(problem: Problem) -> np.ndarray:
    """A mask of the mining rows that are hard maxima on a weight that does not change."""
    rows, usage = problem.rows, problem.usage
    hard = (np.isfinite(rows.upper) & (rows.upper >= 0) & np.isinf(rows.excess_price)).all(axis=0)
    return hard & ((usage == usage[0]) & (usage >= 0)).all(axis=(0, 1))


class Surfaces:
    def __init__(self, problem: Problem, prices: Prices, run: Run) -> None:
        self._problem, self._run = problem, run
        # The part of a capacity's price that never rises is a price on its running total.
        falling = np.minimum.accumulate(prices.mining.clip(0), axis=0) * _capacities(problem)
        steps = -np.diff(falling, axis=0, append=0)
        rest, model = prices._replace(mining=prices.mining - falling), model_of(strict(problem))
        values = node_weights(priced_values(model, rest))
        self._rent = total_rent(model, rest)

        kept = _capacities(problem)
        weights = np.ascontiguousarray(problem.usage[0][:, kept], dtype=float)
        room = problem.rows.upper[:, kept].cumsum(axis=0) * (1 + TOLERANCE)
        graphs = problem.precedence, problem.precedence.reversed()
        cones = cone_weights(graphs[0], problem.precedence.depths(), weights)

        def knapsack(t: int) -> Knapsack:
            priced = steps[t, kept].any()
            mix = steps[t, kept] if priced else prices.mining[t, kept].clip(0)
            barred = graphs[1].cone((cones > room[t]).any(axis=1))
            weight = (weights * mix).sum(axis=1)
            return Knapsack(graphs, values[t], weight, (room[t] * mix).sum(), barred, float(priced))

        self._pits = run.map(knapsack, range(problem.periods))

    @property
    def bound(self) -> float:
        return self._rent + sum(pit.bound for pit in self._pits)

    @property
    def mined_by(self) -> np.ndarray:
        """(period, block) masks of the best pits found, which need not nest."""
        return np.array([pit.best.blocks for pit in self._pits])

    def tighten(self, closures: int, enough: float, share: float) -> None:
        """Branch on the loosest pits until their gaps sum to `enough`, `closures` more have been
        solved, or that share of the time has gone.
        """
        last = closures + sum(pit.closures for pit in self._pits)
        while sum(pit.closures for pit in self._pits) < last and not self._run.past(share):
            gaps = [pit.gap for pit in self._pits]
            if sum(gaps) <= enough:
                return
            loose = [pit for pit in self._pits if pit.gap >= 0.2 * max(gaps)]
            self._run.map(lambda pit: pit.branch(BRANCHINGS), loose)
