"""The best use of truly mixed stockpiles from some period on: a pooling problem.

Given the *draw*, the share of each pile that each period reclaims, mixing is linear, and the
routing of all the periods is one LP. It is solved by Dantzig–Wolfe decomposition: a column sends
each block of a period to its best destination at some prices. The draws are improved by successive
linear programming, which finds a local optimum. The first period's contents are known, so its draw
is a variable of the LP itself.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pithedge.risk.stockpiles.contents import PileRouting
from pithedge.solvers.lp.highs import add_columns, add_rows, maximiser, optimise
from pithedge.solvers.routing.sides import sides_of

ROUNDS = 300  # of new columns, in one solve
NEGLIGIBLE = 1e-7  # of the LP's unit, which is the cash of a few of the best blocks
HANDLING = 2e-6  # in that unit, for as many blocks stocked: so nothing is stocked for no gain


class Pooled(NamedTuple):
    """The arrays run from the LP's first period."""

    value: float  # in the LP's unit
    draw: np.ndarray  # (period, pile)
    contents: np.ndarray  # (period + 1, content) at the start of each
    levels: np.ndarray  # (column,) of as many columns as there were


class Column(NamedTuple):
    period: int
    totals: np.ndarray  # (stream,)
    net: np.ndarray | None = None  # (stream,) the worths that made it, if this LP did


