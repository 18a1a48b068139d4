"""The LP relaxation, by the algorithm of Bienstock and Zuckerberg with cuts for the routing.

Price the rows, and the rest is one maximum closure, whose value is a bound. Split the partition by
that closure and solve the master LP on it: that gives a fractional schedule, and the next prices.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.closure.pseudoflow import ClosureSolver
from pithedge.solvers.lp.cuts import AllCuts, Groups, first_cuts
from pithedge.solvers.lp.master import Master, Scale
from pithedge.solvers.lp.partition import Partition, by_period
from pithedge.solvers.reformulate.lifting import Lifted
from pithedge.solvers.reformulate.presolve import usual_value
from pithedge.solvers.routing.pricing import (
    LinearModel,
    Prices,
    dual_constant,
    model_of,
    no_prices,
    node_weights,
    priced_values,
)
from pithedge.solvers.routing.valuation import Valuation, fractional, row_sizes, value_of

FREE = -1
MOST_PARTS = 2000
ROUNDS, START_ROUNDS = 40, 4  # of cuts, in one master
PATIENCE = 15  # iterations in which the gap may fail to narrow
START_LEVELS = 1e-6, 0.1, 0.3, 0.5, 0.7, 0.9, 1 - 1e-6  # at which a guess is cut into parts
CAUTION = 1.02  # see Master
CAUTIOUS_TOLERANCE = 1e-3  # the gap that it may leave


@dataclass(frozen=True)
class Relaxed:
    mined_by: np.ndarray  # (period, block) the part mined by the end of each period
    valuation: Valuation
    bound: float
    prices: Prices  # those that gave the bound
    exposure_prices: np.ndarray  # (period, 1 or 0)
    stocked: np.ndarray | None  # (scenario, amount) levels


class WarmStart(NamedTuple):
    """All that one solve leaves to the next."""

    partition: Partition
    prices: Prices
    cuts: AllCuts


class Fixing(NamedTuple):
    level: np.ndarray  # (period, block) 0, 1 or FREE
    free: np.ndarray  # node numbers
    closures: ClosureSolver  # on the free nodes


class Relaxation:
    """Solves a problem whose sides all have finite prices, and again as its values change."""

    def __init__(self, problem: Problem) -> None:
        unit, self._lifted = usual_value(problem), Lifted(problem)
        problem = self._lifted.problem
        self._model = model_of(problem)._replace(running=self._lifted.running)
        self._scale = Scale(unit, row_sizes(problem)[0])
        self._closures = ClosureSolver(self._lifted.graph)
        self._partition = by_period(problem.periods, problem.blocks)
        self._risk, self._prices = problem.risk, no_prices(problem)
        if self._risk:
            self._prices = self._prices._replace(probability=self._risk.centre)
        self._cuts = first_cuts(self._model, self._risk)
        self._fixing: Fixing | None = None

    @property
    def warm_start(self) -> WarmStart:
        return WarmStart(self._partition, self._prices, self._cuts)

    @warm_start.setter
    def warm_start(self, start: WarmStart) -> None:
        self._partition, self._prices, self._cuts = start

    def start_from(self, mined_by: np.ndarray, prices: Prices) -> None:
        """Take a guess at the (period, block) solution, and at its prices."""
        for level in START_LEVELS:
            self._partition = self._partition.split(self._lifted.padded(mined_by > level))
        model, (routing, *others) = self._model, self._cuts
        sides = model.flows.sides
        own = prices.routing.reshape(self._prices.routing.shape)
        own = own.clip(sides.lowest[:, None], sides.highest[:, None])
        self._cuts = routing.plus(Groups.of(model, self._risk).cuts_at(own)), others[0], others[1]
        self._solve_master(0.0, lambda: False, START_ROUNDS)  # whose prices are the first

    def fix(self, level: np.ndarray | None) -> None:
        """Hold each (period, block) node at 0 or 1, or leave it FREE. None releases them all.

        The nodes at 1 must be a closure, and so must those not at 0. There must be no exposure.
        """
        self._fixing = None
        if level is not None and (level != FREE).any():
            free = np.flatnonzero(level == FREE)
            self._fixing = Fixing(level, free, ClosureSolver(self._lifted.graph.among(free)))
            self._partition = self._partition.split(level == 0).split(level == 1)

    def reweight(self, probability: np.ndarray) -> None:
        """Take new probabilities for the scenarios. There must be no risk measure."""
        flows = self._model.flows._replace(probability=probability)
        self._model = self._model._replace(flows=flows)
        self._prices = self._prices._replace(probability=probability)

    def revalue(
        self, value: np.ndarray, worth: np.ndarray | None = None, usage: np.ndarray | None = None
    ) -> None:
        """Take new arrays in place of the problem's own."""
        model = self._model
        flows = model.flows if worth is None else model.flows._replace(worth=worth)
        usage = model.usage if usage is None else self._lifted.usage(usage)
        self._model = model._replace(value=self._lifted.padded(value), flows=flows, usage=usage)

    def solve(
        self,
        tolerance: float,
        iterations: int = 300,
        watch: Callable[[float, float], bool] = lambda value, bound: False,
        late: Callable[[], bool] = lambda: False,
    ) -> Relaxed:
        """Close the gap to `tolerance`.

        `watch` sees each iteration's value and bound, and may end the work by returning True.
        Once it is `late`, the work ends within an iteration, at the next round of cuts.
        """
        if len(self._model.chances.rows) and self._model.chances.normal:
            tolerance = max(tolerance, CAUTIOUS_TOLERANCE)
        bound, reached, best_prices = np.inf, -np.inf, self._prices
        gap, idle = np.inf, 0
        for _ in range(iterations):
            priced = self._price_and_split()
            if priced < bound:
                bound, best_prices = priced, self._prices
            slack = max(0.1 * (bound - reached), 0.2 * tolerance * abs(bound))
            levels, stocked, valuation = self._solve_master(min(slack, 0.02 * abs(bound)), late)
            if valuation.value > reached + 1e-9 * abs(bound) or len(levels) > MOST_PARTS:
                key = np.column_stack([levels.round(9), self._partition.periods(), self._held()])
                self._partition, member = self._partition.merged(key)
                levels = levels[member]
            reached = max(reached, valuation.value)
            idle = 0 if bound - reached < 0.999 * gap else idle + 1
            gap = gap if idle else bound - reached
            closed = bound - valuation.value <= tolerance * max(abs(bound), self._scale.value)
            if watch(valuation.value, bound) or closed or idle == PATIENCE or late():
                break
        rows = self._lifted.rows
        totals, exposed = map(np.ascontiguousarray, np.hsplit(valuation.totals, [rows]))
        mining, exposure_prices = map(np.ascontiguousarray, np.hsplit(best_prices.mining, [rows]))
        return Relaxed(
            levels[self._partition.part[:, : self._lifted.blocks]],
            replace(valuation, totals=totals, exposed=exposed if exposed.size else None),
            bound,
            best_prices._replace(mining=mining),
            exposure_prices,
            stocked,
        )

    def bound_at(self, relaxed: Relaxed) -> float:
        """The bound at the prices of the same problem on other blocks."""
        mining = np.hstack([relaxed.prices.mining, relaxed.exposure_prices])
        self._prices = relaxed.prices._replace(mining=mining)
        return self._price_and_split()

    def _price_and_split(self) -> float:
        weights = node_weights(priced_values(self._model, _as_mined(self._model, self._prices)))
        if fixing := self._fixing:
            closure = fixing.level == 1
            closure.ravel()[fixing.free] = fixing.closures.solve(weights.ravel()[fixing.free])
        else:
            closure = self._closures.solve(weights)
        self._partition = self._partition.split(closure)
        return float(weights.sum(where=closure)) + dual_constant(self._model, self._prices)

    def _held(self) -> np.ndarray:
        """(part,) the level at which each is fixed, or FREE."""
        held = np.full(self._partition.parts, FREE, dtype=np.int8)
        if self._fixing:
            held[self._partition.part] = self._fixing.level
        return held

    def _solve_master(
        self, slack: float, late: Callable[[], bool], most: int = ROUNDS
    ) -> tuple[np.ndarray, np.ndarray | None, Valuation]:
        """Add cuts until they overstate the value by no more than `slack`."""
        model, partition = self._model, self._partition
        master = Master(model, self._risk, self._lifted.graph, partition, self._scale, CAUTION)
        if self._fixing:
            held = self._held()
            master.bound_parts(1.0 * (held == 1), 1.0 * (held != 0))
        cuts: AllCuts | None = self._cuts
        rounds = 0
        while cuts and rounds < most and not (rounds and late()):
            master.add(*cuts)
            levels = master.solve()
            mined = fractional(levels[partition.part])
            valuation = value_of(model, self._risk, mined, stocked=master.stocked)
            cuts, rounds = master.cuts_against(valuation, slack), rounds + 1
        self._prices, self._cuts = master.duals()
        return levels, master.stocked, valuation


def _as_mined(model: LinearModel, prices: Prices) -> Prices:
    """What is mined in a period adds to a running total in all the later ones too."""
    mining = prices.mining.copy()
    mining[::-1, model.running] = mining[::-1, model.running].cumsum(axis=0)
    return prices._replace(mining=mining)
