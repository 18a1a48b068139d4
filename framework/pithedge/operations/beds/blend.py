"""The blending LP without the mining constraints (Posaner 1974, eqs. 45–50 and 69–75).

A column is the share of a block that has been mined by the end of a period. So "untouched until t"
and "mined out by t" are each one bound, as they are in the thesis's single period.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from pithedge.operations.beds.access import Access
from pithedge.operations.beds.beds import Beds
from pithedge.solvers.lp.highs import add_rows, maximiser, optimise


@dataclass(frozen=True, eq=False)
class Blend:
    """Minimise `cost · x + offset`, with `lower ≤ (x, matrix · x) ≤ upper`."""

    column: np.ndarray  # (block, period) or -1 where it cannot be reached in time
    cost: np.ndarray
    offset: float
    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray

    def highs(self) -> highspy.Highs:
        count = len(self.cost)
        highs = maximiser(self.cost, self.lower[:count], self.upper[:count])
        highs.changeObjectiveSense(highspy.ObjSense.kMinimize)
        highs.changeObjectiveOffset(self.offset)
        add_rows(highs, self.matrix, self.lower[count:], self.upper[count:])
        return highs

    def shares(self, highs: highspy.Highs) -> np.ndarray:
        """(block, period) in the solution that `highs` holds."""
        return np.where(self.column >= 0, np.array(highs.getSolution().col_value)[self.column], 0.0)


def solved(highs: highspy.Highs) -> bool:
    optimise(highs)
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def blend(beds: Beds, access: Access, periods: range, before: np.ndarray | None = None) -> Blend:
    """For these `periods`, once the (block,) shares `before` have been mined.

    Leaving out what cannot be reached in time is the thesis's "logical periods", computed.
    """
    before = np.zeros(len(beds.tonnes)) if before is None else before
    production, count = np.asarray(beds.production, dtype=float)[periods], len(periods)
    areas = np.array([beds.machine == name for name in beds.faces])
    least = np.array([beds.by_period(face.min)[periods] for face in beds.faces.values()])
    most = np.array([beds.by_period(face.max)[periods] for face in beds.faces.values()])
    alone = np.minimum(most, production - least.sum(axis=0) + least).clip(0)
    reach = areas.T @ alone.cumsum(axis=1)
    waiting = beds.first_periods[:, None] > np.add(periods, 1)
    left = np.where(waiting, np.inf, (beds.tonnes * (1 - before))[:, None])
    cover = np.column_stack([access.cover(tonnes) for tonnes in left.T])
    live = (cover < reach) & ~waiting | (before > 0)[:, None]
    live &= (beds.tonnes > 0)[:, None]
    block, period = np.nonzero(live)
    column = np.full(live.shape, -1)
    column[live] = np.arange(len(block))

    # Row (block, period) of `step` is the share mined in that period, with `before` in the first.
    later = np.flatnonzero(period + 1 < count)
    step = sparse.eye_array(len(block), format="csr") - sparse.csr_array(
        (np.ones(len(later)), (later + 1, later)), shape=(len(block),) * 2
    )
    first = np.arange(count) == 0

    def total(weights: np.ndarray, unit: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """Each period's sum of weight × tonnes mined, as rows and a constant."""
        entries = (weights * beds.tonnes)[block] / unit[period], (period, np.arange(len(block)))
        rows = sparse.csr_array(entries, shape=(count, len(block))) @ step
        return rows, first * -(weights * beds.tonnes @ before) / unit

    misses = count * len(beds.constituents)
    cost, offset = np.zeros(len(block) + 2 * misses), 0.0
    rows, lower, upper = [], [], []
    for index, (name, limits) in enumerate(beds.constituents.items()):
        grade, constant = total(beds.grades[name], beds.bed_tonnes[periods])
        constant += beds.stacked_share(name)[periods]
        rows.append(grade)
        leanest, richest = beds.window(name)
        lower.append(leanest[periods] - constant)
        upper.append(richest[periods] - constant)
        cost[: len(block)] -= limits.value * grade.sum(axis=0)
        offset -= limits.value * constant.sum()
        prices = cost[len(block) :].reshape(2, -1, count)
        prices[0, index] = beds.by_period(limits.shortfall_cost)[periods]
        prices[1, index] = beds.by_period(limits.excess_cost)[periods]
    everywhere = (areas.sum(axis=0), production, production)
    for area, fewest, greatest in (everywhere, *zip(areas, least, most, strict=True)):
        mined, constant = total(area, production)
        rows.append(mined)
        lower.append(fewest / production - constant)
        upper.append(greatest / production - constant)
    matrix = sparse.vstack([*rows, step[later + 1]])
    miss = sparse.eye_array(matrix.shape[0], misses)
    return Blend(
        column,
        cost,
        offset,
        sparse.csr_array(sparse.hstack([matrix, miss, -miss])),
        np.concatenate([before[block], np.zeros(2 * misses), *lower, np.zeros(len(later))]),
        np.concatenate(
            [np.ones(len(block)), np.full(2 * misses, np.inf), *upper, np.full(len(later), np.inf)]
        ),
    )
