"""Evidence for or against a model: cross-validation, accuracy, swaths and grade–tonnage curves."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pithedge_geostat.estimation.kriging import Trend, no_trend
from pithedge_geostat.estimation.system import System
from pithedge_geostat.grid import Grid
from pithedge_geostat.samples import coordinates, measured, weights
from pithedge_geostat.search import Search
from pithedge_geostat.variogram import Variogram

_INTERVALS = np.arange(1, 20) / 20


def cross_validate(
    samples: pd.DataFrame,
    grade: str,
    variogram: Variogram,
    *,
    search: Search | None = None,
    mean: float | None = None,
    trend: Trend | None = None,
) -> pd.DataFrame:
    """The samples, with the `estimate` and `variance` that `krige` gives from the other holes.

    Leaving out one sample at a time would flatter the model, as its neighbours in the hole remain.
    """
    samples = measured(samples, [grade])
    values = samples[grade].to_numpy()
    system = System(samples, variogram, search, ordinary=mean is None)
    expected = (mean or 0.0) + (trend or no_trend)(system.xyz)
    estimate, variance = system.from_other_holes(values - expected)
    estimate += expected
    if values.min() >= 0:
        estimate = np.maximum(estimate, 0.0)
    return samples.assign(estimate=estimate, variance=variance)


def ranks_among(realisations: ArrayLike, truth: ArrayLike) -> np.ndarray:
    """(block,) the truth's place, from 0 to 1, among realisations (realisation, block).

    Ties and the gaps between realisations are split at random, so calibrated ranks are uniform.
    """
    values, truth = np.asarray(realisations), np.asarray(truth)
    below, tied = (values < truth).sum(axis=0), (values == truth).sum(axis=0)
    return (below + np.random.default_rng(0).random(len(truth)) * (tied + 1)) / (len(values) + 1)


def accuracy(ranks: ArrayLike, weights: ArrayLike | None = None) -> pd.DataFrame:
    """For each central `interval` of probability, the share of true values that it `holds`."""
    ranks = np.asarray(ranks, float)
    shares = np.where(np.isnan(ranks), 0.0, 1.0 if weights is None else weights)
    inside = np.abs(ranks - 0.5) <= _INTERVALS[:, None] / 2
    holds = inside @ shares / shares.sum() if shares.any() else np.nan
    return pd.DataFrame({"interval": _INTERVALS, "holds": holds})


def swaths(
    samples: pd.DataFrame, grade: str, grid: Grid, models: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """Mean grades in slices along each `axis`: of the `samples` in the grid, and of each model."""
    samples = samples.dropna(subset=grade)
    owner = grid.level_with(samples).locate(coordinates(samples))
    inside = owner >= 0
    shares, values = weights(samples)[inside], samples[grade].to_numpy()[inside]
    tables = []
    for i, axis in enumerate("xyz"):
        slices = grid.cells[:, i] // -(-grid.shape[i] // 25)
        table = pd.DataFrame({"position": grid.centroids[:, i], **models}).groupby(slices).mean()
        sums = pd.DataFrame({"metal": shares * values, "mass": shares})
        sums = sums.groupby(slices[owner[inside]]).sum()
        table.insert(1, "samples", sums["metal"] / sums["mass"])
        table.insert(0, "axis", axis)
        if grid.shape[i] > 1:
            tables.append(table)
    return pd.concat(tables or [table], ignore_index=True)


def grade_tonnage(grades: ArrayLike, tonnes: ArrayLike, cutoffs: Sequence[float]) -> pd.DataFrame:
    """The `tonnes` at or above each `cutoff`, and their mean `grade`."""
    grades, levels = np.asarray(grades, float), np.sort(cutoffs)
    mass = np.broadcast_to(np.asarray(tonnes, float), grades.shape)
    classes = np.searchsorted(levels, grades, "right")
    above, metal = (
        np.cumsum(np.bincount(classes, amount, len(levels) + 1)[::-1])[::-1][1:]
        for amount in (mass, mass * grades)
    )
    mean = metal / np.where(above > 0, above, np.nan)
    return pd.DataFrame({"cutoff": levels, "tonnes": above, "grade": mean})
