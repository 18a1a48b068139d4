"""Each block's resource class, by the drill spacing about it.

The limits are the distances at which the variogram has risen by one third and by two thirds, in the
plane of its two longest axes. The nugget and the trend are left out of that.
"""

import logging

import numpy as np
import xarray as xr

from pithedge.mine.blocks import CLASSES
from pithedge_experiments.orebody.estimation import Estimator
from pithedge_experiments.orebody.sampling import Sampling
from pithedge_geostat import Variogram

log = logging.getLogger(__name__)

_RISES = (1 / 3, 2 / 3)


def classify(sampling: Sampling, estimator: Estimator, unit: str) -> dict[str, xr.DataArray]:
    """The variables `class` and `extrapolated`. Far and extrapolated blocks are inferred."""
    given = estimator.config.classes
    if given:
        limits = [given.measured, given.indicated]
    else:
        reaches = [_distances(variogram) for variogram in estimator.ore_variograms()]
        limits = [float(f"{reach:.2g}") for reach in np.min(reaches, axis=0)]
    points = sampling.grid.level_with(sampling.samples).centroids
    outside = sampling.far.copy()
    outside[~outside] = sampling.pattern.extrapolates(points[~outside])
    spacing = np.full(len(points), np.inf)
    spacing[~outside] = sampling.pattern.drill_spacing(points[~outside])
    rule = (
        f"measured up to a drill spacing of {limits[0]:g} {unit}, indicated up to {limits[1]:g} "
        f"{unit}, and inferred beyond that or outside the drilling"
    )
    classes = np.array(CLASSES)[np.searchsorted(limits, spacing.round(6))]
    log.info(f"blocks are {rule}")
    return {
        "class": xr.DataArray(classes, dims="block", attrs={"rule": rule}),
        "extrapolated": xr.DataArray(outside, dims="block"),
    }


def _distances(variogram: Variogram) -> np.ndarray:
    """(rise,) the geometric mean along the two axes that reach farthest."""
    longest = max(max(np.ravel(part.ranges)) for part in variogram.structures)
    lags = np.geomspace(longest / 1e4, longest, 400)
    rises = variogram.continuous(variogram.axes.vectors[:, None] * lags[:, None])
    shares = rises / (variogram.sill - variogram.nugget)
    reaches = np.sort([np.interp(_RISES, share, lags) for share in shares], axis=0)
    return np.sqrt(reaches[1] * reaches[2])
