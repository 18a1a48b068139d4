"""Grades whose realisations also differ in what the samples leave unknown.

Each realisation draws a trend, a variogram from its posterior, and a histogram from a Bayesian
bootstrap of whole holes (Rubin 1981). It still passes through every sample.

Realisations 2k and 2k + 1 are antithetic: where one errs high, the other errs low. Each is a fair
draw, and the mean of a few pairs is far nearer to the true mean than that of as many single ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtr, ndtri

from pithedge_geostat.estimation.system import System
from pithedge_geostat.samples import holes
from pithedge_geostat.scores import NormalScores
from pithedge_geostat.search import Search
from pithedge_geostat.simulation.conditioning import Draw, Factor
from pithedge_geostat.simulation.fields import Field
from pithedge_geostat.simulation.imputation import Imputation
from pithedge_geostat.simulation.population import Population, Realisation, Regressor
from pithedge_geostat.variogram import Structure, Variogram
from pithedge_geostat.variography.catalogue import Catalogue
from pithedge_geostat.variography.fitting import Fit, Known
from pithedge_geostat.variography.posterior import Posterior
from pithedge_geostat.variography.trend import TrendFit
from pithedge_geostat.variography.trend_catalogue import TrendCatalogue

FIRST_UNPAIRED = 1_000_000  # from this number on, realisations are independent, as a test needs
_GOLDEN = (np.sqrt(5) - 1) / 2
_RELAXATION = 0.97  # on Marvin's contact, 100 sweeps then match 8,000 plain ones


class TrendFactor(Factor):
    """A trend plus a stationary residual.

    The free field has the realisation's own variogram and trend. It is conditioned by the one
    predictor of the likeliest model, so it shows the errors that this predictor would make.
    """

    def __init__(
        self,
        samples: pd.DataFrame,
        variogram: Variogram,
        drift: Variogram | None,
        posterior: Posterior | None,
        search: Search | None,
        loose: np.ndarray,
        shared_error: float,
    ) -> None:
        self._shared_error = shared_error
        scale = 1 / (variogram.sill + (drift.sill if drift else 0.0))
        self.variogram = variogram.with_sill(scale * variogram.sill)
        self.drift = drift and drift.with_sill(scale * drift.sill)
        self.system, self._posterior = System(samples, self.variogram, search), posterior
        self.trend = TrendFit(samples, self.drift, self.variogram)
        whole = _with_drift(self.variogram, self.drift)
        self._imputation = Imputation(samples, whole, loose, _RELAXATION) if loose.any() else None

    def draw(self, bounds: np.ndarray, key: Sequence[int]) -> Draw:
        pair, sign = _pair(key)
        rng, own = np.random.default_rng(pair), np.random.default_rng([*key, 0, 1])
        variogram = self.variogram
        free: np.ndarray = sign * rng.standard_normal((self.trend.at_samples.shape[1],))
        if self._posterior and self.drift:
            variogram, share = self._posterior.draw(rng)
            free[self.trend.basis.drifting] *= np.sqrt(share / self.drift.sill)
        field = Field.draw(variogram, rng)
        field = replace(field, amplitudes=sign * field.amplitudes)
        noise = sign * np.sqrt(variogram.nugget) * rng.standard_normal(bounds.shape[1])
        scores = self._imputation.draw(bounds, own) if self._imputation else bounds[0]
        misses = scores - field.at(self.system.xyz) - noise
        trend = free + self.trend.coefficients(misses - self.trend.at_samples @ free)
        residuals = (misses - self.trend.at_samples @ trend).astype(np.float32)
        shared = sign * self._shared_error * _evenly_normal(pair)
        return Draw(
            *(tuple(key), field, scores, noise, residuals, variogram.nugget),
            np.append(trend, shared).astype(np.float32),
        )

    def basis(self, xyz: np.ndarray, variances: np.ndarray) -> np.ndarray:
        unknown = (variances.mean(axis=1) - self.variogram.nugget).clip(0)
        return np.column_stack([self.trend.basis(xyz), np.sqrt(unknown)])

    def from_other_holes(self, scores: np.ndarray) -> np.ndarray:
        trend = self.trend.at_samples @ self.trend.coefficients(scores)
        estimate, variance = self.system.from_other_holes(scores - trend)
        return np.stack([estimate + trend, variance])

    def trials(self, bounds: np.ndarray) -> np.ndarray:
        """(trial, sample) a few sets of scores within `bounds`, or the one that they allow."""
        if not self._imputation:
            return bounds[:1]
        rng = np.random.default_rng(0)
        return np.array([self._imputation.draw(bounds, rng) for _ in range(8)])


class TrendPopulation(Population):
    """A population that also gives the expected grade, from its trend alone."""

    factors: list[TrendFactor]  # type: ignore[assignment]
    # The deviation of an error that all the ground shares in one realisation, in local standard
    # errors. It stands for the model's form being wrong. The blind test's tuning cases chose it.
    shared_error = 0.13

    def draw(self, key: Sequence[int], points: bool, given: Regressor | None = None) -> Realisation:
        (pair, sign), hole = _pair(key), holes(self.samples)
        normal = np.random.default_rng([*pair, len(self.factors)]).standard_normal(hole.max() + 1)
        shares = self._shares * np.maximum(-log_ndtr(sign * normal), 1e-3)[hole]  # exponential
        histograms = [
            scores.reweighted(values[known], shares[known])
            for scores, values, known in zip(self._tailed, self._values, self._known, strict=True)
        ]
        bounds = [h.bounds(values) for h, values in zip(histograms, self._values, strict=True)]
        if given:
            parts = zip(bounds, given.slopes, given.rest, strict=True)
            bounds = [(each - slope * given.values) / rest for each, slope, rest in parts]
        draws = self._draws(bounds, key)
        nuggets, rest = [draw.nugget for draw in draws], given.rest if given else 1.0
        tables = [] if points else self._smoothed(histograms, nuggets, rest)
        return Realisation(draws, histograms, tables)

    def drifts(self, grade: str) -> bool:
        return grade in self.grades and self.factors[self.grades.index(grade)].drift is not None

    def mean(self, grade: str, xyz: np.ndarray) -> np.ndarray:
        """(point,)"""
        if grade in self.constants:
            return np.full(len(xyz), self.constants[grade])
        i = self.grades.index(grade)
        return self._scores[i].mean_given(*self._score(i, xyz))

    def above(self, grade: str, xyz: np.ndarray, cutoffs: np.ndarray) -> np.ndarray:
        """(point, cutoff) the probability that a sample there would reach each cut-off."""
        if grade in self.constants:
            return np.tile(self.constants[grade] >= cutoffs, (len(xyz), 1)).astype(float)
        i = self.grades.index(grade)
        mean, deviation = self._score(i, xyz)
        return ndtr((mean[:, None] - self._scores[i].thresholds(cutoffs)) / deviation[:, None])

    def _factor(
        self,
        catalogue: Catalogue,
        name: str,
        fit: Callable[[Known], Fit],
        search: Search | None,
        loose: np.ndarray,
    ) -> Factor:
        assert isinstance(catalogue, TrendCatalogue)
        return TrendFactor(
            self.samples, *catalogue.with_trend(name, fit), search, loose, self.shared_error
        )

    def _score(self, i: int, xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(point,) the mean and deviation of a grade's score, given the trend's law alone."""
        mean, variance = np.zeros((2, len(xyz)))
        for j, factor in enumerate(self.factors[: i + 1]):
            basis, share = factor.trend.basis(xyz), self._mixing[i, j]
            coefficients, left = self._likeliest[j]
            mean += share * (basis @ coefficients)
            variance += share**2 * (left + factor.trend.variance(basis))
        return mean, np.sqrt(variance)

    @cached_property
    def _likeliest(self) -> list[tuple[np.ndarray, float]]:
        """The coefficients of each factor's likeliest trend, and the variance that it leaves."""
        found, scores = [], list[np.ndarray]()
        for i, factor in enumerate(self.factors):
            earlier = sum(self._mixing[i, j] * values for j, values in enumerate(scores))
            trials = factor.trials((self._bounds[i] - earlier) / self._mixing[i, i])
            scores.append(trials.mean(axis=0))
            coefficients = factor.trend.coefficients(scores[i])
            squares = ((trials - factor.trend.at_samples @ coefficients) ** 2).mean(axis=0)
            found.append((coefficients, float(np.average(squares, weights=self._shares)) + 1e-3))
        return found

    @cached_property
    def _tailed(self) -> list[NormalScores]:
        """A highest value that several samples share is a limit, such as a top cut."""
        return [
            scores if (values == scores.values[-1]).sum() > 1 else scores.with_tail()
            for scores, values in zip(self._scores, self._values, strict=True)
        ]


class TrendContact(TrendPopulation):
    """Real bodies are less like a Gaussian field in their outlines than in their grades."""

    shared_error = 0.23


def _pair(key: Sequence[int]) -> tuple[list[int], int]:
    """The key that a realisation shares with its opposite, and its own sign."""
    seed, number, *rest = key
    if number >= FIRST_UNPAIRED:
        return list(key), 1
    return [seed, number // 2, *rest], -1 if number % 2 else 1


def _evenly_normal(key: Sequence[int]) -> float:
    """Standard normal, and evenly spread over any run of numbers. The key is seed, number, …."""
    start = np.random.default_rng([key[0], 0, *key[2:], 1]).random()
    return float(ndtri((start + key[1] * _GOLDEN) % 1))


def _with_drift(variogram: Variogram, drift: Variogram | None) -> Variogram:
    """Both as one model, with the drift's ranges measured along the variogram's axes."""
    if drift is None:
        return variogram
    ranges = 1 / np.linalg.norm(variogram.axes.vectors @ drift.scalings[0].T, axis=1)
    broad = Structure("gaussian", drift.sill, ranges.tolist())
    return Variogram([*variogram.structures, broad], variogram.nugget, variogram.axes)
