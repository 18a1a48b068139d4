"""The likelihood of a covariance, one length of core at a time (Stein, Chi and Welty 2004).

The holes are put in an order that spreads them out. Each segment of a hole is predicted, as a
whole, from the nearest samples before it. Early holes are far from their predecessors and speak
for the long lags. Infill holes go where grades were high, which misleads an experimental
variogram; a likelihood conditions on what the driller saw, and is not misled.
"""

from functools import cache

import numpy as np
import pandas as pd

from pithedge_geostat.samples import coordinates, holes
from pithedge_geostat.search import Neighbourhood, Search
from pithedge_geostat.variogram import Variogram
from pithedge_geostat.variography.deviance import Groups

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
        pairs = np.hstack([g[_below_diagonal(len(g))] for g in groups])
        self.lags = xyz[pairs[0]] - xyz[pairs[1]]  # (pair, 3)
        self.groups = Groups(
            np.array([len(group) for group in groups]),
            counts,
            np.concatenate(groups),
            np.ascontiguousarray(self.lags.T),
        )


@cache
def _below_diagonal(size: int) -> np.ndarray:
    return np.array(np.tril_indices(size, -1))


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
