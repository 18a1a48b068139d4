"""The grades of one domain, as correlated normal scores.

The first grade's score is the first factor. Each later score is its regression on the factors
before it, plus a factor of its own with its own variogram. So the factors are independent, and the
grades keep their correlation.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import njit
from scipy.special import ndtr

from pithedge_geostat.samples import FEWEST_SAMPLES, varies, weights
from pithedge_geostat.scores import CORRELATIONS, TABLE_SCORES, NormalScores
from pithedge_geostat.search import Search
from pithedge_geostat.simulation.conditioning import Draw, Factor
from pithedge_geostat.variography.catalogue import Catalogue
from pithedge_geostat.variography.fitting import Fit, Known

_LEAST_OWN = 0.05  # the least deviation that a score keeps apart from those before it


class Realisation(NamedTuple):
    """All that is random in one realisation of a population."""

    draws: list[Draw]  # one for each factor
    histograms: list[NormalScores]  # one for each grade
    tables: list[np.ndarray]  # for blocks: each grade's mean over its nugget, at `TABLE_SCORES`


class Regressor(NamedTuple):
    """A standard normal variable that explains a part of each grade's score."""

    slopes: np.ndarray  # (grade,)
    values: np.ndarray  # at the samples, or at the targets

    @property
    def rest(self) -> np.ndarray:
        """(grade,) the deviation that it leaves."""
        return np.sqrt(1 - self.slopes**2)


