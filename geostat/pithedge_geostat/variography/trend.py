"""The trend of a Gaussian variable: an unknown mean, a tilt, and a drift as broad as the drilling.

The drift is a smooth random field, written as a few cosine waves in a box about the samples (Solin
and Särkkä 2020). Each wave is level at the box's sides, and keeps that level beyond them. So away
from the holes a variable stays near the trend of the nearest drilling, not the mean of it all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve

from pithedge_geostat.declustering import core
from pithedge_geostat.estimation.whitening import whitening
from pithedge_geostat.samples import coordinates
from pithedge_geostat.search import Search
from pithedge_geostat.variogram import Axes, Structure, Variogram

MEAN_VARIANCE = 0.5  # of the mean before any sample is seen, beside a sill of 1
_TILT_VARIANCE = 1.0  # likewise, of a steady rise along each axis, as in universal kriging
_RANGE = 0.75  # of the drift, as a share of the samples' extent along each axis
_MARGIN = 0.15  # of the box, likewise
_FINEST_WAVE = 8  # half-waves along a side of the box
_BEYOND = 0.5  # the deviation of the change in a variable, one extent beyond the box


def broad_drift(samples: pd.DataFrame) -> Variogram:
    """The drift's variogram, with a sill of 1. Its level axes are those of the drilling."""
    xyz = core(coordinates(samples))
    (east, both), (_, north) = np.cov(xyz[:, :2].T)
    # A square or round pattern has no long axis to speak of.
    long = np.hypot(north - east, 2 * both) > 0.21 * (north + east)
    axes = Axes(round(np.degrees(np.arctan2(2 * both, north - east)) / 2, 1) % 180 if long else 0.0)
    extent = np.ptp(xyz @ axes.vectors.T, axis=0)
    ranges = _RANGE * np.maximum(extent, 0.05 * extent.max()) * (1 + 1e-7)  # off any tie
    return Variogram([Structure("gaussian", 1.0, [float(f"{r:.3g}") for r in ranges])], 0.0, axes)


@dataclass(frozen=True, eq=False)
class Basis:
    """Functions of place whose sum, with standard normal coefficients, is a random trend."""

    vectors: np.ndarray  # (axis, xyz)
    low: np.ndarray  # (axis,) the box's corner
    sides: np.ndarray  # (axis,)
    waves: np.ndarray  # (wave, axis) the half-waves along each side; the first has none
    amplitudes: np.ndarray  # (wave,)

    @classmethod
    def of(cls, samples: pd.DataFrame, drift: Variogram | None) -> Basis:
        """With no `drift`, there is only the mean."""
        if drift is None:
            return cls(
                np.zeros((3, 3)), np.zeros(3), np.ones(3), np.zeros((1, 3), int), np.zeros(1)
            )
        along = core(coordinates(samples)) @ drift.axes.vectors.T
        ranges, extent = np.array(drift.structures[0].ranges), np.ptp(along, axis=0)
        margin = _MARGIN * np.maximum(extent, ranges)
        sides = extent + 2 * margin
        waves = np.indices([_FINEST_WAVE + 1 if e > 1e-6 * extent.max() else 1 for e in extent])
        waves = waves.reshape(3, -1).T
        power = np.exp(-((np.pi * waves * ranges / sides) ** 2).sum(axis=1) / 12)
        waves, power = waves[power > 0.01], power[power > 0.01]
        amplitudes = np.sqrt(drift.sill * power * 2 ** (waves > 0).sum(axis=1) / power.sum())
        return cls(drift.axes.vectors, along.min(axis=0) - margin, sides, waves, amplitudes)

    @property
    def drifting(self) -> slice:
        """The functions that make up the drift."""
        return slice(1, len(self.waves))

    def __call__(self, xyz: np.ndarray) -> np.ndarray:
        """(point, function): the waves, three tilts, and six that grow beyond one side each."""
        places = (xyz @ self.vectors.T - self.low) / self.sides
        inside = places.clip(0, 1)
        cosines = np.cos(np.pi * inside.T[:, None] * np.arange(self.waves.max() + 1)[:, None])
        first, second, third = (c[w] for c, w in zip(cosines, self.waves.T, strict=True))
        waves = self.amplitudes[:, None] * first * second * third
        waves[0] = np.sqrt(self.amplitudes[0] ** 2 + MEAN_VARIANCE)
        beyond = np.hstack([places - inside, inside - places]).clip(0, 1)
        tilts = np.sqrt(2 * _TILT_VARIANCE) * np.cos(np.pi * inside) * self.waves.any(axis=0)
        return np.hstack([waves.T, tilts, _BEYOND * np.sqrt(beyond)])


class TrendFit:
    """A basis, and the generalised least squares that finds its coefficients from the samples.

    `residual` is the variogram of what the trend leaves.
    """

    def __init__(self, samples: pd.DataFrame, drift: Variogram | None, residual: Variogram) -> None:
        self.drift, self.basis = drift, Basis.of(samples, drift)
        self.at_samples = self.basis(coordinates(samples))  # (sample, function)
        order = np.random.default_rng(0).permutation(len(samples))
        rows = whitening(samples, residual, Search(24, 8), order, order)
        white = rows @ self.at_samples
        identity = np.eye(white.shape[1])
        self._covariance = cho_solve(cho_factor(white.T @ white + identity), identity)
        self._smoother = (rows.T @ (white @ self._covariance)).T

    def coefficients(self, values: np.ndarray) -> np.ndarray:
        """(function,) the likeliest, given values (sample,)."""
        return self._smoother @ values

    def variance(self, functions: np.ndarray) -> np.ndarray:
        """(point,) what is left unknown of the trend, where the basis has these values."""
        return np.einsum("pf,pf->p", functions @ self._covariance, functions)
