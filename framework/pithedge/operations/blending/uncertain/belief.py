"""What is believed of a grade before digging, and how digging changes that."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pithedge.errors import InputError
from pithedge.operations.blending.uncertain.smoothing import Correlogram, require_several, shrunk


@dataclass(frozen=True, eq=False)
class Belief:
    """One grade of some blocks, as a joint normal distribution."""

    mean: np.ndarray  # (block,)
    covariance: np.ndarray  # (block, block)

    def __post_init__(self) -> None:
        square = self.covariance.shape == (len(self.mean),) * 2
        if not (square and np.isfinite(self.covariance).all() and np.isfinite(self.mean).all()):
            raise InputError("a belief needs a mean for each block, and a covariance for each pair")

    @classmethod
    def independent(cls, mean: ArrayLike, deviation: ArrayLike) -> "Belief":
        mean, deviation = np.broadcast_arrays(np.asarray(mean, float), np.asarray(deviation, float))
        if (deviation < 0).any():
            raise InputError("a standard deviation is 0 or more")
        return cls(mean, np.diag(deviation**2))

    @classmethod
    def from_realisations(
        cls, realisations: np.ndarray, estimate: np.ndarray, centroids: np.ndarray
    ) -> "Belief":
        """Learn from realisations (realisation, block), which may be far fewer than the blocks.

        Their own means, variances and correlations would be mostly noise. So each is drawn towards
        a smooth version, by as much as noise can explain of the difference (James and Stein).
        """
        count = require_several(realisations)
        mean, variance = realisations.mean(axis=0), realisations.var(axis=0, ddof=1)
        scores = (realisations - mean) / np.where(variance > 0, np.sqrt(variance), np.inf)
        correlation = scores.T @ scores / (count - 1)
        np.fill_diagonal(correlation, 1)
        smooth = Correlogram.fitted(correlation, centroids, variance > 0)(centroids, centroids)
        correlation = shrunk(correlation, smooth, (1 - smooth**2) ** 2 / (count - 1))
        # On the scale of logarithms the noise is the same for all, and sure blocks stay sure.
        varies, deviation = variance > 0, np.zeros(len(mean))
        if varies.any():
            logs = np.log(variance[varies])
            logs = shrunk(logs, logs.mean(), np.full(len(logs), 2 / (count - 2)))
            deviation[varies] = np.sqrt(
                np.exp(logs) * variance[varies].mean() / np.exp(logs).mean()
            )
        offset = mean - estimate
        mean = estimate + shrunk(offset, 0.0, variance / count)
        return cls(mean, correlation * np.outer(deviation, deviation))

    @property
    def deviation(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    @property
    def correlated(self) -> bool:
        return bool(np.triu(self.covariance, 1).any())

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """(count, block) possible true grades."""
        noise = rng.standard_normal((count, len(self.mean)))
        if not self.correlated:
            return self.mean + noise * self.deviation
        values, vectors = np.linalg.eigh(self.covariance)
        return self.mean + noise @ (vectors * np.sqrt(values.clip(0))) @ vectors.T


class Posterior:
    """A belief in each of many trials, given the grades that each has revealed."""

    def __init__(self, prior: Belief, trials: int) -> None:
        self._prior, self._correlated = prior.covariance, prior.correlated
        self.mean = np.tile(prior.mean, (trials, 1))  # (trial, block)
        self.variance = np.tile(np.diag(prior.covariance), (trials, 1))
        # A trial's covariance is the prior's less the outer products of its rows of `_learnt`.
        self._learnt, self._count = np.zeros((trials, 0, len(prior.mean))), 0

    def reveal(self, block: np.ndarray, grade: np.ndarray) -> None:
        """Condition each trial on the true grade of one block. Both are (trial,)."""
        trial = np.arange(len(block))
        if self._correlated:
            learnt = self._learnt[:, : self._count]
            link = self._prior[block] - (learnt[trial, :, block][:, None] @ learnt)[:, 0]
            own = link[trial, block]
            # A grade that was already as good as known teaches nothing.
            root = np.sqrt(np.where(own > 1e-6 * self._prior[block, block], own, np.inf))
            link /= root[:, None]
            self.mean += link * ((grade - self.mean[trial, block]) / root)[:, None]
            self.variance = (self.variance - link**2).clip(0)
            if self._count == self._learnt.shape[1]:
                self._learnt = np.pad(self._learnt, [(0, 0), (0, 32), (0, 0)])
            self._learnt[:, self._count] = link
            self._count += 1
        self.mean[trial, block], self.variance[trial, block] = grade, 0.0

    def covariance_with(self, weights: np.ndarray) -> np.ndarray:
        """(trial, block) between each grade and the sum of grades with `weights` (trial, block)."""
        if not self._correlated:
            return weights * self.variance
        learnt = self._learnt[:, : self._count]
        return weights @ self._prior - ((learnt @ weights[..., None]).mT @ learnt)[:, 0]
