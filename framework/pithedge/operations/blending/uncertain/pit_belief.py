"""What is believed of a grade throughout a pit, which has too many blocks for a `Belief`."""

from dataclasses import dataclass

import numpy as np

from pithedge.operations.blending.pit import WorkingPit
from pithedge.operations.blending.uncertain.smoothing import Correlogram, require_several, shrunk

_SAMPLE = 300  # blocks close together, and as many from all over, to fit the correlogram on


@dataclass(frozen=True, eq=False)
class PitBelief:
    """A joint normal distribution, whose correlations depend only on how far apart blocks are."""

    mean: np.ndarray  # (block,)
    deviation: np.ndarray  # (block,) with that of the mean itself
    correlogram: Correlogram
    centroids: np.ndarray
    count: int  # of the realisations that it was learnt from

    @classmethod
    def learnt(cls, pit: WorkingPit, grade: str) -> "PitBelief":
        """From the pit's realisations, at the blocks that may be dug.

        A plan would seek out the blocks that look sure, or rich, only by chance. So variances are
        drawn towards a power of the estimate, and means towards a straight line in it.
        """
        count, blocks = (
            require_several(pit.blocks.realisations[grade]),
            np.flatnonzero(pit.diggable),
        )
        sims, estimate = pit.blocks.realisations[grade][:, blocks].astype(float), pit.grade(grade)
        own, variance = sims.mean(axis=0), sims.var(axis=0, ddof=1)
        mean, deviation, varies = (
            estimate.copy(),
            np.zeros(len(estimate)),
            variance > 1e-12 * own**2,
        )
        mean[blocks] = shrunk(own, _line(estimate[blocks], own), variance / count)
        if varies.any():
            logs, size = np.log(variance[varies]), abs(estimate[blocks][varies])
            smooth = _line(np.log(size + 0.05 * size.mean() + 1e-30), logs)
            smoothed = np.exp(shrunk(logs, smooth, np.full(len(logs), 2 / (count - 2))))
            smoothed *= variance[varies].mean() / smoothed.mean()
            deviation[blocks[varies]] = np.sqrt(smoothed * (1 + 1 / count))
        centroids = pit.blocks.centroids[blocks]
        by_distance = np.linalg.norm(centroids - centroids.mean(axis=0), axis=1).argsort()
        spread = by_distance[:: max(len(blocks) // _SAMPLE, 1)]
        sample = np.union1d(by_distance[:_SAMPLE], spread)
        scores = (sims - own)[:, sample] / np.where(varies, np.sqrt(variance), np.inf)[sample]
        correlation = scores.T @ scores / (count - 1)
        correlogram = Correlogram.fitted(correlation, centroids[sample], varies[sample])
        return cls(mean, deviation, correlogram, pit.blocks.centroids, count)

    def covariance(self, these: np.ndarray, blocks: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(this,) between each one's grade, and the sum of those of `blocks` with `weights`."""
        scaled, total = weights * self.deviation[blocks], np.zeros(len(these))
        for first in range(0, len(these), 10_000):
            part = slice(first, first + 10_000)
            near = self.correlogram(self.centroids[these[part]], self.centroids[blocks])
            total[part] = near @ scaled
        return self.deviation[these] * total


def _line(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The values of the least-squares line."""
    centred = x - x.mean()
    return y.mean() + centred * (centred @ y) / (centred @ centred or 1)
