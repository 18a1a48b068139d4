"""Simulated annealing under lags, exposure and widths.

Those rules tie each surface between periods to the others, so the whole schedule walks at once.
Exposure and slivers are priced like any row, and their limits are drawn in while it is still hot.
"""

import numpy as np
from numpy.random import Generator

from pithedge.problem import Problem
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.reformulate.exposure import regrets
from pithedge.solvers.reformulate.presolve import STRICT, usual_value
from pithedge.solvers.routing.pricing import Prices
from pithedge.solvers.routing.sides import FAR, Sides
from pithedge.solvers.search.annealing import COLD, GRIP, Annealer, Chain
from pithedge.solvers.search.barren import without_barren_pits
from pithedge.solvers.search.candidates import Candidate, Valuer, best_of
from pithedge.solvers.search.moves import graph_of
from pithedge.solvers.search.pace import Pace
from pithedge.solvers.search.pair import frozen_period
from pithedge.solvers.search.rounding import delayed
from pithedge.solvers.search.shape_walk import Tables, walk_shapes
from pithedge.solvers.search.squares import nothing_mined
from pithedge.solvers.search.walk import Penalty

DRAWN_IN = 0.3  # the share of the cooling by which the exposure holds in full
WIDENING = 0.7  # the share of the time in which slivers get dearer, while it stays hot
SLIVER_PRICES = 0.7, 6.0, 12.0  # at the start, then and at the end, in first temperatures
PHASES, FEWEST_PHASES = 200, 70  # where time is short, the phases are fewer and then shorter
FIRMNESS = np.geomspace(2, 1e6, 12)  # of the rows as a schedule settles, as multiples of the usual
SETTLINGS = 3
MOST_MOVES = 100e6
# A rule's price for one block is many times a usual block's gain, so shapes freeze sooner.
WIDTH_HEAT, EXPOSURE_HEAT = 8.0, 4.0
COOLER = 0.55  # each further start than the last: heat is surer to meet a rule, and costs value
SPARING = 0.97  # the share of the slivers allowed that cooling aims at
MARGIN = 0.01  # of a block, by which a rule is aimed past
SLIVERS = 3.0  # blocks in their usual swing
# Once prices are many temperatures, a row is held by their size: to miss it by a share of its
# blocks raises the price by this many times that share. With less, small mines swing to and fro.
HOLD = 12.0
FEW = 400  # blocks in a period, below which prices are moved by smaller steps


