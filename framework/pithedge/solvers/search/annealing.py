"""Simulated annealing of a schedule, on the surfaces between its periods.

Every other surface is independent of the rest, so half of them walk at once, on any number of
threads. The rows are held softly, by prices that follow the totals, so that a surface can wander
along a limit. A last pass, from the first period on, then settles each period exactly.
"""

from dataclasses import dataclass

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.presolve import strict, usual_value
from pithedge.solvers.pricing import Model, Prices, model_of, node_weights, priced_values
from pithedge.solvers.search.pair import Pair, pair_at
from pithedge.solvers.search.walk import Penalty, walk
from pithedge.solvers.sides import FAR, Sides
from pithedge.solvers.valuation import row_sizes

P = dict(
    kappa=0.3,
    swaps=0.0,
    cones=0.03,
    fhot=0.1,
    fcold=0.005,
    fk=1.0,
    fswaps=0.4,
    fcones=0.05,
    step=1.0,
    stages=12,
    late=0.1,
    blur=0.05,
)


@dataclass
class Chain:
    """One schedule as it is annealed."""

    period: np.ndarray  # (block,)
    prices: np.ndarray  # (period + 1, row) in a Pair's order; "never" has rows without limits


class Annealer:
    def __init__(self, problem: Problem, prices: Prices, start: np.ndarray) -> None:
        """`prices` are the relaxation's, and `start` is a schedule near its solution."""
        unit, routing = usual_value(problem), problem.routing
        self.periods = problem.periods
        self._model = model_of(strict(problem))
        self._graphs = problem.precedence, problem.precedence.reversed()
        self._sides = _sides_in_order(self._model)
        weighted = prices.routing * routing.probability[:, None]
        self._prices = _in_order(prices.mining, weighted, never=0.0)
        self._blur = P["blur"] * unit * np.append(problem.discount, 1.0)

        mining, routed = row_sizes(problem)
        self._sizes = np.tile(np.concatenate([mining, np.tile(routed, routing.scenarios)]), 2)
        # The copies of a row in several scenarios share the stiffness of one.
        names = [*problem.rows.names, *routing.rows.names * routing.scenarios]
        self._softness = self._sizes**2 * np.tile([names.count(name) for name in names], 2)

        weights = np.abs(node_weights(priced_values(self._model, prices)))
        near = (np.arange(self.periods)[:, None] - start + 1) // 2 == 0
        self._scale = np.maximum(
            weights.sum(axis=1, where=near) / np.maximum(near.sum(axis=1), 1),
            0.01 * unit * problem.discount,
        )

    def chain(self, period: np.ndarray) -> Chain:
        return Chain(period.copy(), self._prices.copy())

    def effort(self, period: np.ndarray) -> np.ndarray:
        """(period,) the share of the moves that each period's far surface deserves."""
        count = np.bincount(period, minlength=self.periods + 1)
        share = (
            np.sqrt(self._scale)
            * (np.minimum(count[:-1], count[1:]) + 0.1 * count[:-1] + 1) ** 0.67
        )
        return share / share.sum()

    def wander(self, chain: Chain, t: int, heat: float, moves: int, seed: int) -> None:
        """Walk the surface after period t. At a heat of 1, a usual block crosses freely."""
        pair, anchor = self._pair(chain, t), chain.prices[t : t + 2].ravel()
        temperature = heat * self._scale[t]
        penalty = self._penalty(
            t, pair, anchor, anchor, self._softness / (P["kappa"] * temperature)
        )
        mean = walk(pair, penalty, temperature, moves, seed, self._sizes, (P["swaps"], P["cones"]))
        anchor += P["step"] * (penalty.price_at(mean) - anchor)
        chain.period[pair.blocks] = t + 1 - pair.early

    def settle(self, chain: Chain, t: int, moves: int, seed: int) -> None:
        """Leave the best surface found that suits period t exactly, with the next one priced."""
        pair, anchor = self._pair(chain, t), chain.prices[t : t + 2].ravel()
        own = np.arange(len(anchor)) < len(anchor) // 2
        loose = self._softness / (P["late"] * P["fhot"] * self._scale[t])
        judge = self._penalty(t, pair, anchor, anchor, np.where(own, 1e-12 * loose, loose))
        best, prices = pair.early.copy(), anchor
        random = np.random.default_rng(seed)
        mix = P["fswaps"], P["fcones"]
        stages = int(P["stages"])
        for heat in np.geomspace(P["fhot"], P["fcold"], stages):
            firm = self._softness / (P["fk"] * P["fhot"] * self._scale[t])
            penalty = self._penalty(t, pair, anchor, prices, np.where(own, firm, loose))
            mean = walk(
                pair,
                penalty,
                heat * self._scale[t],
                moves // stages,
                int(random.integers(2**62)),
                self._sizes,
                mix,
                judge,
                best,
            )
            prices = np.where(own, penalty.price_at(mean), anchor)
        chain.period[pair.blocks] = t + 1 - best
        pair = self._pair(chain, t)
        judge = self._penalty(t, pair, anchor, anchor, np.where(own, 1e-12 * loose, loose))
        walk(
            pair,
            judge,
            P["fcold"] * self._scale[t],
            moves // stages,
            seed,
            self._sizes,
            mix,
            judge,
            best,
        )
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


def _sides_in_order(model: Model) -> Sides:
    mining, routing, weight = model.sides, model.flows.sides, model.flows.probability[:, None]
    each = np.ones_like(weight)
    return Sides(
        _in_order(mining.lower, routing.lower[:, None] * each, -FAR),
        _in_order(mining.upper, routing.upper[:, None] * each, FAR),
        _in_order(mining.lowest, routing.lowest[:, None] * weight, 0.0),
        _in_order(mining.highest, routing.highest[:, None] * weight, 0.0),
    )
