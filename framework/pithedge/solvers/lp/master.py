"""The master LP: the relaxation with one variable for each part of a partition.

Each period and group of scenarios has one more variable, its routing value, which cuts hold down. A
cut is a set of prices on that routing's rows, and so outlives the partition that it was found on.
The level of each chance row is held down likewise, by cuts that are weights on the scenarios. So is
a risk measure of the scenarios' values.
"""

import itertools
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pithedge.errors import PithedgeError
from pithedge.mine.precedence import Precedence
from pithedge.problem import Risk, Rows
from pithedge.solvers.lp.cuts import AllCuts, Cuts, Groups, Pool, cuts_at, risk_cut
from pithedge.solvers.lp.highs import (
    add_columns,
    add_precedences,
    add_rows,
    maximiser,
    optimise,
    optimise_whole,
)
from pithedge.solvers.lp.partition import Partition, mining_sums, routing_sums
from pithedge.solvers.parallel.clock import Deadline
from pithedge.solvers.routing.pricing import LinearModel, Prices
from pithedge.solvers.routing.sides import FAR, dual_value
from pithedge.solvers.routing.valuation import Valuation

RISK_ROUNDS = 100  # of cuts on a risk measure, in one solve


class Scale(NamedTuple):
    """The LP is stated in one block's usual value, and its usual usage of each mining row."""

    value: float
    usage: np.ndarray  # (row,)


