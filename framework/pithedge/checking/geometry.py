"""The shape of a schedule: its slivers and its working areas."""

import numpy as np
from scipy import ndimage

from pithedge.mine.mine import Mine

AIR = -1


def period_grid(period: np.ndarray, mine: Mine) -> np.ndarray:
    """(x, y, z) each cell's period, 0 where it is never mined, or AIR."""
    cells, standing = mine.blocks.cells, mine.standing
    grid = np.full(cells.max(axis=0) + 1, AIR, dtype=np.int16)
    grid[tuple(cells[standing].T)] = period[standing]
    return grid


def slivers(
    period: np.ndarray, mine: Mine, working: tuple[int, int], bottom: tuple[int, int] = (1, 1)
) -> np.ndarray:
    """(block,) a mask of the mined blocks in no square of those sides. Beyond the model is air."""
    grid, cells = period_grid(period, mine), tuple(mine.blocks.cells.T)
    found = np.zeros(len(period), dtype=bool)
    for t in np.unique(period[period > 0]):
        for sides, first in ((working, t), (bottom, 1)):
            if max(sides) > 1:
                clear = (grid == AIR) | ((grid >= first) & (grid <= t))
                found |= (period == t) & ~_in_squares(clear, sides)[cells]
    return found


def working_areas(period: np.ndarray, mine: Mine) -> np.ndarray:
    """(period,) the groups of each one's blocks that do not touch, even at a corner."""
    grid, touching = period_grid(period, mine), np.ones((3, 3, 3), dtype=bool)
    return np.array([ndimage.label(grid == t + 1, touching)[1] for t in range(mine.periods)])


def _in_squares(clear: np.ndarray, sides: tuple[int, int]) -> np.ndarray:
    across, along = sides
    padded = np.pad(clear, ((across, across), (along, along), (0, 0)), constant_values=True)
    opened = ndimage.binary_opening(padded, np.ones((across, along, 1), dtype=bool))
    return opened[across:-across, along:-along]
