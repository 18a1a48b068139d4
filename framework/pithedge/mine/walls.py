"""How steep a wall can really stand when each block's cone reaches up only so many benches.

Cones stand on one another, so a block also requires rock above its own cone, though less than a
taller cone would hold. The real angle is that of the steepest line from the centre of a block to
the centre of one that it does not require.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numba import njit

# MineLib's cone: 45° on cubes. It is 1.4° out at worst, but published pits rest on it, so it stays.
USUAL_BENCHES, USUAL_BLOCKS = 8, 636
TOLERANCE = 1.0  # degrees by which a wall may be steeper than its angle
_ON_THE_CONE = 1e-7  # degrees within which a centre counts as inside


class Steepest(NamedTuple):
    """In degrees, in the direction where a wall most exceeds its angle."""

    real: float
    asked: float
    azimuth: float


class Wall:
    """One kind of rock's angles by azimuth, on a grid of `shape` (x, y, z) blocks of that `size`.

    Its arrays are (dy, dx), over the columns round a block that its cone can reach in the grid.
    """

    def __init__(
        self,
        angles: Mapping[float, float],
        size: tuple[float, float, float],
        shape: np.ndarray,
        bearing: float,
    ) -> None:
        self.varies = len(set(angles.values())) > 1
        self._height, self._top = size[2], int(shape[2]) - 1
        self._as_minelib = set(angles.values()) == {45} and np.allclose(size, size[2], atol=0)
        reach = self._top * size[2] / np.tan(np.radians(min(angles.values())))
        rx, ry = (int(min(shape[axis] - 1, reach / size[axis] + 1)) for axis in (0, 1))
        dy, dx = np.mgrid[-ry : ry + 1, -rx : rx + 1]
        east, north = dx * size[0], dy * size[1]
        self._distance = np.hypot(east, north)
        self._beside = abs(dx) + abs(dy) == 1  # a cone that misses one leaves a vertical wall
        self._azimuth = (np.degrees(np.arctan2(east, north)) + bearing) % 360
        self._angle = np.interp(self._azimuth, list(angles), list(angles.values()), period=360)
        self._lowest = self._lowest_at(self._angle)

    def cone(self, benches: int | None) -> np.ndarray:
        """(dz, dy, dx) a mask of what a block requires directly, with it at the centre of dz = 0.

        Without `benches`, that is a cone of the usual size and the few blocks higher up without
        which the wall would be too steep. A whole cone so tall would have several times the arcs.
        """
        aimed = benches is None and not self._as_minelib
        benches = min(benches or self._usual_benches(), self._top)
        higher = self._stacked(benches, TOLERANCE if aimed else 90.0)[1] & (self._lowest > benches)
        centre = np.array(higher.shape) // 2
        columns = np.argwhere(higher | (self._lowest <= benches))
        reach = np.abs(columns - centre).max(axis=0, initial=0)
        (south, west), (north, east) = centre - reach, centre + reach + 1
        lowest, higher = (each[south:north, west:east] for each in (self._lowest, higher))
        dz = np.arange(lowest.max(where=higher, initial=benches) + 1)[:, None, None]
        return ((dz >= lowest) & (dz <= benches)) | (higher & (dz == lowest))

    def too_steep(self, benches: int) -> Steepest | None:
        """Where cones of so many benches leave the wall steepest, if that is beyond tolerance."""
        if benches >= self._top or (self._as_minelib and benches >= USUAL_BENCHES):
            return None
        left = self._stacked(benches, 90.0)[0] - 1
        real = np.degrees(np.arctan2(left * self._height, self._distance))
        real[self._beside & (left == self._top) & (real > self._angle + TOLERANCE)] = 90
        worst = np.argmax(real - self._angle)
        found = Steepest(*(float(each.flat[worst]) for each in (real, self._angle, self._azimuth)))
        return found if found.real > found.asked + TOLERANCE else None

    def _usual_benches(self) -> int:
        """A narrow cone is given more, for as long as it holds no more blocks than MineLib's."""
        blocks = np.bincount(self._lowest.ravel(), minlength=self._top + 1).cumsum().cumsum()
        return max(int(np.count_nonzero(blocks <= USUAL_BLOCKS)) - 1, USUAL_BENCHES)

    def _lowest_at(self, angle: np.ndarray) -> np.ndarray:
        """The lowest bench of each column in a cone of that angle; one past the top if none is."""
        rise = self._distance * np.tan(np.radians(angle.clip(max=90) - _ON_THE_CONE))
        return np.ceil(rise / self._height).clip(1, self._top + 1).astype(np.int64)

    def _stacked(self, benches: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """The lowest bench of each column that is required, and a mask of those required directly.

        Above `benches`, only those are that keep the wall within so many degrees of its angle.
        """
        allowed = self._lowest_at(self._angle + tolerance)
        required, direct = np.empty_like(allowed), np.empty(allowed.shape, dtype=bool)
        y, x = np.array(allowed.shape) // 2
        for north, east in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            quarter = np.s_[y::north, x::east]
            required[quarter], direct[quarter] = _stacked_quarter(
                self._lowest[quarter].copy(), allowed[quarter].copy(), benches, self._top
            )
        return required, direct


@njit(cache=True)
def _stacked_quarter(
    lowest: np.ndarray, allowed: np.ndarray, benches: int, top: int
) -> tuple[np.ndarray, np.ndarray]:
    """The block is in the column [0, 0], and paths lead away from it and never turn back.

    `steps` lists the columns required directly. Every other is reached by way of one of those.
    """
    required, direct = np.zeros_like(lowest), np.zeros(lowest.shape, np.bool_)
    steps, count = np.empty((lowest.size, 2), np.int64), 0
    for y in range(lowest.shape[0]):
        for x in range(0 if y else 1, lowest.shape[1]):
            best = top + 1
            for step in range(count):
                j, i = steps[step, 0], steps[step, 1]
                if i <= x:
                    best = min(best, required[j, i] + required[y - j, x - i])
            if best > (lowest[y, x] if lowest[y, x] <= benches else allowed[y, x]):
                best, direct[y, x] = lowest[y, x], True
                steps[count, 0], steps[count, 1] = y, x
                count += 1
            required[y, x] = best
    return required, direct
