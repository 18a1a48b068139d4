"""Simulated annealing under lags, exposure and widths.

Those rules tie each surface between periods to the others, so the whole schedule walks at once.
Exposure and slivers are priced like any row, and their limits are drawn in while it is still hot.
"""

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.exposing import regrets
from pithedge.solvers.presolve import STRICT, usual_value
from pithedge.solvers.pricing import Prices
from pithedge.solvers.run import Run
from pithedge.solvers.search.annealing import COLD, GRIP, Annealer, in_turn
from pithedge.solvers.search.pair import frozen_period
from pithedge.solvers.search.rounding import delayed
from pithedge.solvers.search.sculpting import Graph, Tables, sculpt
from pithedge.solvers.search.squares import nothing_mined
from pithedge.solvers.search.walk import Penalty
from pithedge.solvers.sides import FAR, Sides

DRAWN_IN = 0.4  # the share of the cooling by which the rules hold in full
FIRMNESS = np.geomspace(2, 2e4, 12)  # of the rows as a schedule settles, as multiples of the usual
PHASES = 200
SLIVER = 5  # blocks in the usual swing of the slivers


class Shaper(Annealer):
    def __init__(self, problem: Problem, prices: Prices, start: np.ndarray) -> None:
        super().__init__(problem, prices, start)
        self._problem, periods = problem, problem.periods
        self._graph = _graph(problem)
        self._squares = nothing_mined(problem.widths, problem.blocks, periods)
        self._scale = np.append(self._scale, self._scale.mean())

        lower, upper, size = (
            np.full(periods + 1, -FAR),
            np.full(periods + 1, FAR),
            np.ones(periods + 1),
        )
        if exposure := problem.exposure:
            lower[1:-1], size[:-1] = exposure.rows.lower[:-1, 0].clip(-FAR), exposure.size
        if widths := problem.widths:
            upper[-1], size[-1] = 0.0, widths.weight.mean() * SLIVER
        steep = STRICT * usual_value(problem) / size
        shape = lower, upper, -steep * (lower > -FAR), steep * (upper < FAR)
        self._sides = Sides(*map(np.column_stack, zip(self._sides, shape, strict=True)))
        usual = np.tile(self._softness[: self._prices.shape[1]], (periods + 1, 1))
        self._softness = np.column_stack([usual, size**2])
        self._prices = np.column_stack([self._prices, np.zeros(periods + 1)])

    def anneal(
        self, starts: list[np.ndarray], hot: float, moves: float, seed: int, run: Run, stage: str
    ) -> list[np.ndarray]:
        seeds = np.random.default_rng(seed).integers(2**62, size=len(starts)).tolist()
        stages = [stage] + [""] * (len(starts) - 1)

        def cool(start: np.ndarray, seed: int, stage: str) -> np.ndarray:
            return self._cool(
                delayed(self._problem, start.copy()),
                hot,
                moves,
                seed,
                run,
                stage,
            )

        return (run.map if stage else in_turn)(cool, starts, seeds, stages)

    def _cool(
        self, period: np.ndarray, hot: float, moves: float, seed: int, run: Run, stage: str
    ) -> np.ndarray:
        random, prices, sides = np.random.default_rng(seed), self._prices.copy(), self._sides
        steps = int(moves * max(int(np.count_nonzero(period < self._periods)), 500) / PHASES)
        began, allowed = run.seconds, 0.7 * run.seconds_until(1)

        def phase(heat: float, sides: Sides, firmness: float, steps: int) -> np.ndarray:
            tables, give = self._frozen(period, prices)
            temperature = heat * self._scale
            softness = give + self._softness / (GRIP * firmness * temperature[:, None])
            penalty = Penalty(*sides, prices, 1 / softness, softness)
            draw = int(random.integers(2**62))
            mean = sculpt(
                self._graph, tables, self._squares, penalty, period, temperature, steps, draw
            )
            if firmness == 1 and steps:
                prices[:] = penalty.price_at(mean)
            return mean

        first = phase(hot, sides, 1, 0)[:, -1]
        lacking = (sides.lower[:, -1] - first).clip(0), (first - sides.upper[:, -1]).clip(0)
        done, count = 0.0, 0
        while done < 1 and allowed > 0:
            lower, upper = sides.lower.copy(), sides.upper.copy()
            left = max(1 - done / DRAWN_IN, 0)
            lower[:, -1] -= left * lacking[0]
            upper[:, -1] += left**2 * lacking[1]
            phase(hot * (COLD / hot) ** done, sides._replace(lower=lower, upper=upper), 1, steps)
            count += 1
            done = max(count / PHASES, (run.seconds - began) / allowed)
            if stage:
                run.progress(stage, min(int(100 * done), 100), 100)
        for firmness in FIRMNESS:
            phase(COLD, sides, firmness, steps)
        return period

    def _frozen(self, period: np.ndarray, prices: np.ndarray) -> tuple[Tables, np.ndarray]:
        """The tables at these prices, and the `give` of each total."""
        problem, rows = self._problem, prices.shape[1] - 1
        gain, give = np.zeros((self._periods + 1, len(period))), np.zeros_like(prices)
        usage = np.zeros((*gain.shape, rows))
        for t in range(self._periods):
            frozen = frozen_period(self._model, period, t, prices[t, :rows].copy(), self._blur[t])
            gain[t], usage[t], give[t, :rows] = frozen
        slivers = problem.widths.slivers if problem.widths else 0.0
        counts, regret = self._countable(prices)
        return Tables(gain, usage, counts, regret, slivers, self._model.chances), give

    def _countable(self, prices: np.ndarray) -> np.ndarray:
        """`counts` and `regret`. A block counts where the exposure's price outweighs its regret."""
        exposure, flows = self._problem.exposure, self._model.flows
        if exposure is None:
            return np.zeros((2, 0, 0))
        tables = np.zeros((2, self._periods + 1, self._problem.blocks))
        ore = np.sum(exposure.amount, axis=0) > 0
        amount, weight = exposure.amount[:, ore], flows.probability[:, None]
        for t in range(1, self._periods):
            regret = np.zeros_like(amount)
            if len(weight):
                routed = prices[t, len(self._problem.rows) : -1].reshape(len(weight), -1) / weight
                regret = weight * regrets(flows, exposure.destination, t, ore, routed).clip(0)
            counts = (regret <= -prices[t, -1] * amount) & (amount > 0)
            tables[:, t, ore] = amount.sum(axis=0, where=counts), regret.sum(axis=0, where=counts)
        return tables


def _graph(problem: Problem) -> Graph:
    none = np.empty(0, np.int32)
    lists, neighbours = [], []
    for kind, graph in enumerate((problem.precedence, problem.lags)):
        block, predecessor = graph.arcs() if graph else (none, none)
        lists += [4 * block + 2 * kind, 4 * predecessor + 2 * kind + 1]
        neighbours += [predecessor, block]
    order = np.argsort(owner := np.concatenate(lists), kind="stable")
    start = np.searchsorted(owner[order], np.arange(4 * problem.blocks + 1))
    return Graph(start.astype(np.uint32), np.concatenate(neighbours)[order].astype(np.uint32))
