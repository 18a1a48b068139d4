"""Simple and ordinary kriging of points and blocks."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from pithedge_geostat.estimation.system import System
from pithedge_geostat.grid import Grid, Targets
from pithedge_geostat.samples import log, measured
from pithedge_geostat.search import Search
from pithedge_geostat.threads import Mapper, Progress, on_threads, outcomes
from pithedge_geostat.variogram import Variogram

Trend = Callable[[np.ndarray], np.ndarray]  # from points (point, 3) to what is expected there


def no_trend(xyz: np.ndarray, *_: object) -> np.ndarray:
    return np.zeros(())


def krige(
    samples: pd.DataFrame,
    grade: str,
    targets: Grid | pd.DataFrame,
    variogram: Variogram,
    *,
    search: Search | None = None,
    mean: float | None = None,
    trend: Trend | None = None,
    allow_negative: bool = False,
    progress: Progress | None = None,
    mapper: Mapper = on_threads,
) -> xr.Dataset:
    """The `estimate`, its `variance` and the number of `samples` used, for each block or point.

    Kriging is ordinary, or simple about `mean` if that is given. Ordinary kriging gives NaN where
    the search finds nothing. If no sample is negative, a negative estimate is raised to 0 and
    counted in the attribute `negative_estimates`, unless you `allow_negative`.

    A `trend` gives the expected grade at any points (point, 3). What it leaves is kriged.
    """
    samples = measured(samples, [grade])
    places = Targets(targets, samples)
    system = System(samples, variogram, search, ordinary=mean is None)
    values = samples[grade].to_numpy()
    expected = trend or no_trend
    residuals = values - (mean or 0.0) - expected(system.xyz)
    estimate, variance = np.empty(len(places)), np.empty(len(places))
    counts = np.empty(len(places), np.int32)

    def krige_batch(batch: slice) -> tuple[np.ndarray, ...]:
        solution = system.solve(places.centres[batch], places.offsets)
        kriged = solution.apply(residuals) + (mean or 0.0) + expected(places.centres[batch])
        return kriged, solution.variances[:, 0], solution.counts

    label = f"Kriging {grade}"
    for batch, kriged in outcomes(krige_batch, places.batches(), mapper, progress, label):
        estimate[batch], variance[batch], counts[batch] = kriged
    if mean is None:
        estimate[counts == 0] = variance[counts == 0] = np.nan
    negative = 0
    if not allow_negative and values.min() >= 0:
        negative = int((estimate < -1e-9 * values.max()).sum())
        estimate = np.maximum(estimate, 0.0)
    if negative:
        log.info(f"raised {negative:,} negative estimates of {grade} to 0")
    results = {"estimate": estimate, "variance": variance, "samples": counts}
    return places.dataset(
        {name: ("block", column) for name, column in results.items()}, negative_estimates=negative
    )
