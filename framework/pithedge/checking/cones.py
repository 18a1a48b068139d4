"""The slopes, from the geometry of the blocks alone, with none of the arcs that models use."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from pithedge.mine.mine import Mine
from pithedge.mine.slopes import Angle

NEVER = np.iinfo(np.int16).max
# A slope without `benches` has a solid cone of 8 benches, or of as many as hold this many blocks.
LEAST_BENCHES, MOST_BLOCKS = 8, 636


class Cones:
    """The rock over each block of a schedule."""

    def __init__(self, period: np.ndarray, mine: Mine) -> None:
        self._period, self._cells, left = period, mine.blocks.cells, mine.standing
        self._when = np.where(period > 0, period, NEVER).astype(np.int16)
        self._block_at = np.full(self._cells[left].max(axis=0) + 1, -1, dtype=np.int32)
        self._block_at[tuple(self._cells[left].T)] = np.flatnonzero(left)
        angles, self._kind = [mine.slope.angle], np.zeros(len(period), dtype=int)
        for rock, angle in mine.slope.by_rock.items():
            self._kind[mine.blocks.rock == rock] = len(angles)
            angles.append(angle)
        self._cones = [_cone(mine, angle, self._block_at.shape) for angle in angles]

        grid = np.append(self._when, np.int16(0))[self._block_at]
        self._latest = np.zeros(len(period), dtype=np.int16)  # in each block's cone
        for kind, cone in enumerate(self._cones):
            own = left & (self._kind == kind)
            self._latest[own] = _greatest_in(cone, grid)[tuple(self._cells[own].T)]

    @property
    def uncovered(self) -> np.ndarray:
        """(block,) a mask of those mined after period 1, and after all that lies over them."""
        return (self._period > 1) & (self._latest < self._period)

    def undercuts(self) -> Iterator[tuple[int, int]]:
        """Each block that is mined too soon, with the nearest over it that is mined later."""
        for block in np.flatnonzero(self._latest > self._when):
            cone = self._cones[self._kind[block]]
            steps = np.argwhere(cone) - [cone.shape[0] // 2, cone.shape[1] // 2, 0]
            cells = self._cells[block] + steps[np.argsort(steps[:, 2], kind="stable")]
            cells = cells[((cells >= 0) & (cells < self._block_at.shape)).all(axis=1)]
            over = self._block_at[tuple(cells.T)]
            yield int(block), over[(over >= 0) & (self._when[over] > self._when[block])][0]


def _cone(mine: Mine, angle: Angle, shape: tuple[int, ...]) -> np.ndarray:
    """(dx, dy, dz) a mask of the cells in a block's cone, with the block amid dz = 0."""
    slope, (width, length, height) = mine.slope, mine.blocks.size
    dx, dy = np.ogrid[1 - shape[0] : shape[0], 1 - shape[1] : shape[1]]
    if slope.pattern:
        rise = abs(dx) + abs(dy) if slope.pattern == "1:5" else np.maximum(abs(dx), abs(dy))
    else:
        angles = angle if isinstance(angle, Mapping) else {0: angle}
        azimuth = np.degrees(np.arctan2(dx * width, dy * length)) + mine.blocks.bearing
        steepness = np.interp(azimuth, list(angles), list(angles.values()), period=360)
        rise = np.hypot(dx * width, dy * length) * np.tan(np.radians(steepness - 1e-8)) / height
    benches = slope.benches or LEAST_BENCHES
    if not (slope.benches or slope.pattern):
        held = np.cumsum([np.count_nonzero(rise <= dz) for dz in range(1, shape[2])])
        benches = max(benches, int(np.count_nonzero(held <= MOST_BLOCKS)))
    dz = np.arange(min(benches, shape[2] - 1) + 1)
    return (rise[:, :, None] <= dz) & (dz > 0)


def _greatest_in(cone: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """(x, y, z) the greatest value in the cone of each cell, taken one run along x at a time."""
    runs = defaultdict(list)  # length → where each starts
    edges = np.diff(cone.astype(np.int8), axis=0, prepend=0, append=0).transpose(1, 2, 0)
    for (y, z, x), (*_, end) in zip(np.argwhere(edges > 0), np.argwhere(edges < 0), strict=True):
        runs[end - x].append((x - cone.shape[0] // 2, y - cone.shape[1] // 2, z))
    greatest, longest = np.zeros_like(grid), max(runs, default=0)
    margin = np.abs([(0, 0, 0), *(at for each in runs.values() for at in each)]).max(axis=0)
    padded = np.pad(grid, np.column_stack([margin, margin + np.array([longest, 0, 0])]))
    along = padded  # the greatest of so many cells along x
    for length in range(1, longest + 1):
        for start in runs[length]:
            window = tuple(map(slice, margin + start, margin + start + grid.shape))
            np.maximum(greatest, along[window], out=greatest)
        along = np.maximum(along[:-1], padded[length:])
    return greatest
