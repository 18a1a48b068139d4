"""The count of slivers, kept up to date as single blocks change period.

A square is named by its lowest cell. For each kind of width and each period, `lacking` counts its
cells that are not yet clear. A block's `cover` is the number of clear squares, of its own period,
that hold it. Cells are numbered along x, then y, then z.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.problem import Widths

AIR, OTHER_ROCK = -1, -2
WORKING, BOTTOM = 0, 1


class Squares(NamedTuple):
    block_at: np.ndarray  # (cell,)
    cell: np.ndarray  # (block,)
    weight: np.ndarray  # (block,)
    stride: int  # from one y to the next
    sides: np.ndarray  # (kind, 2) along y and x
    kinds: np.ndarray  # those that are asked for
    lacking: np.ndarray  # (kind, period, cell)
    cover: np.ndarray  # (kind, block)


def nothing_mined(widths: Widths | None, blocks: int, periods: int) -> Squares:
    """Without widths it has no kinds."""
    if widths is None:
        cells = np.tile([0, 1, 1], (blocks, 1))
        widths = Widths("", np.ones((1, 3, 3), bool), cells, np.ones(blocks), (1, 1), (1, 1), 0.0)
    sides = np.array([widths.working, widths.bottom])
    margin = np.array([0, *(sides.max(axis=0) - 1).clip(1)])
    low, high = widths.cells.min(axis=0) - margin, widths.cells.max(axis=0) + margin + 1
    grid = widths.grid(np.arange(blocks), OTHER_ROCK, AIR)[tuple(map(slice, low, high))]
    rock, lacking = (grid != AIR).ravel(), np.zeros((2, 1, grid.size), np.uint8)
    for kind, side in enumerate(sides):
        for dy, dx in np.ndindex(*side):
            lacking[kind] += np.roll(rock, -(dy * grid.shape[2] + dx))
    return Squares(
        block_at=grid.flatten(),
        cell=np.ravel_multi_index((widths.cells - low).T, grid.shape),
        weight=np.ascontiguousarray(widths.weight, dtype=float),
        stride=grid.shape[2],
        sides=sides,
        kinds=np.flatnonzero(sides.max(axis=1) > 1),
        lacking=np.repeat(lacking, periods, axis=1),
        cover=np.zeros((2, blocks), np.uint8),
    )


def sliver_mask(widths: Widths, period: np.ndarray, periods: int) -> np.ndarray:
    squares = nothing_mined(widths, len(period), periods)
    _mine_all(squares, np.full(len(period), periods, np.int32), period.astype(np.int32))
    return (squares.cover[squares.kinds] == 0).any(axis=0) & (period < periods)


@njit(cache=True, nogil=True, _nrt=False)
def _mine_all(squares: Squares, period: np.ndarray, wanted: np.ndarray) -> None:
    for block in range(len(period)):
        recount(squares, period, block, wanted[block])
        period[block] = wanted[block]


@njit(cache=True, _nrt=False, forceinline=True)
def recount(squares: Squares, period: np.ndarray, block: int, new: int) -> float:
    """Before a block takes a new period. Gives the gain in the slivers' weight, kind by kind."""
    old, never, gained = period[block], squares.lacking.shape[1], 0.0
    for kind in squares.kinds if new != old else squares.kinds[:0]:
        if old < never and squares.cover[kind, block] == 0:
            gained -= squares.weight[block]
        if kind == WORKING:
            if old < never:
                gained += _tally(squares, period, kind, old, block, 1)
            if new < never:
                gained += _tally(squares, period, kind, new, block, -1)
        else:
            for t in range(min(old, new), max(old, new)):
                gained += _tally(squares, period, kind, t, block, 1 if new > old else -1)
        if new < never:
            cover = 0
            for dy in range(squares.sides[kind, 0]):
                for dx in range(squares.sides[kind, 1]):
                    square = np.uint64(squares.cell[block] - dy * squares.stride - dx)
                    cover += squares.lacking[np.uint64(kind), np.uint64(new), square] == 0
            squares.cover[kind, block] = cover
            gained += 0.0 if cover else squares.weight[block]
    return gained


@njit(cache=True, _nrt=False, forceinline=True)
def _tally(squares: Squares, period: np.ndarray, kind: int, t: int, block: int, more: int) -> float:
    """Have one cell `more` lacking in each of period t's squares around a block."""
    lacking, cover, gained = squares.lacking[kind, t], squares.cover[kind], 0.0
    rows, columns = squares.sides[kind, 0], squares.sides[kind, 1]
    for dy in range(rows):
        for dx in range(columns):
            square = squares.cell[block] - dy * squares.stride - dx
            was = lacking[np.uint64(square)]
            lacking[np.uint64(square)] = was + more
            if was != 0 and was + more != 0:
                continue
            for y in range(rows):
                for x in range(columns):
                    other = squares.block_at[np.uint64(square + y * squares.stride + x)]
                    if other >= 0 and other != block and period[np.uint64(other)] == t:
                        covered = cover[np.uint64(other)]
                        cover[np.uint64(other)] = covered - more
                        if covered == 0 or covered == more:
                            gained += more * squares.weight[np.uint64(other)]
    return gained
