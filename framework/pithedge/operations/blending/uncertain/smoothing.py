"""Smooth versions of the statistics of a few realisations, which by themselves are mostly noise."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist

from pithedge.errors import InputError


def require_several(realisations: np.ndarray) -> int:
    if (count := len(realisations)) < 3:
        raise InputError(f"uncertainty cannot be judged from {count} realisations; give 3 or more")
    return count


def shrunk(sample: np.ndarray, smooth: np.ndarray | float, noise: np.ndarray) -> np.ndarray:
    """Drawn towards `smooth` by as much as the variances `noise` explain (James and Stein)."""
    spread = ((sample - smooth) ** 2).sum()
    return sample + min(noise.sum() / spread, 1.0) * (smooth - sample) if spread else sample


@dataclass(frozen=True)
class Correlogram:
    """A nugget and a stable model, of the distances across and down."""

    sill: float = 0.0
    power: float = 1.0
    log_across: float = 0.0  # the logarithms of its ranges
    log_down: float = 0.0

    @classmethod
    def fitted(
        cls, correlation: np.ndarray, centroids: np.ndarray, varies: np.ndarray
    ) -> "Correlogram":
        across, down = _lags(centroids, centroids)
        pairs = np.triu(np.outer(varies, varies), 1)
        if not pairs.any():
            return cls()
        lags, lag, counts = np.unique(
            (across + 1j * down)[pairs].round(6), return_inverse=True, return_counts=True
        )
        observed = np.bincount(lag, correlation[pairs]) / counts
        weights, usual = np.sqrt(counts) / abs(lags), np.log(np.median(abs(lags)))
        fit = least_squares(
            lambda fit: (cls(*fit)._at(lags.real, lags.imag) - observed) * weights / weights.max(),
            [0.5, 1.0, usual - 1, usual - 2],
            bounds=([0, 0.3, usual - 8, usual - 8], [0.99, 2, usual + 8, usual + 8]),
        )
        return cls(*fit.x)

    def __call__(self, these: np.ndarray, those: np.ndarray) -> np.ndarray:
        """(this, that) the correlation between the blocks at two sets of centroids."""
        across, down = _lags(these, those)
        return np.where(across + down > 0, self._at(across, down), 1.0)

    def _at(self, across: np.ndarray, down: np.ndarray) -> np.ndarray:
        reduced = np.hypot(across / np.exp(self.log_across), down / np.exp(self.log_down))
        return self.sill * np.exp(-(reduced**self.power))


def _lags(these: np.ndarray, those: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return cdist(these[:, :2], those[:, :2]), abs(these[:, 2, None] - those[:, 2])