class Population:
    """`names` gives the name of each grade's variogram. A constant grade stays constant."""

    def __init__(
        self,
        samples: pd.DataFrame,
        names: Mapping[str, str],
        catalogue: Catalogue,
        search: Search | None,
    ) -> None:
        self.grades = [grade for grade in names if varies(samples[grade])]
        self.constants = {g: samples[g].max() for g in names if g not in self.grades}
        self.samples, self._shares = samples, weights(samples)
        self._values = values = samples[self.grades].to_numpy(float).T
        self._known = ~np.isnan(values)
        self._scores = [
            NormalScores.of(column[known], self._shares[known])
            for column, known in zip(values, self._known, strict=True)
        ]
        self._bounds = [s.bounds(v) for s, v in zip(self._scores, values, strict=True)]
        self.expected_scores = np.array(
            [s.expected(v) for s, v in zip(self._scores, values, strict=True)]
        )
        self._mixing = self._regressions()  # (grade, factor), lower triangular
        self.factors: list[Factor] = []
        loose = np.zeros(len(samples), bool)
        for i, grade in enumerate(self.grades):
            own = self._bounds[i][0] < self._bounds[i][1]
            loose |= own
            fit = partial(self._fit, catalogue, names[grade], i, ~loose)
            self.factors.append(self._factor(catalogue, names[grade], fit, search, own))

    def draw(self, key: Sequence[int], points: bool, given: Regressor | None = None) -> Realisation:
        """For `points`, or else for blocks."""
        draws = self._draws(self._bounds, key)
        return Realisation(draws, self._scores, [] if points else self._tables)

    def transform(
        self, factors: Sequence[np.ndarray], drawn: Realisation, given: Regressor | None = None
    ) -> dict[str, np.ndarray]:
        """Each grade, from values (target, point) of the factors."""
        grades = dict(self.constants)
        for i, grade in enumerate(self.grades):
            mixing = (self._mixing[i] * (given.rest[i] if given else 1.0)).astype(np.float32)
            scores = mixing[i] * factors[i]
            for j in range(i):
                scores += mixing[j] * factors[j]
            if given:
                scores += np.float32(given.slopes[i]) * given.values
            if drawn.tables:
                grades[grade] = look_up(scores, drawn.tables[i], TABLE_SCORES[0], TABLE_SCORES[-1])
            else:
                grades[grade] = drawn.histograms[i].grades(scores)
        return grades

    def ranks(self) -> dict[str, np.ndarray]:
        """(sample,) where each falls, from 0 to 1, in the distribution that other holes predict.

        A tied sample falls anywhere in the part that its value takes up.
        """
        means, variances = np.empty((2, len(self.factors), len(self.samples)))
        for i, draw in enumerate(self._draws(self._bounds, [0])):
            means[i], variances[i] = self.factors[i].from_other_holes(draw.scores)
        means, deviations = self._mixing @ means, np.sqrt(self._mixing**2 @ variances + 1e-12)
        rng, ranks = np.random.default_rng(0), {}
        for i, grade in enumerate(self.grades):
            low, high = ndtr((self._bounds[i] - means[i]) / deviations[i])
            ranks[grade] = np.where(
                self._known[i], low + rng.random(len(low)) * (high - low), np.nan
            )
        return ranks

    def _factor(
        self,
        catalogue: Catalogue,
        name: str,
        fit: Callable[[Known], Fit],
        search: Search | None,
        loose: np.ndarray,
    ) -> Factor:
        return Factor(self.samples, catalogue.get(name, fit).with_sill(1.0), search, loose)

    def _draws(self, bounds: Sequence[np.ndarray], key: Sequence[int]) -> list[Draw]:
        """One of each factor, such that each grade's scores lie within its `bounds`."""
        draws: list[Draw] = []
        for i, factor in enumerate(self.factors):
            earlier = sum(self._mixing[i, j] * draw.scores for j, draw in enumerate(draws))
            draws.append(factor.draw((bounds[i] - earlier) / self._mixing[i, i], [*key, i]))
        return draws

    @cached_property
    def _tables(self) -> list[np.ndarray]:
        return self._smoothed(self._scores, [factor.variogram.nugget for factor in self.factors])

    def _smoothed(
        self, histograms: list[NormalScores], nuggets: list[float], rest: np.ndarray | float = 1.0
    ) -> list[np.ndarray]:
        pairs = zip(histograms, rest**2 * (self._mixing**2 @ nuggets), strict=True)
        return [histogram.smoothed(nugget) for histogram, nugget in pairs]

    def _regressions(self) -> np.ndarray:
        """Cholesky's factor of the scores' correlations, which need not be consistent."""
        mixing = np.zeros((len(self.grades),) * 2)
        for i in range(len(mixing)):
            for j in range(i):
                mixing[i, j] = (self._correlation(i, j) - mixing[i] @ mixing[j]) / mixing[j, j]
            mixing[i, i] = np.sqrt(max(1 - mixing[i] @ mixing[i], _LEAST_OWN**2))
            mixing[i] /= np.linalg.norm(mixing[i])
        return mixing

    def _correlation(self, i: int, j: int) -> float:
        both = self._known[i] & self._known[j]
        if both.sum() < FEWEST_SAMPLES:
            return 0.0
        moments = np.cov(self.expected_scores[[i, j]][:, both], aweights=self._shares[both])
        if moments.diagonal().min() < 1e-12:
            return 0.0
        first, second = self._scores[i], self._scores[j]
        scale = np.sqrt(first.variance * second.variance / moments.diagonal().prod())
        covariances = np.maximum.accumulate(first.covariances(second))
        return float(np.interp(moments[0, 1] * scale, covariances, CORRELATIONS))

    def _fit(self, catalogue: Catalogue, name: str, i: int, exact: np.ndarray, known: Known) -> Fit:
        """A later factor is seen where no score is loose. The first is seen through its ties."""
        if i and exact.sum() >= 3 * FEWEST_SAMPLES and not catalogue.follows_grade(name):
            factor = np.linalg.solve(
                self._mixing[: i + 1, : i + 1], self.expected_scores[: i + 1, exact]
            )
            if factor[i].std() > 0.1:
                table = self.samples[exact].assign(score=factor[i])
                table["score"] /= np.sqrt(np.cov(factor[i], aweights=weights(table), ddof=0))
                return catalogue.of_factor(name, table, "score", known)
        return catalogue.of_scores(name, self.samples, self.grades[i], known)


@njit(cache=True, nogil=True)
def look_up(scores: np.ndarray, table: np.ndarray, low: float, high: float) -> np.ndarray:
    values, scale = np.empty_like(scores), (len(table) - 1) / (high - low)
    for i in range(scores.shape[0]):
        for j in range(scores.shape[1]):
            values[i, j] = table[int((min(max(scores[i, j], low), high) - low) * scale + 0.5)]
    return values
