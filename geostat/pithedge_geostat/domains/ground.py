"""Where there is rock, and how much of it the samples can speak for."""

from contextlib import suppress

import numpy as np
import pandas as pd
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import ConvexHull, Delaunay, KDTree, QhullError

from pithedge_geostat.columns import standardised
from pithedge_geostat.errors import DataError
from pithedge_geostat.grid import Grid, Targets
from pithedge_geostat.samples import coordinates

_PAIRS = 2_000_000  # of points and edges that are compared at once


def elevation(surface: pd.DataFrame, xy: np.ndarray) -> np.ndarray:
    """(point,) on the triangulation of the surface's points; outside it, at its nearest edge."""
    xyz = coordinates(standardised(surface, "surface", ["x", "y", "z"]))
    known, wanted = xyz[:, :2] - xyz[0, :2], xy - xyz[0, :2]
    try:
        heights = LinearNDInterpolator(known, xyz[:, 2])(wanted)
    except (QhullError, ValueError):  # the points lie on one line
        heights = np.full(len(wanted), np.nan)
    outside = np.isnan(heights)
    heights[outside] = _nearest_edge(known, xyz[:, 2], wanted[outside])[1]
    return heights


def distance_beyond(surface: pd.DataFrame, xy: np.ndarray) -> np.ndarray:
    """(point,) from the outline of the surface's points in plan, or 0 within it."""
    xyz = coordinates(surface)
    known, wanted = xyz[:, :2] - xyz[0, :2], xy - xyz[0, :2]
    outside, distances = np.ones(len(xy), bool), np.zeros(len(xy))
    with suppress(QhullError):
        outside = Delaunay(known[ConvexHull(known).vertices]).find_simplex(wanted) < 0
    distances[outside] = _nearest_edge(known, xyz[:, 2], wanted[outside])[0]
    return distances


def _nearest_edge(
    known: np.ndarray, heights: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(point,) the distance to the outline of the known points, and the height there."""
    if not len(wanted):
        return np.empty(0), np.empty(0)
    try:
        edges = Delaunay(known).convex_hull
    except (QhullError, ValueError):
        order = np.argsort(known[:, np.ptp(known, axis=0).argmax()], kind="stable")
        edges = np.column_stack([order, np.append(order[1:], order[-1])])
    start, step = known[edges[:, 0]], known[edges[:, 1]] - known[edges[:, 0]]
    squares = np.maximum((step**2).sum(axis=1), 1e-18)
    places, inverse = np.unique(wanted, axis=0, return_inverse=True)
    found = []
    for batch in np.array_split(places, len(places) * len(edges) // _PAIRS + 1):
        offsets = batch[:, None] - start
        along = np.clip((offsets * step).sum(axis=2) / squares, 0, 1)
        distances = np.linalg.norm(offsets - along[..., None] * step, axis=2)
        best = (np.arange(len(batch)), distances.argmin(axis=1))
        first, last = heights[edges[best[1]]].T
        found.append([distances[best], first + along[best] * (last - first)])
    distance, height = np.hstack(found)[:, inverse.ravel()]
    return distance, height


def below_surface(grid: Grid, surface: pd.DataFrame) -> Grid:
    """The blocks whose centroid is in rock."""
    columns = grid.cells[:, 0] + grid.shape[0] * grid.cells[:, 1].astype(np.int64)
    _, first, inverse = np.unique(columns, return_index=True, return_inverse=True)
    heights = elevation(surface, grid.centroids[first, :2])
    keep = grid.centroids[:, 2] <= heights[inverse]
    if not keep.any():
        raise DataError(
            f"the whole grid is in the air: it starts at z = {grid.origin[2]:g}, and the ground is "
            f"no higher than {heights.max():g}; check its origin, which is the lowest corner"
        )
    return grid.where(keep)


def distance_to_samples(samples: pd.DataFrame, targets: Grid | pd.DataFrame) -> np.ndarray:
    """(target,) from each centroid to the nearest sample."""
    return KDTree(coordinates(samples)).query(Targets(targets, samples).centres)[0]
