"""Indicator kriging: the probability of exceeding cut-offs, or of each rock type."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr, ndtri

from pithedge_geostat.errors import DataError
from pithedge_geostat.estimation.kriging import Trend, no_trend
from pithedge_geostat.estimation.system import Solution, System
from pithedge_geostat.grid import Grid, Targets
from pithedge_geostat.samples import by_domain, coordinates, log, measured, weights
from pithedge_geostat.search import Search
from pithedge_geostat.threads import Mapper, Progress, on_threads, outcomes
from pithedge_geostat.variogram import Variogram

_QUANTILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98)


def indicator(samples: pd.DataFrame, grade: str, cutoff: float) -> pd.DataFrame:
    """The samples with a column `indicator`: 1 where the grade reaches the cut-off, else 0."""
    samples = measured(samples, [grade])
    values = samples[grade]
    if cutoff > values.max():
        raise DataError(
            f"the cut-off {cutoff:g} is above every sample of {grade}, of which the highest is "
            f"{values.max():g}; lower it, or check the unit"
        )
    return samples.assign(indicator=(values >= cutoff).astype(float))


def krige_indicators(
    samples: pd.DataFrame,
    grade: str,
    targets: Grid | pd.DataFrame,
    cutoffs: float | Sequence[float],
    variograms: Variogram | Sequence[Variogram],
    *,
    search: Search | None = None,
    trend: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None,
    progress: Progress | None = None,
    mapper: Mapper = on_threads,
) -> xr.Dataset:
    """The `probability` (cutoff, block) that each target's grade reaches each cut-off.

    Give one indicator variogram for all the cut-offs, or one for each. Order relations are
    corrected, and the targets that needed it are counted in the attribute `order_corrections`.

    A block's mean varies less than a sample does. So for blocks, the whole local distribution is
    kriged, at further thresholds, and is then narrowed to the support of the block.

    A `trend` gives the probability (point, threshold) at any points (point, 3) and thresholds.
    """
    wanted = np.atleast_1d(np.asarray(cutoffs, float))
    models = [variograms] * len(wanted) if isinstance(variograms, Variogram) else list(variograms)
    if len(models) != len(wanted):
        raise DataError(f"give 1 variogram or {len(wanted)}, one for each cut-off")
    samples, places = indicator(samples, grade, wanted.max()), Targets(targets, samples)
    values, shares = samples[grade].to_numpy(), weights(samples)
    thresholds = np.unique(wanted)
    if not places.are_points:
        extra = np.quantile(values, _QUANTILES, weights=shares, method="inverted_cdf")
        barren = values[values > values.min()].min(initial=values.max())
        thresholds = np.union1d(thresholds, np.maximum(extra, barren))
    expected = trend or no_trend
    reached = (values[:, None] >= thresholds) - expected(coordinates(samples), thresholds)
    nearest = np.abs(thresholds[:, None] - wanted).argmin(axis=1)
    systems = {m: System(samples, m, search, ordinary=True) for m in dict.fromkeys(models)}
    class_means = _class_means(values, shares, thresholds)
    probability = np.empty((len(wanted), len(places)))

    def krige_batch(batch: slice) -> tuple[np.ndarray, int]:
        centres = places.centres[batch]
        raw, shrink = np.empty((len(centres), len(thresholds))), {}
        for model, system in systems.items():
            solution = system.solve(centres, places.offsets)
            mine = np.array([models[i] == model for i in nearest])
            raw[:, mine] = solution.apply(np.ascontiguousarray(reached[:, mine]))
            shrink[model] = _support_coefficient(solution, system, model, places.offsets)
        raw += expected(centres, thresholds)
        above, found = correct_order(raw), np.empty((len(wanted), len(centres)))
        for row, (cutoff, model) in enumerate(zip(wanted, models, strict=True)):
            if places.are_points:
                found[row] = above[:, np.searchsorted(thresholds, cutoff)]
            else:
                found[row] = block_probability(above, class_means, shrink[model], cutoff)
        found[:, solution.counts == 0] = np.nan
        return found, int((np.abs(above - raw).max(axis=1) > 1e-9).sum())

    corrected, label = 0, f"Indicator kriging {grade}"
    for batch, (found, count) in outcomes(krige_batch, places.batches(), mapper, progress, label):
        probability[:, batch] = found
        corrected += count
    if corrected:
        log.info(f"corrected the order relations of {grade} at {corrected:,} targets")
    order = np.argsort(wanted)
    probability[order] = correct_order(probability[order].T).T
    result = {"probability": (("cutoff", "block"), probability)}
    return places.dataset(result, order_corrections=corrected).assign_coords(cutoff=wanted)


def krige_domains(
    samples: pd.DataFrame,
    targets: Grid | pd.DataFrame,
    variograms: Variogram | Sequence[Variogram],
    *,
    search: Search | None = None,
    trend: Trend | None = None,
    progress: Progress | None = None,
    mapper: Mapper = on_threads,
) -> xr.Dataset:
    """The `probability` (domain, block) of each value of the samples' column `domain`.

    For a block, it is the expected share of its volume. The probabilities are made to lie between
    0 and 1 and to sum to 1. A `trend` gives the probabilities (point, domain) at any points.
    """
    if "domain" not in samples:
        raise DataError("the samples have no column domain; see assign_domains")
    names, places = list(by_domain(samples)), Targets(targets, samples)
    models = [variograms] * len(names) if isinstance(variograms, Variogram) else list(variograms)
    if len(models) != len(names):
        raise DataError(f"give 1 variogram or {len(names)}, one for each of {', '.join(names)}")
    samples = measured(samples.dropna(subset="domain").assign(indicator=0.0), ["indicator"])
    inside = (samples["domain"].astype(str).to_numpy()[:, None] == np.array(names)).astype(float)
    systems = {m: System(samples, m, search, ordinary=True) for m in dict.fromkeys(models)}
    raw, expected = np.empty((len(places), len(names))), trend or no_trend
    residuals = inside - expected(coordinates(samples))

    def krige_batch(batch: slice) -> np.ndarray:
        found = np.empty((len(places.centres[batch]), len(names)))
        for model, system in systems.items():
            mine = np.array([other == model for other in models])
            solution = system.solve(places.centres[batch], places.offsets)
            found[:, mine] = solution.apply(residuals[:, mine])
        return found + expected(places.centres[batch])

    label = "Indicator kriging domains"
    for batch, found in outcomes(krige_batch, places.batches(), mapper, progress, label):
        raw[batch] = found
    # The trace of the overall proportions decides only where nothing else does.
    shares = np.clip(raw, 0, 1) + 1e-12 * (weights(samples) @ inside)
    shares /= shares.sum(axis=1, keepdims=True)
    corrected = int((np.abs(shares - raw).max(axis=1) > 1e-9).sum())
    result = {"probability": (("domain", "block"), shares.T)}
    return places.dataset(result, order_corrections=corrected).assign_coords(domain=names)


def correct_order(above: np.ndarray) -> np.ndarray:
    """(target, threshold) made to fall from 1 to 0: the mean of an upward and a downward pass."""
    above = np.clip(above, 0, 1)
    upward = np.minimum.accumulate(above, axis=1)
    return (upward + np.maximum.accumulate(above[:, ::-1], axis=1)[:, ::-1]) / 2


def block_probability(
    above: np.ndarray, class_means: np.ndarray, r: np.ndarray, cutoff: float
) -> np.ndarray:
    """(target,) by the discrete Gaussian model, applied to each target's own distribution.

    A point's grade is a staircase in a normal score. The block's is that staircase smoothed, as a
    function of the block's score, whose correlation with a point's is `r`. The mean is kept.
    """
    blur = np.sqrt(1 - r * r)[:, None]
    steps, rises = ndtri(1 - above) / blur, np.diff(class_means)
    score = np.zeros(len(above))
    for halving in range(14):
        grade = class_means[0] + ndtr((r * score)[:, None] / blur - steps) @ rises
        score += np.where(grade < cutoff, 3.0, -3.0) / 2**halving
    return np.round(ndtr(-score), 6)


def _support_coefficient(
    solution: Solution, system: System, model: Variogram, offsets: np.ndarray
) -> np.ndarray:
    """(target,) the root of the block's share of the uncertainty about a point within it."""
    block = solution.variances[:, 0]
    within = model.sill - system.variance_of_mean(offsets)
    return np.sqrt(np.clip(block / np.maximum(block + within, 1e-300), 1e-4, 1 - 1e-6))


def _class_means(values: np.ndarray, shares: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """(threshold + 1,) the declustered mean between thresholds. An empty class has its edge."""
    classes, count = np.searchsorted(thresholds, values, "right"), len(thresholds) + 1
    mass = np.bincount(classes, shares, count)
    means = np.bincount(classes, shares * values, count) / np.maximum(mass, 1e-300)
    return np.where(mass > 0, means, np.append(thresholds[0], thresholds))
