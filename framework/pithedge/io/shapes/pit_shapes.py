"""A pit of whole blocks as a surface, and as outlines of its benches, in the user's coordinates."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from pithedge.io.shapes.shape import Part, lattice_triangles
from pithedge.mine.blocks import Blocks


class PitShapes:
    def __init__(self, blocks: Blocks) -> None:
        sin, cos = np.sin(np.radians(blocks.bearing)), np.cos(np.radians(blocks.bearing))
        edges = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) * np.c_[list(blocks.size)]
        corner = (blocks.centroids - (blocks.cells + 0.5) @ edges).mean(axis=0)
        self.frame = np.vstack([corner, edges])  # a corner of the grid, and a cell's three edges
        self._cells = blocks.cells + np.array([1, 1, 0])  # with a column to spare on each side
        top = np.full(self._cells[:, :2].max(axis=0) + 2, -1)
        np.maximum.at(top, tuple(self._cells[:, :2].T), self._cells[:, 2] + 1)
        self._ground = top[tuple(ndimage.distance_transform_edt(top < 0, return_indices=True)[1])]

    def surface(self, pit: np.ndarray) -> Part:
        """Through the middle of each column's floor, with just the pit's centroids over it."""
        level = self._ground.copy()
        np.minimum.at(level, tuple(self._cells[pit, :2].T), self._cells[pit, 2])
        nodes = np.stack([*(np.indices(level.shape) + 0.5), level], axis=-1)
        return Part(lattice_triangles(self._placed(nodes), level < self._ground), [])

    def outlines(self, pit: np.ndarray) -> Part:
        """At the toe of each bench."""
        lines, cells = [], self._cells[pit]
        for z in np.unique(cells[:, 2]):
            dug = np.zeros(self._ground.shape, dtype=bool)
            dug[tuple(cells[cells[:, 2] == z, :2].T)] = True
            lines += [self._placed(np.insert(loop, 2, z, axis=1)) for loop in _loops(dug)]
        return Part(np.empty((0, 3, 3)), lines)

    def _placed(self, cells: np.ndarray) -> np.ndarray:
        return self.frame[0] + (cells - np.array([1, 1, 0])) @ self.frame[1:]


def _loops(mask: np.ndarray) -> Iterator[np.ndarray]:
    """The (corner, 2) turns of each boundary of a mask that has a margin, with it on the left."""
    onward = defaultdict(list)
    for step, start, beside in (
        ((1, 0), (0, 0), (0, 1)),
        ((0, 1), (1, 0), (-1, 0)),
        ((-1, 0), (1, 1), (0, -1)),
        ((0, -1), (0, 1), (1, 0)),
    ):
        for x, y in (np.argwhere(mask & ~np.roll(mask, beside, axis=(0, 1))) + start).tolist():
            onward[x, y].append((x + step[0], y + step[1]))
    for first in list(onward):
        while onward[first]:
            loop = [onward[first].pop()]
            while loop[-1] != first:
                loop.append(onward[loop[-1]].pop())
            points = np.array(loop)
            bend = np.roll(points, 1, axis=0) + np.roll(points, -1, axis=0) - 2 * points
            yield points[bend.any(axis=1)]
