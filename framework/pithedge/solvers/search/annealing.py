"""Simulated annealing of a schedule, on the surfaces between its periods.

Every other surface is independent of the rest, so half of them walk at once, on any number of
threads and ranks. The rows are held softly, by prices that follow the totals, so that a surface can
wander along a limit. A last pass, from the first period on, settles each period exactly.

A heat is a temperature in a surface's own scale: at 1, a usual block crosses it freely.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.reformulate.presolve import strict, usual_value
from pithedge.solvers.routing.pricing import (
    LinearModel,
    Prices,
    model_of,
    node_weights,
    priced_values,
)
from pithedge.solvers.routing.sides import FAR, Sides
from pithedge.solvers.routing.valuation import row_sizes
from pithedge.solvers.search.pace import Pace
from pithedge.solvers.search.pair import Pair, Whole, pair_at
from pithedge.solvers.search.walk import Mix, Penalty, walk

COLD = 0.02  # the heat at which wandering ends
GRIP = (
    0.1  # the stiffness of a row, in temperatures for each block squared; more makes prices swing
)
BLUR = 0.05  # destinations within this share of a usual block's value split a block
WANDERING = Mix(swaps=0.0, cones=0.03)
SETTLING = Mix(swaps=0.4, cones=0.05)
SETTLING_HEATS = np.geomspace(0.1, 0.005, 12)
SETTLING_SHARE = 0.2  # its moves, for each move of wandering


class Chain(NamedTuple):
    """One schedule as it is annealed. The arrays change in place."""

    period: np.ndarray  # (block,)
    prices: np.ndarray  # (period + 1, row) in a Pair's order; "never" has rows without limits


class Annealer:
    def __init__(self, problem: Problem, prices: Prices, start: np.ndarray) -> None:
        """`prices` are a relaxation's, and `start` is a schedule near its solution.

        The problem must have no risk measure, and all its scenarios on this rank.
        """
        unit, routing = usual_value(problem), problem.routing
        self._periods, self.scenarios = problem.periods, routing.scenarios
        model = model_of(strict(problem))
        flows = model.flows.given(routing.feeds.whole)
        self._model = Whole(model.value, model.usage, flows, model.chances)
        self._graphs = problem.precedence, problem.precedence.reversed()
        self._sides = _sides_in_order(model)
        weighted = prices.routing * routing.probability[:, None]
        self._prices = _in_order(prices.mining, weighted, never=0.0)
        self._prices[:, problem.chances.columns] = 0  # a walk prices their levels
        self._blur = BLUR * unit * np.append(problem.discount, 1.0)

        mining, routed = row_sizes(problem)
        self._sizes = np.tile(np.concatenate([mining, np.tile(routed, routing.scenarios)]), 2)
        # The copies of a row in several scenarios share the stiffness of one.
        names = [*problem.rows.names, *routing.rows.names * routing.scenarios]
        copies = Counter(names)
        self._softness = self._sizes**2 * np.tile([copies[name] for name in names], 2)

        weights = np.abs(node_weights(priced_values(model, prices)))
        near = (np.arange(self._periods)[:, None] - start + 1) // 2 == 0
        self._scale = np.maximum(
            weights.sum(axis=1, where=near) / np.maximum(near.sum(axis=1), 1),
            0.01 * unit * problem.discount,
        )

    def anneal(
        self, starts: list[np.ndarray], hot: float, moves: float, seed: int, run: Run, stage: str
    ) -> list[np.ndarray]:
        """Cool each start from the heat `hot` in so many moves for each block, or in the time left.

        With a `stage` to report under, it works on all threads and ranks; otherwise on this thread.
        """
        random, each = np.random.default_rng(seed), self._doing(run, spread=bool(stage))
        chains = [Chain(start.copy(), self._prices.copy()) for start in starts]
        effort = moves * len(starts[0]) * self._effort(starts[0])
        phases = 2 * int(np.clip(min(moves / 100, effort.sum() / 1e4), 40, 200))
        began, allowed = run.seconds, 0.7 * run.seconds_until(1)
        done, phase = 0.0, 0

        while done < 1 and allowed > 0 and not run.past(1):
            heat = hot * (COLD / hot) ** done
            tasks = [
                (chain, t, heat, int(2 * effort[t] / phases), int(random.integers(2**62)))
                for t in sorted(range(phase % 2, self._periods, 2), key=lambda t: -effort[t])
                for chain in chains
            ]
            for task, walked in zip(tasks, each(Annealer._wander, tasks), strict=True):
                if walked:
                    (period, prices), t, (crossed, anchor) = task[0], task[1], walked
                    period[crossed], prices[t : t + 2] = 2 * t + 1 - period[crossed], anchor
            phase += 1
            done = max(phase / phases, (run.seconds - began) / allowed)
            if stage:
                run.progress(stage, min(int(100 * done), 100), 100)

        wanted = (SETTLING_SHARE * effort * phase / phases).astype(int)
        seeds = random.integers(2**62, size=len(chains)).tolist()
        return each(Annealer._settled, [(c, wanted, s) for c, s in zip(chains, seeds, strict=True)])

    def _doing(self, run: Run, spread: bool) -> Callable[[Callable[..., Any], list], list]:
        """What does a method of this class for each of some tasks."""
        if not spread:
            return lambda work, tasks: [work(self, run, *task) for task in tasks]
        everywhere = run.copied(self)
        return lambda work, tasks: run.spread(work, everywhere, tasks)

    def _settled(self, run: Run, chain: Chain, wanted: np.ndarray, seed: int) -> np.ndarray:
        pace = Pace(run, np.inf)
        for t in range(self._periods):
            if run.overdue:
                break
            moves = pace.moves(wanted[t], wanted[t] / max(wanted[t:].sum(), 1))
            self._settle(chain, t, moves, seed + t)
        return chain.period

    def _effort(self, period: np.ndarray) -> np.ndarray:
        """(period,) the share of the moves that each period's far surface deserves."""
        count = np.bincount(period, minlength=self._periods + 1)
        size = np.minimum(count[:-1], count[1:]) + 0.1 * count[:-1] + 1
        share = np.sqrt(self._scale) * size**0.67
        return share / share.sum()

    def _wander(
        self, run: Run, chain: Chain, t: int, heat: float, moves: int, seed: int
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Walk the surface after period t. Give the blocks that crossed, and prices that suit."""
        if run.past(1):
            return None
        pair, anchor = self._pair(chain, t), chain.prices[t : t + 2].ravel()
        temperature = heat * self._scale[t]
        penalty = self._penalty(t, pair, anchor, anchor, self._softness / (GRIP * temperature))
        mean = walk(pair, penalty, temperature, moves, seed, self._sizes, WANDERING)
        crossed = pair.blocks[chain.period[pair.blocks] != t + 1 - pair.early]
        return crossed, penalty.price_at(mean).reshape(2, -1)

    def _settle(self, chain: Chain, t: int, moves: int, seed: int) -> None:
        """Leave the best surface found that suits period t exactly, with the next one priced."""
        pair, anchor = self._pair(chain, t), chain.prices[t : t + 2].ravel()
        own = np.arange(len(anchor)) < len(anchor) // 2
        firm = self._softness / (SETTLING_HEATS[0] * self._scale[t])
        soft, exact = np.where(own, firm, firm / GRIP), np.where(own, 1e-12 * firm, firm / GRIP)
        judge = self._penalty(t, pair, anchor, anchor, exact)
        best, prices, random = pair.early.copy(), anchor, np.random.default_rng(seed)

        def cool(penalty: Penalty, heat: float) -> np.ndarray:
            steps, draw = max(moves // len(SETTLING_HEATS), 1000), int(random.integers(2**62))
            temperature = heat * self._scale[t]
            return walk(pair, penalty, temperature, steps, draw, self._sizes, SETTLING, judge, best)

        for heat in SETTLING_HEATS:
            penalty = self._penalty(t, pair, anchor, prices, soft)
            prices = np.where(own, penalty.price_at(cool(penalty, heat)), anchor)
        chain.period[pair.blocks] = t + 1 - best
        pair = self._pair(chain, t)
        judge = self._penalty(t, pair, anchor, anchor, exact)
        cool(judge, SETTLING_HEATS[-1])
        chain.period[pair.blocks] = t + 1 - best

    def _pair(self, chain: Chain, t: int) -> Pair:
        both = slice(t, t + 2)
        return pair_at(
            self._model, self._graphs, chain.period, t, chain.prices[both], self._blur[both]
        )

    def _penalty(
        self, t: int, pair: Pair, anchor: np.ndarray, prices: np.ndarray, softness: np.ndarray
    ) -> Penalty:
        """Rerouting ties a row's price to `anchor`, and `softness` ties it to `prices`."""
        both = pair.give + softness
        centre = (pair.give * anchor + softness * prices) / both
        lower, upper, lowest, highest = (side[t : t + 2].ravel() for side in self._sides)
        return Penalty(lower, upper, lowest, highest, centre, 1 / both, both)


def _in_order(mining: np.ndarray, routing: np.ndarray, never: float) -> np.ndarray:
    rows = np.hstack([mining, routing.reshape(len(mining), -1)])
    return np.vstack([rows, np.full(rows.shape[1], never)])


def _sides_in_order(model: LinearModel) -> Sides:
    mining, routing, weight = model.sides, model.flows.sides, model.flows.probability[:, None]
    each = np.ones_like(weight)
    return Sides(
        _in_order(mining.lower, routing.lower[:, None] * each, -FAR),
        _in_order(mining.upper, routing.upper[:, None] * each, FAR),
        _in_order(mining.lowest, routing.lowest[:, None] * weight, 0.0),
        _in_order(mining.highest, routing.highest[:, None] * weight, 0.0),
    )
