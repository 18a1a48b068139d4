"""Normal scores that cope with ties."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import fft
from scipy.special import ndtr, ndtri

TABLE_SCORES = np.linspace(-8, 8, 6401)
CORRELATIONS = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 401))
_SPIKE = 0.02  # the share of the data on one value that makes it more than rounding
_TERMS = 400
_LONGEST_TAIL = 1.0  # in score, so that no grade is over twice the highest sample


@dataclass(frozen=True, eq=False)
class NormalScores:
    """The declustered distribution of a grade, as a function of a standard normal score.

    A spike of tied values, such as barren core, gets no arbitrary order. All that is known of its
    samples is that their scores lie in an interval.
    """

    values: np.ndarray  # (class,) the distinct values, ascending
    edges: np.ndarray  # (class + 1,) cumulative probability, from 0 to 1
    spikes: np.ndarray  # (class,) bool
    tail: float = 0.0  # the rise in grade for each unit of score beyond the highest value

    @classmethod
    def of(cls, values: np.ndarray, weights: np.ndarray) -> NormalScores:
        distinct, classes, counts = np.unique(values, return_inverse=True, return_counts=True)
        total = np.cumsum(np.bincount(classes, weights))
        edges = np.concatenate([[0.0], total / total[-1]])
        spikes = ((counts > 1) & (np.diff(edges) >= _SPIKE)) | (len(distinct) == 2)
        return cls(distinct, edges, spikes)

    def bounds(self, values: np.ndarray) -> np.ndarray:
        """(2, sample) the lowest and highest score of each value: any score, if it is missing."""
        bounds = self._intervals[:, self._classes(values)]
        return np.where(np.isnan(values), [[-np.inf], [np.inf]], bounds)

    def expected(self, values: np.ndarray) -> np.ndarray:
        """(sample,) the mean score of each value's class."""
        return np.where(np.isnan(values), np.nan, self._means[self._classes(values)])

    def grades(self, scores: np.ndarray) -> np.ndarray:
        """The back-transform. It leaves the range of the data only by the `tail`."""
        knots = np.clip(self._intervals.T.ravel(), -40, 40)
        beyond = self.tail * np.clip(scores - knots[-1], 0, _LONGEST_TAIL)
        return np.interp(scores, knots, np.repeat(self.values, 2)) + beyond

    def with_tail(self) -> NormalScores:
        """Beyond the highest value, grades go on rising as they do over the last unit of score."""
        top = min(self._intervals[1, -1], 40)
        return replace(self, tail=float(self.values[-1] - self.grades(np.array(top - 1))))

    def reweighted(self, values: np.ndarray, weights: np.ndarray) -> NormalScores:
        """The distribution of the same values under other weights."""
        total = np.cumsum(np.bincount(self._classes(values), weights))
        return replace(self, edges=np.concatenate([[0.0], total / total[-1]]))

    def mean_given(self, mean: np.ndarray, deviation: np.ndarray) -> np.ndarray:
        """(point,) the expected grade, where the score is normal with this mean and deviation."""
        steps, levels = self._staircase
        return levels[0] + ndtr((mean[:, None] - steps) / deviation[:, None]) @ np.diff(levels)

    def thresholds(self, cutoffs: np.ndarray) -> np.ndarray:
        """(cutoff,) the score from which the grade reaches each cut-off."""
        return ndtri(self.edges[np.searchsorted(self.values, cutoffs)])

    def smoothed(self, nugget: float) -> np.ndarray:
        """At each of `TABLE_SCORES`, the mean grade once noise of variance `nugget` is added."""
        width = max(np.sqrt(nugget) / (TABLE_SCORES[1] - TABLE_SCORES[0]), 1e-3)
        radius, grades = int(5 * width + 0.5), self.grades(TABLE_SCORES)
        bell = np.exp(-0.5 * (np.arange(-radius, radius + 1) / width) ** 2)
        size = fft.next_fast_len(len(grades) + 2 * radius, real=True)
        spectrum = fft.rfft(np.pad(grades, radius, "edge"), size) * fft.rfft(bell, size)
        means = fft.irfft(spectrum, size)[2 * radius :][: len(grades)] / bell.sum()
        # Barren ground stays exactly barren, whatever the transform's rounding.
        return np.where(means < grades[0] + 1e-12 * np.ptp(grades), grades[0], means)

    def covariances(self, other: NormalScores) -> np.ndarray:
        """The covariance of `expected` scores when the true ones have each of `CORRELATIONS`.

        Ties hide part of a correlation. By Mehler's formula this is a power series in it.
        """
        return _power_series(self._hermite * other._hermite)

    def grade_covariances(self) -> np.ndarray:
        """The covariance of two grades when their scores have each of `CORRELATIONS`."""
        return _power_series(self._coefficients(self.values) ** 2)

    @property
    def variance(self) -> float:
        """Of the `expected` scores."""
        return float(np.sum(np.diff(self.edges) * self._means**2))

    def _classes(self, values: np.ndarray) -> np.ndarray:
        return np.searchsorted((self.values[1:] + self.values[:-1]) / 2, values)

    @cached_property
    def _intervals(self) -> np.ndarray:
        ends = np.stack([self.edges[:-1], self.edges[1:]])
        return ndtri(np.where(self.spikes, ends, ends.mean(axis=0)))

    @cached_property
    def _staircase(self) -> tuple[np.ndarray, np.ndarray]:
        """A few dozen steps in score, and the mean grade before, between and after them."""
        groups = pd.factorize(np.rint(5 * self._means))[0]
        mass = np.bincount(groups, np.diff(self.edges))
        levels = np.bincount(groups, np.diff(self.edges) * self.values) / mass
        return ndtri(np.cumsum(mass)[:-1]), levels

    @cached_property
    def _means(self) -> np.ndarray:
        return -np.diff(_density(ndtri(self.edges))) / np.diff(self.edges)

    @cached_property
    def _hermite(self) -> np.ndarray:
        return self._coefficients(self._means)

    def _coefficients(self, levels: np.ndarray) -> np.ndarray:
        """From the first, in Hermite's basis, of a staircase with one level for each class."""
        steps = ndtri(self.edges[1:-1])
        before, term = np.zeros_like(steps), np.diff(levels) * _density(steps)
        coefficients = np.empty(_TERMS)
        for n in range(_TERMS):
            coefficients[n] = term.sum() / np.sqrt(n + 1)
            before, term = term, (steps * term - np.sqrt(n) * before) / np.sqrt(n + 1)
        return coefficients


def _power_series(terms: np.ndarray) -> np.ndarray:
    return np.polynomial.polynomial.polyval(CORRELATIONS, np.append(0.0, terms))


def _density(scores: np.ndarray) -> np.ndarray:
    return np.exp(-scores * scores / 2) / np.sqrt(2 * np.pi)
