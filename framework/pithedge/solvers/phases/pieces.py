"""An LP on pieces of the phases' chains, which no schedule within the phases can beat.

Each chain is cut at *joints*, and a variable is the share of a piece's tonnes that is mined by a
period. Every running total is replaced by a line through the joints that is nowhere below it, or
nowhere above, so that the LP holds for whole blocks. The routing is valued by cuts. Exposure,
widths, links and chance rows are left out.
"""

import numpy as np
from scipy import sparse

from pithedge.problem import Problem
from pithedge.solvers.lp.highs import add_columns, add_precedences, add_rows, maximiser
from pithedge.solvers.phases.cuts import mining_rows_alone, priced, prices_at
from pithedge.solvers.phases.stops import Stops
from pithedge.solvers.reformulate.presolve import usual_value
from pithedge.solvers.routing.valuation import row_sizes

BENCHES, PIECES = 1400, 1400  # the most joints × periods: at the ends of benches, and elsewhere
OVERVALUED = 2e-4  # of the usual value of a period's blocks


class Pieces:
    """`highs` holds the LP, in `unit`s. Its (period, piece) columns `mined` come first."""

    def __init__(self, problem: Problem, grid: np.ndarray, weights: np.ndarray) -> None:
        """`grid` is the prices of the cuts, the likeliest first, and `weights` the scenarios'."""
        assert problem.phasing is not None
        self._problem, self._stops = mining_rows_alone(problem), (stops := Stops(problem))
        periods, first, last = problem.periods, stops.first[:-1], stops.first[1:] - 1
        benches = stops.bench_ends[:: -(-len(stops.bench_ends) * periods // BENCHES)]
        even = np.arange(0, last[-1], -(-last[-1] * periods // PIECES))
        # A piece of one block at each end of a phase makes the lines exact where it is at rest.
        ends = first, np.minimum(first + 1, last), np.maximum(last - 1, first), last
        self._joints = np.unique(np.concatenate([benches, even, *ends]))
        self._real = ~np.isin(self._joints[1:], first)  # the rest lie between two phases
        self._begin, self._end = self._joints[:-1][self._real], self._joints[1:][self._real]
        weight = problem.phasing.weight
        self._along = stops.running(weight[None] / (weight.mean() or 1) + 1e-6)[0]
        self._along += np.searchsorted(first, np.arange(len(self._along)), "right")

        self.phase = stops.phase_at(self._begin)  # (piece,)
        self.is_one_block = self._end - self._begin == 1
        self.size = self._along[self._end] - self._along[self._begin]  # (piece,) in usual blocks
        self.unit, self.highs = usual_value(problem), maximiser(np.empty(0), 0, 1)
        # The objective is the value at the first prices, plus the least that any cut adds to that.
        # What a line overstates at the end of one period is then mostly taken off in the next.
        self._weights, self._base = weights, priced(self._problem, grid[0], weights)[0]
        gain = self._above(-np.diff(self._base, axis=0, append=0) / self.unit)
        self.mined = add_columns(self.highs, gain, 0, 1)
        self._added = add_columns(self.highs, np.ones(periods), -np.inf, np.inf)
        for prices in grid:
            add_rows(self.highs, *self._cut(prices), np.inf)
        self._limit_rows()
        self._keep_order()

    def limit_active(self, most: int) -> np.ndarray:
        """Gives the (period, phase) columns that say whether it is dug."""
        dug = add_columns(self.highs, np.zeros((len(self.mined), self.phase.max() + 1)), 0, 1)
        add_rows(self.highs, sum(map(self._picking, dug.T)), -np.inf, most)
        by = [0, *map(self._picking, self.mined)]
        for t, own in enumerate(dug):
            add_rows(self.highs, by[t + 1] - by[t] - self._picking(own[self.phase]), -np.inf, 0)
        return dug

    def cut_off(self, levels: np.ndarray) -> None:
        """Add cuts in the periods whose routing these (column,) levels overvalue."""
        mined_by = levels[self.mined[:, np.searchsorted(self._end, self._stops.of_block)]]
        matrix, least = self._cut(prices_at(self._problem, mined_by))
        over = least - matrix @ levels > OVERVALUED * self.size.sum() / len(least)
        add_rows(self.highs, matrix[over], least[over], np.inf)

    def periods(self, levels: np.ndarray) -> np.ndarray:
        """(block,) near to these (column,) levels. They need not keep to any rule."""
        stop = self._stops.of_block
        piece = np.searchsorted(self._end, stop)
        place = (stop - 0.5 - self._begin[piece]) / (self._end - self._begin)[piece]
        return (levels[self.mined[:, piece]] < place).sum(axis=0)

    def _cut(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At (period, scenario, row) prices: a row for each period, and the least of each."""
        values, constant = priced(self._problem, prices, self._weights)
        return self._sums(
            (values - self._base) / self.unit, self._added, -1.0
        ), -constant / self.unit

    def _limit_rows(self) -> None:
        rows, shape = self._problem.rows, self._problem.value.shape
        for row, size in enumerate(row_sizes(self._problem)[0]):
            usage = np.broadcast_to(self._problem.usage[:, :, row], shape) / size
            for sign, side, price in (
                (1, rows.lower[:, row], rows.shortfall_price[:, row]),
                (-1, rows.upper[:, row], rows.excess_price[:, row]),
            ):
                hard = np.isinf(price)
                cost = np.where(hard, 0, price) * size / self.unit
                miss = add_columns(self.highs, -cost, 0, np.where(hard, 0, np.inf))
                matrix, kept = self._sums(sign * usage, miss, 1.0), np.isfinite(side)
                add_rows(self.highs, matrix[kept], sign * side[kept] / size - 1e-5, np.inf)

    def _keep_order(self) -> None:
        """A piece waits for the last whole piece that its first block needs, in each phase."""
        mined, follows = self.mined, np.flatnonzero(self._begin[1:] == self._end[:-1])
        pairs = [(mined[:-1], mined[1:]), (mined[:, follows + 1], mined[:, follows])]
        for lag, need in zip(*self._stops.needs(), strict=True):
            for phase, stop in enumerate(need[self._begin + 1].T):
                piece = np.searchsorted(self._end, stop, "right") - 1
                waits = (piece >= 0) & (self.phase[piece] == phase)
                waits &= (self.phase != phase) | bool(lag)
                waits[follows + 1] &= piece[follows + 1] > piece[follows]
                add_rows(self.highs, self._picking(mined[:lag, waits].ravel()), -np.inf, 0)
                pairs += [(mined[lag:, waits], mined[: max(len(mined) - lag, 0), piece[waits]])]
        arcs = np.vstack([np.column_stack([own.ravel(), other.ravel()]) for own, other in pairs])
        add_precedences(self.highs, arcs[arcs[:, 0] != arcs[:, 1]])

    def _picking(self, columns: np.ndarray) -> sparse.sparray:
        return sparse.eye_array(self.highs.getNumCol(), format="csr")[columns]

    def _above(self, amounts: np.ndarray) -> np.ndarray:
        """(period, piece) gains that add up to no less than do these (period, block) amounts."""
        running, joints, along = self._stops.running(amounts), self._joints, self._along
        line = np.array([np.interp(along, along[joints], own[joints]) for own in running])
        over = np.maximum.reduceat(running - line, joints, axis=1)
        lifted = running[:, joints] + np.maximum(over, np.roll(over, 1, axis=1))
        return np.diff(lifted)[:, self._real]

    def _sums(self, amounts: np.ndarray, other: np.ndarray, factor: float) -> np.ndarray:
        """(period, column) at least its sum of the amounts, plus a `factor` of its `other`."""
        matrix, periods = np.zeros((len(other), self.highs.getNumCol())), np.arange(len(other))
        matrix[periods[:, None], self.mined] = self._above(amounts)
        matrix[periods[1:, None], self.mined[:-1]] = self._above(-amounts)[1:]
        matrix[periods, other] = factor
        return matrix
