"""The master LP: the relaxation with one variable for each part of a partition.

Each period and scenario has one more variable, its routing value, which cuts hold down. A cut is a
set of prices on that routing's rows, and so outlives the partition that it was found on.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pithedge.errors import PithedgeError
from pithedge.mine.precedence import Precedence
from pithedge.problem import Rows
from pithedge.solvers.highs import add_precedences, add_rows, maximiser, optimise
from pithedge.solvers.partition import Partition, mining_sums, routing_sums
from pithedge.solvers.pricing import Model, Prices
from pithedge.solvers.sides import rent

BRIEF = 100  # nodes; in a search no longer than this, the following cost more than they bring
BRIEFLY = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


class Cuts(NamedTuple):
    where: np.ndarray  # (cut, 2) period and scenario
    prices: np.ndarray  # (cut, row)
    idle: np.ndarray  # (cut,) masters since it last had a dual

    def plus(self, other: "Cuts") -> "Cuts":
        return Cuts(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


def cuts_at(prices: np.ndarray, chosen: np.ndarray) -> Cuts:
    """Cuts from (period, scenario, row) prices, where the (period, scenario) mask says."""
    where = np.ascontiguousarray(np.argwhere(chosen))
    return Cuts(where, prices[chosen], np.zeros(len(where), dtype=int))


class Master:
    """Columns: the parts, the routing values, then each mining row's shortfall and excess.

    `unit` is one block's usual value and `sizes` its usual usage; the LP is stated in those.
    """

    def __init__(
        self,
        model: Model,
        precedence: Precedence,
        partition: Partition,
        cuts: Cuts,
        unit: float,
        sizes: np.ndarray,
    ) -> None:
        self._model, self._partition, self._unit, self._sizes = model, partition, unit, sizes
        sides, periods = model.sides, len(model.value)
        self._routings = periods * len(model.flows.probability)
        value, usage = mining_sums(model, *partition)
        miss_gain = np.concatenate([sides.lowest * sizes, -sides.highest * sizes]).ravel()
        counts = [partition.parts, self._routings, len(miss_gain)]
        self._highs = maximiser(
            np.concatenate(
                [value / unit, np.tile(model.flows.probability, periods), miss_gain / unit]
            ),
            lower=np.repeat([0.0, -np.inf, 0.0], counts),
            upper=np.repeat([1.0, np.inf, np.inf], counts),
        )
        self._highs.setOptionValue("presolve", "off")
        rows = sides.upper.size
        used = (usage / sizes).swapaxes(1, 2).reshape(rows, partition.parts)
        miss = sparse.eye_array(rows)
        matrix = sparse.hstack([used, sparse.csr_array((rows, self._routings)), miss, -miss])
        add_rows(self._highs, matrix, (sides.lower / sizes).ravel(), (sides.upper / sizes).ravel())
        add_precedences(self._highs, partition.arcs(precedence))
        self._first_cut = self._highs.getNumRow()
        self._cuts = Cuts(*(array[:0] for array in cuts))
        self.add(cuts)

    def add(self, cuts: Cuts) -> None:
        if not len(cuts.where):
            return
        flows, (t, s) = self._model.flows, cuts.where.T
        sums = routing_sums(self._model, *self._partition, cuts.where, cuts.prices)
        own = sparse.csr_array(
            (np.ones(len(t)), (np.arange(len(t)), t * len(flows.probability) + s)),
            shape=(len(t), self._routings),
        )
        constant = rent(cuts.prices, flows.sides.lower[t], flows.sides.upper[t]) / self._unit
        matrix = sparse.hstack([sparse.csr_array(-sums / self._unit), own])
        add_rows(self._highs, matrix, -np.inf, constant)
        self._cuts = self._cuts.plus(cuts)

    def solve(self) -> tuple[np.ndarray, np.ndarray]:
        """Each part's level, and the (period, scenario) routing values that the cuts allow."""
        optimise(self._highs)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            self._highs.setOptionValue("presolve", "on")
            optimise(self._highs)
        solution = self._highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            raise PithedgeError("HiGHS failed on the master LP; look for extreme prices or limits")
        return self._levels()

    def bound_parts(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self._highs.changeColsBounds(len(lower), np.arange(len(lower)), lower, upper)

    def forbid_misses(self, rows: Rows) -> None:
        """Allow no miss of the sides that are hard in these mining rows."""
        hard = np.isinf([rows.shortfall_price, rows.excess_price])
        columns = self._partition.parts + self._routings + np.flatnonzero(hard)
        self._highs.changeColsBounds(len(columns), columns, *np.zeros((2, len(columns))))

    def solve_whole(
        self, start: np.ndarray, nodes: int, gap: float, seconds: float
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """As `solve`, with levels of 0 or 1 and from the levels `start`. Also gives a bound."""
        highs, parts = self._highs, np.arange(self._partition.parts, dtype=np.int32)
        highs.changeColsIntegrality(len(parts), parts, np.ones(len(parts), dtype=np.uint8))
        options: dict[str, str | float] = {
            "presolve": "on",
            "mip_rel_gap": gap,
            "mip_abs_gap": 1e-4,
            "mip_max_nodes": nodes,
            "time_limit": max(seconds, 0.01),
        }
        for option, value in (options | (BRIEFLY if nodes <= BRIEF else {})).items():
            highs.setOptionValue(option, value)
        highs.setSolution(len(parts), parts, start.astype(float))
        optimise(highs)
        if not highs.getSolution().value_valid:
            return (
                start,
                np.full(self._routings, -np.inf).reshape(len(self._model.value), -1),
                np.inf,
            )
        levels, allowed = self._levels()
        return levels > 0.5, allowed, highs.getInfo().mip_dual_bound * self._unit

    def _levels(self) -> tuple[np.ndarray, np.ndarray]:
        columns, parts = np.array(self._highs.getSolution().col_value), self._partition.parts
        allowed = columns[parts : parts + self._routings] * self._unit
        return columns[:parts].clip(0, 1), allowed.reshape(len(self._model.value), -1)

    def duals(self) -> tuple[Prices, Cuts]:
        """The prices of the rows, and the cuts that have been of use lately."""
        sides, flows, cuts = self._model.sides, self._model.flows, self._cuts
        dual = np.array(self._highs.getSolution().row_dual)
        mining = dual[: sides.upper.size].reshape(sides.upper.shape) * self._unit / self._sizes
        weight = np.abs(dual[self._first_cut :])
        shape = len(mining), len(flows.probability)
        mixed, total = np.zeros((*shape, cuts.prices.shape[1])), np.zeros(shape)
        np.add.at(mixed, tuple(cuts.where.T), weight[:, None] * cuts.prices)
        np.add.at(total, tuple(cuts.where.T), weight)
        routing = mixed / np.maximum(total, 1e-300)[:, :, None]
        prices = Prices(
            mining.clip(sides.lowest, sides.highest),
            routing.clip(flows.sides.lowest[:, None], flows.sides.highest[:, None]),
        )
        idle = np.where(weight > 0, 0, cuts.idle + 1)
        return prices, Cuts(*(array[idle < 3] for array in cuts._replace(idle=idle)))
