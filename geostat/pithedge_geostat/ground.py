"""Where there is rock, and how much of it the samples can speak for."""

import numpy as np
import pandas as pd
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree, QhullError

from pithedge_geostat.columns import standardised
from pithedge_geostat.errors import DataError
from pithedge_geostat.grid import Grid, Targets
from pithedge_geostat.samples import coordinates


def elevation(surface: pd.DataFrame, xy: np.ndarray) -> np.ndarray:
    """(point,) on the triangulation of the surface's points; outside it, that of the nearest."""
    xyz = coordinates(standardised(surface, "surface", ["x", "y", "z"]))
    known, wanted = xyz[:, :2] - xyz[0, :2], xy - xyz[0, :2]
    nearest = xyz[KDTree(known).query(wanted)[1], 2]
    try:
        heights = LinearNDInterpolator(known, xyz[:, 2])(wanted)
    except (QhullError, ValueError):  # the points lie on one line
        return nearest
    return np.where(np.isnan(heights), nearest, heights)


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
