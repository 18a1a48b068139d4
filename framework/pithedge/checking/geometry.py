"""The shape of a schedule: its slivers, its working areas and how fast it sinks."""

import numpy as np
from scipy import ndimage

from pithedge.mine.mine import Mine
from pithedge.mine.rules import Width, square

AIR = -1


def period_grid(period: np.ndarray, mine: Mine) -> np.ndarray:
    """(x, y, z) each cell's period, 0 where it is never mined, or AIR."""
    cells, standing = mine.blocks.cells, mine.standing
    grid = np.full(cells.max(axis=0) + 1, AIR, dtype=np.int16)
    grid[tuple(cells[standing].T)] = period[standing]
    return grid


def slivers(period: np.ndarray, mine: Mine, width: Width) -> np.ndarray:
    """(block,) a mask of the mined blocks that lack the room. Beyond the model there is air."""
    grid, cells = period_grid(period, mine), tuple(mine.blocks.cells.T)
    found = np.zeros(len(period), dtype=bool)
    for t in np.unique(period[period > 0]):
        for length, first in ((width.working, t), (width.bottom, 1)):
            if length is not None:
                clear = (grid == AIR) | ((grid >= first) & (grid <= t))
                found |= (period == t) & ~_in_squares(clear, square(length, mine.blocks.size))[
                    cells
                ]
    return found


def sliver_share(period: np.ndarray, mine: Mine, width: Width) -> float:
    mined = mine.blocks.tonnes[period > 0].sum()
    return float(mine.blocks.tonnes[slivers(period, mine, width)].sum() / mined) if mined else 0.0


def working_areas(period: np.ndarray, mine: Mine) -> np.ndarray:
    """(period,) the groups of each one's blocks that do not touch, even at a corner."""
    grid, touching = period_grid(period, mine), np.ones((3, 3, 3), dtype=bool)
    return np.array([ndimage.label(grid == t + 1, touching)[1] for t in range(mine.periods)])


def sunk_too_fast(period: np.ndarray, mine: Mine, benches: int) -> np.ndarray:
    """(block,) a mask of those mined in the same period as the block so many benches above."""
    grid = period_grid(period, mine)
    alike = np.zeros(grid.shape, dtype=bool)
    alike[:, :, :-benches] = grid[:, :, :-benches] == grid[:, :, benches:]
    return alike[tuple(mine.blocks.cells.T)] & (period > 0)


def _in_squares(clear: np.ndarray, sides: tuple[int, int]) -> np.ndarray:
    across, along = sides
    padded = np.pad(clear, ((across, across), (along, along), (0, 0)), constant_values=True)
    opened = ndimage.binary_opening(padded, np.ones((across, along, 1), dtype=bool))
    return opened[across:-across, along:-along]