class Pooling:
    """Of the blocks in `piles`, only those of the `known` periods are read.

    The other periods must make do with the `columns` given.
    """

    def __init__(
        self,
        piles: PileRouting,
        first: int,
        opening: np.ndarray,
        known: range,
        columns: list[Column],
    ) -> None:
        self._piles, self._first, self._known = piles, first, known
        self.columns: list[Column] = []
        self._added: set[tuple[int, bytes]] = set()
        routing, later = piles.routing, slice(first, None)
        count, (rows, contents) = len(piles.members) - first, piles.held.shape
        self._size, self._unit = piles.size, piles.unit
        own = self._own = piles.stocked @ self._size  # (content,) their scales
        scale = np.abs(routing.coefficient * self._size).max(axis=(0, 2)) + piles.held @ own
        scale = np.where(scale > 0, scale, 1.0)
        handling = HANDLING * self._unit * (piles.stocked / self._size)[piles.tonnes].sum(axis=0)
        self._gain = (routing.worth[later] - handling) / self._unit
        # (period, limit then balance, stream)
        self._effect = np.concatenate(
            [
                routing.coefficient[later] / scale[:, None],
                np.broadcast_to(-piles.stocked / own[:, None], (count, *piles.stocked.shape)),
            ],
            axis=1,
        )

        sides = sides_of(routing.rows)
        highs = self._highs = maximiser(np.empty(0), 0, 0)
        highs.setOptionValue("presolve", "off")
        least = np.where(np.isin(np.arange(contents), piles.tonnes), 0.0, -np.inf)
        prices = np.stack([sides.lowest[later], -sides.highest[later]]) * scale / self._unit
        short, over = add_columns(highs, prices, 0, np.inf)
        gain = routing.worth[later] @ piles.fed * own / self._unit
        self._drawn = add_columns(highs, gain, np.tile(least, count), np.inf)
        start = add_columns(highs, np.zeros((1, contents)), opening / own, opening / own)
        ends = add_columns(highs, np.zeros((count, contents)), np.tile(least, count), np.inf)
        self._held = np.vstack([start, ends])
        self._draws = add_columns(highs, np.zeros((count, len(piles.tonnes))), 0, 1)

        # A period's rows are its limits, its balances, its mix of columns, and its draws.
        height = rows + contents + 1 + contents
        numbers = np.arange(count * height).reshape(count, height)
        self._rows, self._mixing = np.hsplit(numbers, [rows + contents + 1])
        limits, balances = numbers[:, :rows], numbers[:, rows : rows + contents]
        fed = self._effect[:, :rows] @ piles.fed * own
        parts = [
            (limits, short, 1.0),
            (limits, over, -1.0),
            (limits[:, :, None], self._drawn[:, None], fed),
            (limits[:, :, None], ends[:, None], piles.held * own / scale[:, None]),
            (balances, ends, 1.0),
            (balances, self._held[:-1], -1.0),
            (balances, self._drawn, 1.0),
            (self._mixing, self._drawn, 1.0),
            (self._mixing[0], self._draws[0, piles.pile], -opening / own),
        ]
        row, column, entry = map(
            np.concatenate,
            zip(*([a.ravel() for a in np.broadcast_arrays(*part)] for part in parts), strict=True),
        )
        matrix = sparse.csr_array((entry, (row, column)), (numbers.size, highs.getNumCol()))
        matrix.eliminate_zeros()
        lower, upper = np.zeros((2, count, height))
        lower[:, :rows], upper[:, :rows] = (
            side[later] / scale for side in (routing.rows.lower, routing.rows.upper)
        )
        lower[:, rows + contents] = upper[:, rows + contents] = 1
        add_rows(highs, matrix, lower.ravel(), upper.ravel())
        self._fixed = highs.getNumCol()
        self._add([*columns, *(self._priced(t, self._gain[t - first]) for t in known)])

    def improved(self, draw: np.ndarray, steps: int) -> Pooled:
        """The best that is found in so many steps from these (period, pile) draws."""
        best = point = self._solve(draw)
        reach = 1.0
        for _ in range(steps):
            hoped = self._solve(point.draw, point.contents, reach)
            if hoped.value <= best.value + 10 * NEGLIGIBLE * max(abs(hoped.value), 1):
                break
            # A step that overshoots a hard limit is not undone, since the next one corrects it.
            point = self._solve(hoped.draw)
            if point.value > best.value:
                best = point
            else:
                reach = min(reach, np.abs(hoped.draw - best.draw)[1:].max(initial=0)) / 2
        return best

    def shares(self, pooled: Pooled) -> np.ndarray:
        """(block, destination) of the first period's blocks, which must be known."""
        t, routing = self._first, self._piles.routing
        shares = np.zeros((len(self._piles.members[t]), routing.allowed.shape[2]))
        for column, level in zip(self.columns, pooled.levels, strict=False):
            if column.period == t and level > 0 and column.net is not None:
                shares += level * self._piles.shares(t, column.net)
        return shares

    def _solve(
        self, draw: np.ndarray, contents: np.ndarray | None = None, reach: float = 0.0
    ) -> Pooled:
        """With `contents`, draw × contents is linearised there, and a draw may move by `reach`."""
        highs, piles = self._highs, self._piles
        for t in range(1, len(draw)):
            share = draw[t, piles.pile]
            around = 0 * share if contents is None else contents[t] / self._own
            for c, row in enumerate(self._mixing[t].tolist()):
                highs.changeCoeff(row, self._held[t, c], -share[c])
                highs.changeCoeff(row, self._draws[t, piles.pile[c]], -around[c])
                highs.changeRowBounds(row, -share[c] * around[c], -share[c] * around[c])
        free = self._draws[1:].ravel().astype(np.int32)
        ends = ((draw[1:].ravel() + step).clip(0, 1) for step in (-reach, reach))
        highs.changeColsBounds(len(free), free, *ends)
        for _ in range(ROUNDS):
            optimise(highs)
            solution, value = highs.getSolution(), highs.getObjectiveValue()
            duals, fresh = np.array(solution.row_dual)[self._rows], []
            for t in self._known:
                k = t - self._first
                net = self._gain[k] - duals[k, :-1] @ self._effect[k]
                column = self._priced(t, net)
                if column.totals @ net - duals[k, -1] > NEGLIGIBLE:
                    fresh.append(column)
            if not self._add(fresh):
                break
        levels = np.array(solution.col_value)
        held, drawn = levels[self._held], levels[self._drawn][:, piles.tonnes]
        before = held[:-1, piles.tonnes]
        draw = np.divide(drawn, before, out=draw.copy(), where=before > 1e-9).clip(0, 1)
        return Pooled(value, draw, held * self._own, levels[self._fixed :])

    def _priced(self, t: int, net: np.ndarray) -> Column:
        return Column(t, self._piles.totals(t, self._piles.shares(t, net)), net)

    def _add(self, columns: list[Column]) -> int:
        """Give the number of those that are new."""
        fresh = {(c.period, c.totals.tobytes()): c for c in columns}
        columns = [column for key, column in fresh.items() if key not in self._added]
        if not columns:
            return 0
        self._added.update(fresh)
        self.columns += columns
        count, k = len(columns), np.array([column.period for column in columns]) - self._first
        totals = np.array([column.totals for column in columns])
        entries = np.column_stack(
            [np.einsum("crj,cj->cr", self._effect[k], totals), np.ones(count)]
        )
        self._highs.addCols(
            *(count, (self._gain[k] * totals).sum(axis=1), np.zeros(count), np.full(count, np.inf)),
            *(entries.size, np.arange(count) * entries.shape[1], self._rows[k].ravel()),
            entries.ravel(),
        )
        return count