class Master:
    """With a `caution` above 1, normal chance rows count that many times their deviations.

    Cuts on a curved limit then reach a schedule that meets the true one, and do not only near it.
    """

    def __init__(
        self,
        model: LinearModel,
        risk: Risk | None,
        graph: Precedence,
        partition: Partition,
        scale: Scale,
        caution: float = 1.0,
    ) -> None:
        self._model, self._partition, self._scale, self._risk = model, partition, scale, risk
        self._caution = caution if model.chances.normal else 1.0
        periods, flows, chances = len(model.value), model.flows, model.chances
        value, usage = mining_sums(model, partition)
        usage[:, :, model.running] = usage[:, :, model.running].cumsum(axis=0)
        self._usage = usage.swapaxes(1, 2)  # (period, row, part)
        self._highs = highs = maximiser(value / scale.value, 0, 1)
        highs.setOptionValue("presolve", "off")
        self._groups = Groups.of(model, risk)
        (weights,) = self._groups.split(flows.probability[None].clip(1e-300))
        self._within = weights / weights.sum(axis=1, keepdims=True)  # (group, member)
        mean = np.tile(weights.sum(axis=1) * (risk is None), (periods, 1))
        self._stocked = add_columns(highs, np.zeros((mean.shape[1], model.stocks.amounts)), 0, 1)
        self._routings = add_columns(highs, mean, -np.inf, np.inf)
        self._levels = add_columns(highs, np.zeros((periods, len(chances.rows))), -np.inf, np.inf)
        self._measure = add_columns(highs, np.ones(1 if risk else 0), -np.inf, np.inf)
        self._add_mining_rows()
        add_precedences(highs, partition.arcs(graph))
        self._routing_cuts = Pool(
            self._routings.shape, self._groups.size * len(flows.sides.upper.T)
        )
        self._chance_cuts = Pool(self._levels.shape, chances.kept.shape[2])
        self._risk_cuts = Pool((1, len(self._measure)), len(flows.probability))
        self._solution = np.empty(0)

    def _add_mining_rows(self) -> None:
        sides, (unit, sizes), highs = self._model.sides, self._scale, self._highs
        self._limited = limited = (sides.lower > -FAR) | (sides.upper < FAR)
        gains = np.stack([sides.lowest, -sides.highest]) * sizes / unit
        self._misses = add_columns(highs, gains[:, limited], 0, np.inf)  # shortfalls, excesses
        t, row = np.nonzero(limited)
        matrix = np.zeros((len(t), highs.getNumCol()))
        chance = np.isin(row, self._model.chances.rows)
        matrix[~chance, : self._partition.parts] = (self._usage[t, row] / sizes[row, None])[~chance]
        matrix[
            chance, self._levels[t[chance], self._model.chances.rows.searchsorted(row[chance])]
        ] = 1
        matrix[np.arange(len(t)), self._misses] = [[1], [-1]]
        add_rows(highs, matrix, (sides.lower / sizes)[limited], (sides.upper / sizes)[limited])

    def _hold_measure(self, cuts: Cuts) -> None:
        """The measure is at most the mean of the scenarios' values under each cut's weights."""
        if len(cuts.where):
            matrix = np.zeros((len(cuts.where), self._highs.getNumCol()))
            matrix[:, self._measure] = 1
            matrix[:, self._routings] = -cuts.weights[:, None]
            self._risk_cuts.add(cuts, add_rows(self._highs, matrix, -np.inf, 0.0))

    def _overstated(self, weights: np.ndarray) -> float:
        """By how much the last solution breaks a cut on any risk measure."""
        if not self._risk:
            return 0.0
        mean = self._solution[self._routings].sum(axis=0) @ weights
        return max(float(self._solution[self._measure[0]] - mean), 0.0)

    def add(self, routing: Cuts, chance: Cuts, risk: Cuts) -> None:
        model, (unit, sizes) = self._model, self._scale
        self._hold_measure(risk)
        if len(routing.where):
            sums, constant = (each / unit for each in self._routing_sums(routing))
            held = self._hold(self._routings, routing, self._with_stocks(routing, sums), constant)
            self._routing_cuts.add(routing, held)
        if len(chance.where):
            mean = 1 / chance.weights.shape[1]
            weights = mean + self._caution * (chance.weights - mean)
            columns, own = model.chances.columns, model.chances.rows
            sums = np.array(
                [
                    np.einsum("s,sp->p", cut, self._usage[t, columns[c]]) / sizes[own[c]]
                    for (t, c), cut in zip(chance.where, weights, strict=True)
                ]
            )
            self._chance_cuts.add(chance, self._hold(self._levels, chance, sums, 0.0))

    def _routing_sums(self, cuts: Cuts) -> tuple[np.ndarray, np.ndarray]:
        """The (cut, part) sums and the (cut,) constants, as means over each cut's scenarios."""
        (t, group), size, sides = cuts.where.T, self._groups.size, self._model.flows.sides
        cut, member = np.nonzero(weights := self._within[group])
        prices = cuts.weights.reshape(len(t), size, sides.upper.shape[1])[cut, member]
        where = np.column_stack([t[cut], group[cut] * size + member])
        sums = routing_sums(self._model, self._partition, where, prices)
        constant = dual_value(prices, sides.lower[t[cut]], sides.upper[t[cut]])
        mean = sparse.csr_array((weights[cut, member], (cut, np.arange(len(cut)))))
        return mean @ sums, mean @ constant

    def _with_stocks(self, cuts: Cuts, sums: np.ndarray) -> np.ndarray:
        """Extend (cut, part) sums to the columns of the stocks, which follow the parts."""
        if not self._stocked.size:
            return sums
        stocks, (t, s) = self._model.stocks, cuts.where.T
        net = stocks.gain[t] - np.einsum("cr,crk->ck", cuts.weights, stocks.effect[t])
        wider = np.pad(sums, ((0, 0), (0, self._stocked.size)))
        np.put_along_axis(wider, self._stocked[s], net / self._scale.value, axis=1)
        return wider

    @property
    def stocked(self) -> np.ndarray | None:
        """(scenario, amount) the levels of the stocks in the last solution, if there are any."""
        return self._solution[self._stocked].clip(0, 1) if self._stocked.size else None

    def _hold(
        self, columns: np.ndarray, cuts: Cuts, sums: np.ndarray, constant: np.ndarray | float
    ) -> np.ndarray:
        """Keep each cut's column at or below its (cut, part) sums of the parts, plus a constant."""
        count, parts = sums.shape
        entries = np.ones(count), (np.arange(count), columns[tuple(cuts.where.T)] - parts)
        own = sparse.csr_array(entries, shape=(count, columns.max() + 1 - parts))
        return add_rows(
            self._highs, sparse.hstack([sparse.csr_array(-sums), own]), -np.inf, constant
        )

    def cuts_against(self, valuation: Valuation, slack: float) -> AllCuts | None:
        """Cuts that the last solution breaks, unless it overstates its value by under `slack`."""
        model, (unit, sizes), rows = self._model, self._scale, self._model.chances.rows
        groups, likely = self._groups, np.maximum(valuation.probability, model.flows.probability)
        routed = self._solution[self._routings] * unit
        routed -= (groups.split(valuation.routing_value) * self._within).sum(axis=2)
        routed *= groups.split(likely[None]).sum(axis=2)
        assumed = np.minimum(self._solution[self._levels] * sizes[rows], model.sides.lower[:, rows])
        missed = (assumed - valuation.totals[:, rows]).clip(0) * -model.sides.lowest[:, rows]
        least = max(0.1 * slack / max(routed.size + missed.size, 1), 1e-9 * unit)
        measured = self._overstated(valuation.probability) * unit
        if (
            routed.sum() + missed.sum() + measured <= slack
            or max(routed.max(initial=0), missed.max(initial=0), measured) <= least
        ):
            return None
        tangents = model.chances.tangents(valuation.totals)
        return (
            groups.cuts_at(valuation.routed.prices, routed > least),
            cuts_at(tangents, missed > least),
            risk_cut(valuation.probability, measured > least),
        )

    def solve(self) -> np.ndarray:
        """Each part's level. Cuts on a risk measure need no routing, and so are added here."""
        self._optimise()
        rounds = itertools.count()
        while self._risk and next(rounds) < RISK_ROUNDS:
            values = self._solution[self._routings].sum(axis=0)
            weights = self._risk.weights(values, self._risk_cuts.weights)
            if self._overstated(weights) <= 1e-6 * max(abs(weights @ values), 1):
                break
            self._hold_measure(risk_cut(weights))
            self._optimise()
        return self._solution[: self._partition.parts].clip(0, 1)

    def _optimise(self) -> None:
        optimise(self._highs)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            self._highs.setOptionValue("presolve", "on")
            optimise(self._highs)
        solution = self._highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            raise PithedgeError("HiGHS failed on the master LP; look for extreme prices or limits")
        self._solution = np.array(solution.col_value)

    def bound_parts(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self._highs.changeColsBounds(len(lower), np.arange(len(lower)), lower, upper)

    def forbid_misses(self, rows: Rows) -> None:
        """Allow no miss of the sides that are hard in these mining rows."""
        columns = self._misses[
            np.isinf([rows.shortfall_price, rows.excess_price])[:, self._limited]
        ]
        self._highs.changeColsBounds(len(columns), columns, *np.zeros((2, len(columns))))

    def solve_whole(
        self, start: np.ndarray, nodes: int, gap: float, deadline: Deadline
    ) -> tuple[np.ndarray, float] | None:
        """As `solve`, with levels of 0 or 1 and from the levels `start`. Also gives a bound."""
        if not optimise_whole(self._highs, start, nodes, gap, deadline):
            return None
        self._solution = np.array(self._highs.getSolution().col_value)
        bound = self._highs.getInfo().mip_dual_bound * self._scale.value
        return self._solution[: len(start)] > 0.5, bound

    def duals(self) -> tuple[Prices, AllCuts]:
        """The prices of the rows, and the cuts that have been of use lately."""
        model, (unit, sizes) = self._model, self._scale
        sides, flows, chances = model.sides, model.flows, model.chances
        dual, mining = np.array(self._highs.getSolution().row_dual), np.zeros_like(sides.upper)
        mining[self._limited] = dual[: np.count_nonzero(self._limited)]
        mining = (mining * unit / sizes).clip(sides.lowest, sides.highest)
        routing, routing_cuts = self._routing_cuts.mixed(dual)
        weights, chance_cuts = self._chance_cuts.mixed(dual)
        if len(chances.rows):
            own = mining[:, chances.rows] * (weights != 0).any(axis=2)
            mining[:, chances.rows] = own
            mining[:, chances.columns] = own[:, :, None] * (weights - 1 / weights.shape[2])
        worst, risk_cuts = self._risk_cuts.mixed(dual)
        probability = worst[0, 0] if self._risk else flows.probability
        lowest, highest = flows.sides.lowest[:, None], flows.sides.highest[:, None]
        routing = self._groups.prices(routing).clip(lowest, highest)
        return Prices(mining, routing, probability), (routing_cuts, chance_cuts, risk_cuts)