class ShapeAnnealer(Annealer):
    def __init__(self, problem: Problem, prices: Prices, start: np.ndarray) -> None:
        super().__init__(problem, prices, start)
        self._problem, periods = problem, problem.periods
        self._graph, self._valuer = graph_of(problem), Valuer(problem)
        self._squares = nothing_mined(problem.widths, problem.blocks, periods)
        self._scale = np.append(self._scale, np.median(self._scale))

        upper, self._block = np.full(periods + 1, FAR), np.ones(periods + 1)
        lower, swing, self._heat = -upper, np.ones(periods + 1), 1.0
        if exposure := problem.exposure:
            lower[1:-1], self._block[:-1] = exposure.rows.lower[:-1, 0].clip(-FAR), exposure.size
            self._heat = EXPOSURE_HEAT
        if widths := problem.widths:
            upper[-1], self._block[-1], swing[-1] = 0.0, widths.weight.mean(), SLIVERS
            self._heat, self._scale[:] = WIDTH_HEAT, self._scale[-1]
        steep = STRICT * usual_value(problem) / self._block
        lower, upper = lower + MARGIN * self._block, upper - MARGIN * self._block
        shape = lower, upper, -steep * (lower > 0), steep * (upper < 0)
        self._sides = Sides(*map(np.column_stack, zip(self._sides, shape, strict=True)))
        usual = np.tile(self._softness[: self._prices.shape[1]], (periods + 1, 1))
        self._softness = np.column_stack([usual, (swing * self._block) ** 2])
        sizes = np.tile(self._sizes[: self._prices.shape[1]], (periods + 1, 1))
        self._units = np.column_stack([sizes, self._block])
        limits = np.minimum(np.abs(self._sides.lower), np.abs(self._sides.upper)) / self._units
        usual_count = max(int(np.count_nonzero(start < periods)) / periods, 2)
        self._counts = np.where(limits < 1, usual_count, limits.clip(2, usual_count))
        self._damping = min(np.sqrt(usual_count / FEW), 1.0)
        self._prices = np.column_stack([self._prices, np.zeros(periods + 1)])

    def anneal(
        self, starts: list[np.ndarray], hot: float, moves: float, seed: int, run: Run, stage: str
    ) -> list[np.ndarray]:
        seeds = np.random.default_rng(seed).integers(2**62, size=len(starts)).tolist()
        stages = [stage] + [""] * (len(starts) - 1)
        heats = (hot * self._heat * COOLER ** np.arange(len(starts))).tolist()
        tasks = [(*task, moves) for task in zip(starts, heats, seeds, stages, strict=True)]
        return self._doing(run, spread=bool(stage))(ShapeAnnealer._annealed, tasks)

    def _annealed(
        self, run: Run, start: np.ndarray, heat: float, seed: int, stage: str, moves: float
    ) -> np.ndarray:
        mined, random = (
            max(int(np.count_nonzero(start < self._periods)), 100),
            np.random.default_rng(seed),
        )
        steps, pace = int(min(moves * mined, MOST_MOVES) / PHASES), Pace(run)
        chain = Chain(delayed(self._problem, start.copy()), self._prices.copy())
        best = self._cool(chain, heat, steps, random, pace, stage)
        return best_of(best, self._firmed(chain, steps, random, pace)).period

    def _cool(
        self, chain: Chain, hot: float, steps: int, random: Generator, pace: Pace, stage: str
    ) -> Candidate:
        """Gives the best schedule seen. Only a mine of few blocks looks, as luck counts there."""
        best, run = self._valuer(chain.period.copy()), pace.run
        began, allowed = run.seconds, 0.7 * run.seconds_until(1)
        allowance = self._allowance(chain.period)
        exposed = self._walk(chain, self._sides, hot, 0, random)[0][:, -1]
        lacking = (self._sides.lower[:, -1] - exposed).clip(0)
        done, count = 0.0, 0
        while done < 1 and allowed > 0 and not run.past(1):
            sides, heat = Sides(*map(np.copy, self._sides)), hot * (COLD / hot) ** done
            sides.lower[:, -1] -= max(1 - done / DRAWN_IN, 0) * lacking
            if self._problem.widths:
                heat, dearest = _widening(hot, done)
                sides.upper[-1, -1] = SPARING * min(allowance, self._allowance(chain.period))
                sides.highest[-1, -1] = dearest * self._scale[-1] / self._block[-1]
            moves = pace.moves(steps, 1 / (FEWEST_PHASES * (1 - 0.7 * done)))
            suited = self._walk(chain, sides, heat, moves, random)[1]
            chain.prices[:] += self._damping * (suited - chain.prices)
            if self._damping < 1:
                best = best_of(best, self._valuer(chain.period.copy()))
            count += 1
            done = max(count / PHASES, (run.seconds - began) / allowed)
            if stage:
                run.progress(stage, min(int(100 * done), 100), 100)
        return best

    def _candidate(self, chain: Chain) -> Candidate:
        """First the chain loses any barren pits, unless some minimum might need them."""
        rows = self._problem.rows
        if not (rows.lower[:, self._problem.usage.any(axis=(0, 1))] > 0).any():
            chain.period[:] = without_barren_pits(self._problem, chain.period)
        return self._valuer(chain.period.copy())

    def _allowance(self, period: np.ndarray) -> float:
        widths = self._problem.widths
        return widths.slivers * widths.weight[period < self._periods].sum() if widths else 0.0

    def _firmed(self, chain: Chain, steps: int, random: Generator, pace: Pace) -> Candidate:
        """Make the rows ever firmer. While that leaves a miss, do so again from a greater heat."""
        best, run = self._candidate(chain), pace.run
        for attempt in range(SETTLINGS):
            heats = np.geomspace(COLD * 10**attempt, COLD, len(FIRMNESS))
            for stage, (heat, firmness) in enumerate(zip(heats, FIRMNESS, strict=True)):
                if run.overdue:
                    return best
                moves = pace.moves(steps, 1 / (len(FIRMNESS) - stage))
                self._walk(chain, self._sides, heat, moves, random, firmness)
                best = best_of(best, self._candidate(chain))
            if not best.misses or run.past(1):
                break
        return best

    def _walk(
        self,
        chain: Chain,
        sides: Sides,
        heat: float,
        steps: int,
        random: Generator,
        firmness: float = 1.0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move the chain on. Give the means of its totals, and the prices that suit those."""
        tables, give = self._frozen(chain.period, chain.prices)
        if firmness > 1 and self._problem.widths:  # any sooner, and it would mine waste to dilute
            tables = tables._replace(slivers=self._problem.widths.slivers)
        temperature = heat * self._scale
        dearest = np.abs(chain.prices * self._units)
        dearest = np.maximum(dearest, dearest[:, -1].mean())
        grip = np.maximum(GRIP * temperature[:, None], HOLD * dearest / self._counts)
        softness = give + self._softness / (firmness * grip)
        penalty = Penalty(*sides, chain.prices, 1 / softness, softness)
        seed = int(random.integers(2**62))
        mean = walk_shapes(
            self._graph, tables, self._squares, penalty, chain.period, temperature, steps, seed
        )
        return mean, penalty.price_at(mean)

    def _frozen(self, period: np.ndarray, prices: np.ndarray) -> tuple[Tables, np.ndarray]:
        """The tables at these prices, and the `give` of each total."""
        rows = prices.shape[1] - 1
        gain, give = np.zeros((self._periods + 1, len(period))), np.zeros_like(prices)
        usage = np.zeros((*gain.shape, rows))
        for t in range(self._periods):
            frozen = frozen_period(self._model, period, t, prices[t, :rows].copy(), self._blur[t])
            gain[t], usage[t], give[t, :rows] = frozen
        counts, regret = self._countable(prices)
        return Tables(gain, usage, counts, regret, 0.0, self._model.chances), give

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


def _widening(hot: float, done: float) -> tuple[float, float]:
    """The heat, and in the same scale the most that a sliver may cost.

    Slivers go while their price is a few temperatures, so most of the time is spent there.
    """
    marks = 0, WIDENING, 1
    heat = np.interp(done, marks, np.log([hot, hot / 2, COLD]))
    price = np.interp(done, marks, np.log(hot * np.array(SLIVER_PRICES)))
    return float(np.exp(heat)), float(np.exp(price))
