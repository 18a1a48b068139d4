"""Whether samples are too rough for a smooth variogram.

A Gaussian structure with no nugget says that close samples are almost equal. Where they are not,
kriging takes their difference for a steep slope, and its estimates leave the range of the data.
"""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pithedge_geostat.samples import coordinates, measured
from pithedge_geostat.variogram import Variogram

_SMOOTH = 0.01  # the share of the sill, in the nugget and in rough structures, below which it is
_CONTRADICTED = 10  # times the semivariance that the model allows between nearest samples


def missing_nugget(samples: pd.DataFrame, grade: str, variogram: Variogram) -> float:
    """The nugget that the nearest samples call for, or 0 if the model can serve as it is."""
    smooth = sum(part.sill for part in variogram.structures if part.shape == "gaussian")
    samples = measured(samples, [grade])
    xyz, values = coordinates(samples), samples[grade].to_numpy()
    if smooth < (1 - _SMOOTH) * variogram.sill or not np.ptp(values):
        return 0.0
    scaled = xyz @ variogram.scalings[0].T
    nearest = KDTree(scaled).query(scaled, 2)[1][:, 1]
    seen = (values - values[nearest]) ** 2 / 2 * variogram.sill / values.var()
    allowed = np.maximum(variogram(xyz - xyz[nearest]), 1e-12 * variogram.sill)
    return float(seen.mean()) if np.mean(seen / allowed) > _CONTRADICTED else 0.0
