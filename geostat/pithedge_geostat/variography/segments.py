"""The likelihood of a covariance, one length of core at a time (Stein, Chi and Welty 2004).

The holes are put in an order that spreads them out. Each segment of a hole is predicted, as a
whole, from the nearest samples before it. Early holes are far from their predecessors and speak
for the long lags. Infill holes go where grades were high, which misleads an experimental
variogram; a likelihood conditions on what the driller saw, and is not misled.
"""

import numpy as np
import pandas as pd
from numba import njit

from pithedge_geostat.samples import coordinates, holes
from pithedge_geostat.search import Neighbourhood, Search
from pithedge_geostat.variogram import Variogram

_SEGMENT = 12  # samples
_GIVEN = Search(samples=48, per_hole=14)
_OFF_CENTRE = 1e-5 * np.sqrt([2, 3, 5])  # so that no two samples of a regular pattern are as near
_MOST_PAIRS = 220_000  # beyond this, segments are left out evenly, which bounds the time


class Segments:
    """`guide` measures which samples are near. A pair is two samples in one segment's group."""

    def __init__(self, samples: pd.DataFrame, guide: Variogram) -> None:
        xyz, hole = coordinates(samples), holes(samples)
        segment = _segment_numbers(xyz, hole)
        parts = list(pd.Series(segment).groupby(segment).indices.values())
        size = len(xyz) / len(parts)
        search = _GIVEN if size > 3 else Search(24, None)
        if len(parts) > (most := int(2 * _MOST_PAIRS / (size + search.samples) ** 2)):
            places = np.linspace(0, 1, most) ** 1.5 * (len(parts) - 1)
            parts = [parts[i] for i in np.unique(places.astype(int))]
        centres = np.array([xyz[part].mean(axis=0) for part in parts]) + _OFF_CENTRE
        barred = np.array([[segment[part[0]], len(xyz)] for part in parts])
        near, counts = Neighbourhood(xyz, hole, search, guide, segment).around(centres, barred)
        groups = [np.append(n[:c], part) for n, c, part in zip(near, counts, parts, strict=True)]
        self._given, self._members = counts, np.concatenate(groups)
        self._sizes = np.array([len(group) for group in groups])
        self.pairs = np.hstack([g[np.array(np.tril_indices(len(g), -1))] for g in groups])
        self.lags = xyz[self.pairs[0]] - xyz[self.pairs[1]]  # (pair, 3)
        self.segment = np.repeat(np.arange(len(groups)), self._sizes * (self._sizes - 1) // 2)

    def deviance(
        self, values: np.ndarray, variance: float, covariances: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """Minus the log-likelihood of values (sample,) of mean 0, and its slope in each pair's
        covariance.
        """
        return _deviance(self._sizes, self._given, values[self._members], variance, covariances)


def _segment_numbers(xyz: np.ndarray, hole: np.ndarray) -> np.ndarray:
    """(sample,) numbered by hole, each hole the farthest from those before it, then along it."""
    members = pd.Series(hole).groupby(hole).indices
    centres = np.array([xyz[members[number]].mean(axis=0) for number in range(len(members))])
    segment, count = np.empty(len(xyz), np.int64), 0
    for number in _spread_out(centres):
        inside = members[number]
        along = xyz[inside, np.ptp(xyz[inside], axis=0).argmax()]
        pieces = np.array_split(inside[np.argsort(along)], -(-len(inside) // _SEGMENT))
        for piece in pieces:
            segment[piece], count = count, count + 1
    return segment


def _spread_out(points: np.ndarray, first: int = 500) -> np.ndarray:
    """An order in which each of the `first` is the farthest from those before. Then any order."""
    order = np.random.default_rng(0).permutation(len(points))
    # The factor parts the ties of a regular pattern, so that rounding cannot.
    points, factor = points[order], 1 + 1e-6 * np.linspace(1, 0, len(points))
    gaps, chosen = np.full(len(points), np.inf), [0]
    while len(chosen) < min(first, len(points)):
        gaps = np.minimum(gaps, np.linalg.norm(points - points[chosen[-1]], axis=1))
        gaps[chosen[-1]] = -1.0
        chosen.append(int((gaps * factor).argmax()))
    return np.concatenate([order[chosen], np.delete(order, chosen)])


_kernel = njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})


@_kernel
def _dot(first: np.ndarray, second: np.ndarray, count: int) -> float:
    total = 0.0
    for k in range(np.uint64(count)):
        total += first[k] * second[k]
    return total


@_kernel
def _solve_transposed(lower: np.ndarray, side: np.ndarray, count: int) -> None:
    """Lᵀx = `side`, in place, on the first `count` rows."""
    for i in range(count - 1, -1, -1):
        side[i] /= lower[i, i]
        value = side[i]
        for k in range(np.uint64(i)):
            side[k] -= value * lower[i, k]


@_kernel
def _deviance(
    sizes: np.ndarray,
    given: np.ndarray,
    values: np.ndarray,
    variance: float,
    covariances: np.ndarray,
) -> tuple[float, np.ndarray]:
    """A group is the `given` samples and then the segment, with a covariance matrix LLᵀ.

    Its share is that of the whole group less that of the given samples. With u the rows of L⁻¹
    for the segment, and a and b the inverse covariance times the values, for the whole group and
    for the given ones, the slope in the matrix is (Σuuᵀ − aaᵀ + bbᵀ) / 2.
    """
    most = sizes.max()
    lower, rows, white = np.empty((most, most)), np.empty((most + 2, most)), np.empty(most)
    total, slopes, first, pair = 0.0, np.zeros(len(covariances)), 0, 0
    for group in range(len(sizes)):
        size, known, start = sizes[group], given[group], pair
        for i in range(size):
            for j in range(i):
                lower[i, j] = (covariances[pair] - _dot(lower[i], lower[j], j)) / lower[j, j]
                pair += 1
            lower[i, i] = np.sqrt(max(variance - _dot(lower[i], lower[i], i), 1e-9 * variance))
            white[i] = (values[first + i] - _dot(lower[i], white, i)) / lower[i, i]
        rows[:] = 0.0
        rows[0, :size], rows[1, :known] = white[:size], white[:known]
        for i in range(known, size):
            total += white[i] ** 2 / 2 + np.log(lower[i, i])
            rows[2 + i - known, i] = 1.0
        for number in range(2 + size - known):
            row, sign, at = rows[number], 1.0 if number else -1.0, np.uint64(start)
            _solve_transposed(lower, row, size)
            for i in range(np.uint64(size)):
                factor = sign * row[i]
                for j in range(i):
                    slopes[at + j] += factor * row[j]
                at += i
        first += size
    return total, slopes
