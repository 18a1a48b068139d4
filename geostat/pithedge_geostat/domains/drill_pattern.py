"""How closely each part of the ground is drilled.

The *local spacing* at a sample is its distance to the third nearest other hole. It is measured in
three dimensions, so it widens down a fan, and twinned or wedged holes do not narrow it. A point is
*between holes* if, seen from its nearest sample, there is more drilling behind it.
"""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pithedge_geostat.declustering import spacing
from pithedge_geostat.samples import coordinates, holes

_REACH = 0.75  # local spacings; the middle of a square of holes is 0.71 from each
_INFLUENCE = 0.5  # local spacings: how far a hole's polygon of influence extends
_WIDEST_GAP = 8  # local spacings. Sections lie closer than this, and separate prospects farther
_FEWEST_IN_A_PATTERN = 5  # fewer holes at a wide spacing are scouts, and set no spacing
_STATIONS_A_HOLE = 32  # to find the local spacing
_STATIONS_A_SPACING = 4  # along a hole, which overstates the drill spacing by about 1%
_IN_LINE = 0.95  # the cosine of 18°, more than a hole bends within a few samples
_BATCH = 2_000_000  # neighbours held at once


class DrillPattern:
    """The holes that some samples come from. All points are (point, 3)."""

    def __init__(self, samples: pd.DataFrame) -> None:
        self._xyz = coordinates(samples)
        self._tree = KDTree(self._xyz)
        self._hole = _holes_or_strings(samples, self._tree)
        self.overall_spacing = spacing(samples)

    @cached_property
    def local_spacing(self) -> np.ndarray:
        """(sample,) never so wide that the reach exceeds the overall spacing."""
        length = self._by_hole(self._along, "max")
        stations = self._stations(length / _STATIONS_A_HOLE)
        third = self._nearest_holes(self._xyz[stations], stations, 4)[:, 3]  # its own is first
        widest = np.sort(pd.Series(third).groupby(self._hole[stations]).max())[::-1]
        shared = widest[min(_FEWEST_IN_A_PATTERN - 1, len(widest) // 2)]
        third = third.clip(max=min(shared, self.overall_spacing / _REACH))
        return third[KDTree(self._xyz[stations]).query(self._xyz)[1]]

    @property
    def reach(self) -> np.ndarray:
        """(sample,) how far each speaks for ground that has no drilling behind it."""
        return _REACH * self.local_spacing

    def distance(self, points: np.ndarray) -> np.ndarray:
        """(point,) to the nearest sample."""
        return self._tree.query(points)[0]

    def informs(self, points: np.ndarray) -> np.ndarray:
        """(point,) whether it is within its nearest sample's reach, or between holes."""
        return self._covers(points, _REACH, self.overall_spacing)

    def extrapolates(self, points: np.ndarray) -> np.ndarray:
        """(point,) whether it is over half the local spacing out, and not between holes."""
        return ~self._covers(points, _INFLUENCE, np.inf)

    def drill_spacing(self, points: np.ndarray) -> np.ndarray:
        """(point,) by the three-hole rule: √2 times the mean distance to the three nearest holes.

        Within a square pattern, that is about the side of the square. It is infinite if there are
        fewer than three holes.
        """
        step = self._by_hole(self.local_spacing, "median") / _STATIONS_A_SPACING
        return np.sqrt(2) * self._nearest_holes(points, self._stations(step), 3).mean(axis=1)

    def _covers(self, points: np.ndarray, spacings: float, farthest: float) -> np.ndarray:
        distance, nearest = self._tree.query(points, distance_upper_bound=farthest)
        covered = np.isfinite(distance)
        out = np.flatnonzero(covered)
        out = out[distance[out] > spacings * self.local_spacing[nearest[out]]]
        covered[out] = self._between_holes(points[out], nearest[out])
        return covered

    def _between_holes(self, points: np.ndarray, nearest: np.ndarray) -> np.ndarray:
        """Looks past each point for a sample, in ever larger balls that fill a cone of 30°."""
        found, local = np.zeros(len(points), dtype=bool), self.local_spacing
        start, left = self._xyz[nearest], np.arange(len(points))
        ahead = 2 * (points - start)
        while len(left):
            radius = np.linalg.norm(ahead[left], axis=1) / 2
            possible = radius <= _WIDEST_GAP * local.max()
            left, radius = left[possible], radius[possible]
            miss, other = self._tree.query(start[left] + ahead[left])
            gap = np.linalg.norm(self._xyz[other] - start[left], axis=1)
            widest = _WIDEST_GAP * np.maximum(local[nearest[left]], local[other])
            found[left] = (miss <= radius) & (gap <= widest)
            left = left[~found[left]]
            ahead[left] *= 1.5
        return found

    @cached_property
    def _along(self) -> np.ndarray:
        """(sample,) the distance from one end of its hole."""
        middle = pd.DataFrame(self._xyz).groupby(self._hole).transform("mean").to_numpy()
        outward = pd.Series(np.linalg.norm(self._xyz - middle, axis=1).round(6))
        end = outward.groupby(self._hole).idxmax().to_numpy()[self._hole]
        return np.linalg.norm(self._xyz - self._xyz[end], axis=1)

    def _by_hole(self, values: np.ndarray, statistic: str) -> np.ndarray:
        return pd.Series(values).groupby(self._hole).transform(statistic).to_numpy()

    def _stations(self, step: np.ndarray) -> np.ndarray:
        """The samples that stand for their holes: both ends, and one in each `step` between."""
        along = pd.Series(self._along)
        stretch = np.floor(self._along / step.clip(1e-9) + 1e-6)
        first = along.groupby([self._hole, stretch]).idxmin()
        return np.union1d(first, along.groupby(self._hole).idxmax())

    def _nearest_holes(self, points: np.ndarray, stations: np.ndarray, count: int) -> np.ndarray:
        """(point, count) the distances to so many different holes, nearest first."""
        tree, hole = KDTree(self._xyz[stations]), self._hole[stations]
        distances = np.full((len(points), count), np.inf)
        count, left, wanted = min(count, hole.max() + 1), np.arange(len(points)), 5 * count
        while len(left):
            ranks = np.arange(min(wanted, len(stations))) + 1
            for batch in np.array_split(left, len(left) * len(ranks) // _BATCH + 1):
                apart, station = tree.query(points[batch], ranks)
                owner, rows = hole[station], np.arange(len(batch))
                for place in range(count):
                    first = apart.argmin(axis=1)
                    distances[batch, place] = apart[rows, first]
                    apart[owner == owner[rows, first, None]] = np.inf
            left, wanted = left[np.isinf(distances[left, count - 1])], 3 * wanted
        return distances


def _holes_or_strings(samples: pd.DataFrame, tree: KDTree) -> np.ndarray:
    """(sample,) numbers from 0. Samples that name no hole, and lie in line, are taken for one."""
    hole = holes(samples)
    alone = np.bincount(hole)[hole] == 1
    if alone.sum() < 5:
        return hole
    own = np.flatnonzero(alone)
    apart, others = tree.query(tree.data[own], [2, 3, 4, 5])
    towards = (tree.data[others] - tree.data[own, None]) / apart[:, :, None].clip(1e-12)
    in_line = (np.abs(np.einsum("pnc,pc->pn", towards, towards[:, 0])) > _IN_LINE).all(axis=1)
    in_line &= alone[others].all(axis=1)
    ends = np.repeat(hole[own[in_line]], 4), hole[others[in_line]].ravel()
    links = coo_array((np.ones(len(ends[0])), ends), shape=(hole.max() + 1,) * 2)
    return connected_components(links, directed=False)[1][hole]
