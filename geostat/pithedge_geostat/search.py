"""The moving neighbourhood: the nearest samples in an ellipsoid, with only a few from each hole."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge_geostat.errors import DataError
from pithedge_geostat.variogram import Axes, Variogram, three_lengths


@dataclass(frozen=True)
class Search:
    """Use the nearest `samples`, and at most `per_hole` from one hole.

    With `ranges`, samples must lie in that ellipsoid, which also measures nearness. Without, the
    variogram's anisotropy measures it and there is no limit. `axes` default to the variogram's.
    """

    samples: int = 32
    per_hole: int | None = 6
    ranges: Sequence[float] | float | None = None
    axes: Axes | None = None

    def __post_init__(self) -> None:
        if self.samples < 1 or (self.per_hole is not None and self.per_hole < 1):
            raise DataError("a search needs at least 1 sample, and at least 1 for each hole")


class _Tree(NamedTuple):
    """A complete k-d tree. Node n has children 2n and 2n + 1; the root is 1."""

    points: np.ndarray  # (sample, 3) in leaf order, scaled so that the ellipsoid is a sphere
    holes: np.ndarray  # (sample,)
    keys: np.ndarray  # (sample,) by which a target may bar samples
    boxes: np.ndarray  # (node, 2, 3) lowest and highest corners
    starts: np.ndarray  # (leaf + 1,) where each leaf's samples begin


class Neighbourhood:
    """A search prepared on one set of samples."""

    def __init__(
        self,
        xyz: np.ndarray,
        holes: np.ndarray,
        search: Search,
        variogram: Variogram,
        keys: np.ndarray | None = None,
    ) -> None:
        if search.ranges is None:
            logs = np.log([part.ranges for part in variogram.structures])
            shares = [part.sill for part in variogram.structures]
            ranges, self._limit = np.exp(np.average(logs, axis=0, weights=shares)), np.inf
        else:
            ranges, self._limit = np.array(three_lengths(search.ranges, "ranges")), 1 + 1e-12
        self._scaling = ((search.axes or variogram.axes).vectors / ranges[:, None]).T
        self._centre = xyz[0]
        self._per_hole = search.per_hole or len(xyz)
        self._size = min(search.samples, int(np.minimum(np.bincount(holes), self._per_hole).sum()))
        points = self._scaled(xyz)
        self._order, boxes, starts = _split(points)
        keys = holes if keys is None else keys
        order = self._order
        self._tree = _Tree(points[order], holes[order], keys[order], boxes, starts)

    def around(
        self, centres: np.ndarray, barred: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """(target, slot) sample numbers, nearest first, and (target,) how many slots are filled.

        `barred` (target, 2) shuts out the samples whose key is in that half-open interval.
        """
        found = np.zeros((len(centres), self._size), np.int64)
        counts = np.zeros(len(centres), np.int64)
        barred = np.zeros((len(centres), 2), np.int64) if barred is None else barred
        centres = self._scaled(centres)
        _find_all(self._tree, centres, barred, self._limit, self._per_hole, found, counts)
        return self._order[found], counts

    def _scaled(self, xyz: np.ndarray) -> np.ndarray:
        return np.einsum("pi,ij->pj", xyz - self._centre, self._scaling, order="C")


def _split(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    leaves = 1 << max(int(np.log2(len(points) / 10)), 0)
    starts = np.arange(leaves + 1) * len(points) // leaves
    order, boxes = np.arange(len(points)), np.zeros((2 * leaves, 2, 3))
    nodes = 1
    while nodes <= leaves:
        edges, placed = starts[:: leaves // nodes], points[order]
        low, high = np.minimum.reduceat(placed, edges[:-1]), np.maximum.reduceat(placed, edges[:-1])
        boxes[nodes : 2 * nodes] = np.stack([low, high], axis=1)
        node = np.repeat(np.arange(nodes), np.diff(edges))
        along_widest = placed[np.arange(len(placed)), (high - low).argmax(axis=1)[node]]
        order, nodes = order[np.lexsort((along_widest, node))], 2 * nodes
    return order, boxes, starts


@njit(cache=True, nogil=True, inline="always")
def _gap(boxes: np.ndarray, node: int, x: float, y: float, z: float) -> float:
    dx = max(boxes[node, 0, 0] - x, x - boxes[node, 1, 0], 0.0)
    dy = max(boxes[node, 0, 1] - y, y - boxes[node, 1, 1], 0.0)
    dz = max(boxes[node, 0, 2] - z, z - boxes[node, 1, 2], 0.0)
    return dx * dx + dy * dy + dz * dz


@njit(cache=True, nogil=True, inline="always")
def _distance(points: np.ndarray, sample: int, x: float, y: float, z: float) -> float:
    dx, dy, dz = points[sample, 0] - x, points[sample, 1] - y, points[sample, 2] - z
    return dx * dx + dy * dy + dz * dz


@njit(cache=True, nogil=True)
def _find_all(
    tree: _Tree,
    centres: np.ndarray,
    barred: np.ndarray,
    limit: float,
    per_hole: int,
    found: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Keep the best set so far, sorted by squared distance.

    A nearer sample displaces the farthest of its own hole if that hole is full, else the farthest
    of all. The admissible sets form a matroid, so this finds the best one in any order of visits.
    """
    points, holes, keys, boxes, starts = tree
    size, leaves = found.shape[1], len(starts) - 1
    distances, stack = np.empty(size), np.empty(128, np.int64)
    taken, farthest = np.zeros(len(holes), np.int64), np.empty(len(holes))
    for target in range(len(centres)):
        x, y, z = centres[target, 0], centres[target, 1], centres[target, 2]
        first_barred, end_barred = barred[target, 0], barred[target, 1]
        bound = limit
        if target and counts[target - 1] == size and first_barred == end_barred:
            reach = 0.0  # the last target's set is admissible here too, so it bounds the search
            for slot in range(size):
                reach = max(reach, _distance(points, found[target - 1, slot], x, y, z))
            bound = min(bound, reach * (1 + 1e-12))
        count, depth, stack[0] = 0, 1, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if _gap(boxes, node, x, y, z) > bound:
                continue
            if node < leaves:
                nearer = 2 * node
                nearer += _gap(boxes, nearer + 1, x, y, z) < _gap(boxes, nearer, x, y, z)
                stack[depth], stack[depth + 1] = nearer ^ 1, nearer
                depth += 2
                continue
            for sample in range(starts[node - leaves], starts[node - leaves + 1]):
                distance = _distance(points, sample, x, y, z)
                if distance > bound or first_barred <= keys[sample] < end_barred:
                    continue
                hole, slot = holes[sample], count - 1
                if taken[hole] == per_hole:
                    if distance >= farthest[hole]:
                        continue
                    while holes[found[target, slot]] != hole:
                        slot -= 1
                else:
                    if count == size:
                        taken[holes[found[target, slot]]] -= 1
                    else:
                        slot, count = count, count + 1
                    taken[hole] += 1
                while slot and distances[slot - 1] > distance:
                    distances[slot] = distances[slot - 1]
                    found[target, slot] = found[target, slot - 1]
                    slot -= 1
                distances[slot], found[target, slot] = distance, sample
                if taken[hole] == per_hole:
                    slot = count - 1
                    while holes[found[target, slot]] != hole:
                        slot -= 1
                    farthest[hole] = distances[slot]
                if count == size:
                    bound = distances[size - 1]
        counts[target] = count
        for slot in range(count):
            taken[holes[found[target, slot]]] = 0
