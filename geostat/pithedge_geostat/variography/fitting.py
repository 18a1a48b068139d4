"""Fitting a variogram with no one watching."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pithedge_geostat.samples import measured, require_variation, weights
from pithedge_geostat.scores import CORRELATIONS, NormalScores
from pithedge_geostat.variogram import Axes, Variogram
from pithedge_geostat.variography.curves import Link, best_curve, nearest_curve
from pithedge_geostat.variography.experimental import ExperimentalVariogram, experimental_variogram
from pithedge_geostat.variography.posterior import Posterior

Known = Variogram | Axes | None  # what is given, and so need not be fitted


class Fit(NamedTuple):
    """A variogram, and the evidence for it."""

    variogram: Variogram
    experimental: ExperimentalVariogram
    link: Link = np.asarray
    drift: Variogram | None = None  # if there is a trend; `variogram` is then of what it leaves
    posterior: Posterior | None = None

    def predicted(self, lags: np.ndarray) -> np.ndarray:
        """What the experimental variogram should be at some lags."""
        return self.link(self.variogram(lags) + (self.drift(lags) if self.drift else 0.0))


def fit_variogram(samples: pd.DataFrame, grade: str, *, axes: Axes | None = None) -> Variogram:
    """A nugget and up to two structures, whose total sill is the variance of the samples.

    The `axes` are fitted too, unless they are given.
    """
    samples = measured(samples, [grade])
    return fit_grade(samples, grade, axes, lambda: fit_scores(samples, grade, axes)).variogram


def fit_grade(samples: pd.DataFrame, grade: str, known: Known, of_scores: Callable[[], Fit]) -> Fit:
    """A few rich samples rule a grade's own variogram, so its scores' is fitted and turned back."""
    samples, scores = with_scores(samples, grade)
    if len(scores.values) == 2 or isinstance(known, Variogram):
        return fit_directly(samples, grade, known)
    gaussian = of_scores().variogram
    seen = experimental_variogram(samples, grade, rescale=True)
    curve = _translated(gaussian, link_of(scores.grade_covariances(), 1.0), seen)
    return Fit(curve.with_sill(seen.variance).rounded(), seen)


def fit_directly(samples: pd.DataFrame, column: str, known: Known) -> Fit:
    """For a column with no long tail: an indicator, or scores with no ties."""
    seen = experimental_variogram(samples, column, rescale=True)
    if isinstance(known, Variogram):
        return Fit(known, seen)
    curve = best_curve(seen, lambda semivariance: semivariance * seen.variance, known)
    return Fit(curve.with_sill(seen.variance).rounded(), seen)


def fit_scores(samples: pd.DataFrame, grade: str, known: Known) -> Fit:
    """The variogram of a grade's normal scores, of sill 1, seen through their ties."""
    samples, scores = with_scores(samples, grade)
    expected = scores.expected(samples[grade].to_numpy())
    seen = experimental_variogram(samples.assign(score=expected), "score")
    link = link_of(scores.covariances(scores), scores.variance)
    if isinstance(known, Variogram):
        return Fit(known, seen, lambda semivariance: link(semivariance / known.sill))
    return Fit(best_curve(seen, link, known).rounded(), seen, link)


def scores_behind(samples: pd.DataFrame, grade: str, variogram: Variogram) -> Fit:
    """The variogram that normal scores need if their grades are to have the one given."""
    _, seen, link, *_ = fit_scores(samples, grade, variogram.with_sill(1.0))
    levels = np.linspace(0, 1, 400) ** 2
    of_grades = link_of(with_scores(samples, grade)[1].grade_covariances(), 1.0)(levels)
    curve = _translated(variogram.with_sill(1.0), lambda g: np.interp(g, of_grades, levels), seen)
    return Fit(curve.rounded(), seen, link)


def with_scores(samples: pd.DataFrame, grade: str) -> tuple[pd.DataFrame, NormalScores]:
    samples = measured(samples, [grade])
    require_variation(samples, grade)
    return samples, NormalScores.of(samples[grade].to_numpy(), weights(samples))


def _translated(variogram: Variogram, link: Link, seen: ExperimentalVariogram) -> Variogram:
    """The model of sill 1 that is nearest to another seen through `link`, at the samples' lags."""
    implied = link(variogram(seen.lags)).mean(axis=1)
    return nearest_curve(replace(seen, variance=1.0, semivariance=implied), variogram)


def link_of(covariances: np.ndarray, variance: float) -> Link:
    semivariances = variance * (1 - covariances / covariances[-1])
    return lambda semivariance: np.interp(1 - semivariance, CORRELATIONS, semivariances)
