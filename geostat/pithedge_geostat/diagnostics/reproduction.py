"""Whether realisations give back the histogram and the variogram of their samples.

Blocks vary less than samples do, so both are checked on points.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from pithedge_geostat.declustering import spacing
from pithedge_geostat.grid import Grid
from pithedge_geostat.samples import FEWEST_SAMPLES, coordinates, holes, varies, weights
from pithedge_geostat.scores import NormalScores
from pithedge_geostat.simulation.simulator import Simulator
from pithedge_geostat.variography.experimental import experimental_variogram

_POINTS = 4000
_SHARES = (np.arange(100) + 0.5) / 100


class Reproduction(NamedTuple):
    """The `samples`, beside the `lowest`, `mean` and `highest` of the realisations."""

    histogram: pd.DataFrame  # quantiles, by `grade` and `share`
    variogram: pd.DataFrame  # of normal scores, by `grade`, `direction` and `distance`


def reproduction(
    simulator: Simulator,
    grid: Grid,
    realisations: int = 5,
    *,
    seed: int = 0,
    fixed_domains: Sequence[str] | np.ndarray | None = None,
) -> Reproduction:
    """The histogram is that of random points in the grid, against the declustered samples in it.

    The variogram is that of twin holes, drilled half a spacing from the real ones. They have the
    same lags and weights as the samples, and none of their values.
    """
    rng, samples = np.random.default_rng(0), simulator.samples
    grid = grid.level_with(samples)
    scattered = grid.centroids[rng.integers(len(grid), size=_POINTS)]
    scattered = scattered + rng.uniform(-0.5, 0.5, (_POINTS, 3)) * grid.block_size
    if not np.ptp(samples["z"]) and grid.shape[2] == 1:
        scattered[:, 2] = grid.centroids[0, 2]
    hole = holes(samples)
    drilled = samples.iloc[np.argsort(rng.permutation(len(hole))[hole], kind="stable")[:_POINTS]]
    twins = coordinates(drilled) + spacing(samples) * np.array([0.4, 0.3, 0.0])
    xyz = np.vstack([scattered, twins])
    if fixed_domains is not None:
        fixed_domains = np.asarray(fixed_domains)[KDTree(grid.centroids).query(xyz)[1]]
    points = pd.DataFrame(xyz, columns=["x", "y", "z"])
    simulated = simulator.simulate(points, realisations, seed=seed, fixed_domains=fixed_domains)
    histograms, variograms = [], []
    for grade in simulator.grades:
        histograms.append(_quantiles(samples_within(samples, grade, grid), grade, simulated[grade]))
        variograms += _variograms(drilled, grade, simulated[grade].to_numpy()[:, _POINTS:])
    columns = ["grade", "direction", "distance", "pairs", "samples", "lowest", "mean", "highest"]
    variogram = pd.concat(variograms or [pd.DataFrame(columns=columns)], ignore_index=True)
    return Reproduction(pd.concat(histograms, ignore_index=True), variogram[columns])


def samples_within(samples: pd.DataFrame, grade: str, grid: Grid) -> pd.DataFrame:
    """The samples of a grade that lie in the grid's blocks, or all if those are too few."""
    samples = samples.dropna(subset=grade)
    inside = grid.level_with(samples).locate(coordinates(samples)) >= 0
    return samples[inside] if inside.sum() >= FEWEST_SAMPLES else samples


def _quantiles(samples: pd.DataFrame, grade: str, simulated: xr.DataArray) -> pd.DataFrame:
    known = np.quantile(samples[grade], _SHARES, weights=weights(samples), method="inverted_cdf")
    drawn = np.quantile(simulated.to_numpy()[:, :_POINTS], _SHARES, axis=1).T
    return pd.DataFrame({"grade": grade, "share": _SHARES, "samples": known, **_envelope(drawn)})


def _variograms(drilled: pd.DataFrame, grade: str, twins: np.ndarray) -> list[pd.DataFrame]:
    known = drilled[grade].notna().to_numpy()
    drilled, rows = drilled[known], [drilled[grade].to_numpy()[known], *twins[:, known]]
    if len(drilled) < FEWEST_SAMPLES or not varies(drilled[grade]):
        return []
    scores = NormalScores.of(rows[0], weights(drilled))
    rows = [scores.expected(row) for row in rows]
    seen = [experimental_variogram(drilled.assign(score=r), "score") for r in rows if np.ptp(r)]
    tables = []
    for direction, angles in {"north": (0, 0), "east": (90, 0), "down": (0, 90)}.items():
        table, *others = (variogram.along(*angles, tolerance=40) for variogram in seen)
        drawn = np.zeros((len(twins), len(table)))  # twins that are all alike have no variogram
        for row, other in enumerate(others):
            drawn[row] = other["semivariance"]
        table = table.rename(columns={"semivariance": "samples"})
        tables.append(table.assign(grade=grade, direction=direction, **_envelope(drawn)))
    return [table for table in tables if len(table)]


def _envelope(drawn: np.ndarray) -> dict[str, np.ndarray]:
    return {"lowest": drawn.min(axis=0), "mean": drawn.mean(axis=0), "highest": drawn.max(axis=0)}
