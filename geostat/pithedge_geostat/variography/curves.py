"""The search for the nested, anisotropic curve that best explains an experimental variogram.

scikit-gstat's omnidirectional fit chooses the shape and the first range. One structure with a free
metric then finds the axes, and two nested structures refine everything.
"""

import warnings
from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np
import pandas as pd
from scipy.linalg import expm
from scipy.optimize import OptimizeResult, least_squares
from scipy.spatial.transform import Rotation

from pithedge_geostat.estimation.system import System
from pithedge_geostat.samples import mean_of
from pithedge_geostat.search import Search
from pithedge_geostat.threads import alone, spread
from pithedge_geostat.variogram import Axes, Structure, Variogram, rise
from pithedge_geostat.variography.experimental import ExperimentalVariogram
from pithedge_geostat.variography.likelihood import Likelihood

Link = Callable[[np.ndarray], np.ndarray]  # from a model's semivariance to that of the data

# The experimental variogram is made of the same samples as the likelihood, and its bins are far
# from independent. So beside the likelihood its misfit counts for only this much.
_TRUST = 0.3


@alone()
def best_curve(experimental: ExperimentalVariogram, link: Link, axes: Axes | None) -> Variogram:
    """The variogram of sill 1 that, seen through `link`, best explains the bins and the samples."""
    misfit = _Misfit(experimental, link)
    family, guess = _nested_fit(misfit, *_omnidirectional(experimental, misfit.longest), axes)
    guide = family.variogram(family.rounder(guess, 0.5))
    likelihood = Likelihood(experimental.samples, guide, link)

    def refined(family: _Family, start: np.ndarray) -> Variogram:
        semivariance = partial(family.semivariance, lags=likelihood.lags)
        penalties = partial(family.residuals, trust=_TRUST)
        return family.variogram(likelihood.maximise(semivariance, penalties, start, family.limits))

    # Between parallel holes, a range too short to see is a trap from which no small step leads.
    # So a round, level model is a second start, and cross-validation chooses between the two ends.
    starts = [(family, guess), (family.levelled(), family.rounder(guess, 0.0))]
    found = spread(lambda start: refined(*start), starts)
    return min(found, key=lambda variogram: _error_between_holes(experimental.samples, variogram))


def _error_between_holes(samples: pd.DataFrame, variogram: Variogram) -> float:
    residuals = samples["value"].to_numpy() - mean_of(samples, "value")
    estimates, _ = System(samples, variogram, Search(16, 4)).from_other_holes(residuals)
    return float(np.nansum((estimates - residuals) ** 2))


@alone()
def nearest_curve(experimental: ExperimentalVariogram, like: Variogram) -> Variogram:
    """The variogram of sill 1, with the shape and axes of `like`, that is nearest to the bins."""
    misfit = _Misfit(experimental, np.asarray)
    last = like.structures[-1]
    family, guess = _nested_fit(misfit, last.shape, float(np.median(last.ranges)), like.axes)
    return family.variogram(guess)


class _Misfit:
    """Weighted least squares, in which each class of distance has the same say."""

    def __init__(self, experimental: ExperimentalVariogram, link: Link) -> None:
        self.lags, self._link, self._observed = experimental.lags, link, experimental.semivariance
        lengths = np.linalg.norm(self.lags, axis=-1)
        classes, pairs = experimental.classes, np.bincount(experimental.classes, experimental.pairs)
        self.shortest, self.longest = lengths[classes == 0].mean(), lengths.max()
        self.dimensions = 3 if np.abs(self.lags[..., 2]).max() > 1e-9 * self.longest else 2
        self._probes = self.lags[:, -1] / lengths[:, -1:] ** 1.5
        # Down-hole pairs outnumber all others; the root lets the other directions be heard.
        say = np.sqrt(experimental.pairs)
        say /= np.bincount(classes, say)[classes]
        level = np.maximum(np.bincount(classes, say * self._observed), 0.1 * experimental.variance)
        say *= (pairs / (pairs + 50))[classes]
        self._scale = np.sqrt(say / say.sum()) / level[classes]
        self.evidence = min(len(say), len(experimental.samples) / 2, 500)

    def closest(self, directions: np.ndarray) -> np.ndarray:
        """(direction,) the shortest lag that speaks for each. An oblique one counts as longer."""
        return 1 / np.maximum(((self._probes @ directions.T) ** 2).max(axis=0), 1 / self.longest)

    def __call__(self, semivariance: np.ndarray) -> np.ndarray:
        """(bin,) residuals, from a model's semivariance (bin, example)."""
        return self._scale * (self._link(semivariance.mean(axis=1)) - self._observed)


class _Family:
    """Two structures and a nugget, as one vector.

    It holds the nugget, the first structure's share of the rest, the logarithms of both
    structures' ranges, and, unless the axes are given, a small rotation of `vectors`.
    """

    def __init__(
        self, misfit: _Misfit, shape: str, vectors: np.ndarray, axes: Axes | None, noise: float
    ) -> None:
        self._misfit, self._shape, self._vectors, self._axes = misfit, shape, vectors, axes
        self._precision = np.sqrt(misfit.evidence) / max(noise, 1e-3)
        # Given axes may tilt out of the plane of flat data, so all three of their ranges count.
        self.free = misfit.dimensions if axes is None or axes.dip == axes.rake == 0 else 3
        self.turns = 0 if axes is not None else 3 if misfit.dimensions == 3 else 1
        logs = np.log([misfit.shortest, 20 * misfit.longest])
        self.limits = np.array(
            [[0, 0.95], [0, 1], *[logs] * (2 * self.free), *[[-2, 2]] * self.turns]
        )

    def semivariance(self, guess: np.ndarray, lags: np.ndarray) -> np.ndarray:
        vectors, ranges = self._unpack(guess)
        squares = (vectors @ lags.reshape(-1, 3).T) ** 2
        short, long = (rise(self._shape, np.sqrt(scale @ squares)) for scale in ranges**-2)
        rises = (guess[1] * short + (1 - guess[1]) * long).reshape(lags.shape[:-1])
        return guess[0] + (1 - guess[0]) * rises

    def residuals(self, guess: np.ndarray, trust: float = 1.0) -> np.ndarray:
        """The misfit, then three leanings that decide where pairs are scarce.

        They are towards isotropy, towards structures that are alike, and away from a model that
        loses most of its correlation at lags that no pair has.
        """
        vectors, ranges = self._unpack(guess)
        logs = np.log(ranges[:, : self.free])
        ratios = logs - logs.mean(axis=1, keepdims=True)
        typical = guess[1] * logs[0] + (1 - guess[1]) * logs[1]
        unseen = np.log(self._misfit.closest(vectors[: self.free])) - typical
        misses = trust * self._precision * self._misfit(self.semivariance(guess, self._misfit.lags))
        leanings = [ratios.mean(axis=0), 2 * (ratios[0] - ratios[1]), 6 * np.maximum(unseen, 0)]
        return np.concatenate([misses, *leanings])

    def levelled(self) -> "_Family":
        """The same, starting from east, north and up unless the axes are given."""
        levelled = copy(self)
        levelled._vectors = np.eye(3) if self._axes is None else self._vectors
        return levelled

    def rounder(self, guess: np.ndarray, kept: float) -> np.ndarray:
        """With each structure's ratios of ranges raised to the power `kept`."""
        logs = guess[2 : 2 + 2 * self.free].reshape(2, -1)
        middle = np.median(logs, axis=1, keepdims=True)
        logs = middle + kept * (logs - middle)
        return np.concatenate([guess[:2], logs.ravel(), guess[2 + logs.size :]])

    def variogram(self, guess: np.ndarray) -> Variogram:
        (vectors, ranges), axes = self._unpack(guess), self._axes
        sills = (1 - guess[0]) * np.array([guess[1], 1 - guess[1]])
        if axes is None:
            order = np.argsort(-(sills @ np.log(ranges))[: self.free])
            axes, ranges = Axes.from_vectors(vectors[order]), ranges[:, order[[0, 1, -1]]]
        structures = [
            Structure(self._shape, sills[i], ranges[i])
            for i in np.argsort(ranges.prod(axis=1))
            if sills[i] > 0.01
        ]
        return Variogram(structures, guess[0], axes).with_sill(1.0)

    def _unpack(self, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        end, turn = 2 + 2 * self.free, np.zeros(3)
        turn[3 - self.turns :] = guess[end:]
        ranges = np.exp(guess[2:end].reshape(2, self.free))[:, [0, 1, -1]]
        return self._vectors @ Rotation.from_rotvec(turn).as_matrix(), ranges


def _nested_fit(
    misfit: _Misfit, shape: str, reach: float, axes: Axes | None
) -> tuple[_Family, np.ndarray]:
    vectors, logs, nugget, noise = _one_structure(misfit, shape, reach)
    if axes is not None:
        vectors, logs = axes.vectors, (axes.vectors @ vectors.T) ** 2 @ logs
    family = _Family(misfit, shape, vectors, axes, noise)
    logs = logs[: family.free]
    start = np.array([nugget / 2, 0.4, *(logs - 1.2), *(logs + 0.5), *[0] * family.turns])
    return family, _minimise(family.residuals, start, family.limits).x


def _one_structure(
    misfit: _Misfit, shape: str, reach: float
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """Axes, log ranges, nugget and misfit. The metric's logarithm is free of any angle."""
    size = misfit.dimensions
    upper, lags = np.triu_indices(size), misfit.lags[..., :size] / reach

    def unpack(guess: np.ndarray) -> np.ndarray:
        half = np.zeros((size, size))
        half[upper] = guess[1:]
        return half + np.triu(half, 1).T

    def residuals(guess: np.ndarray) -> np.ndarray:
        scaled = lags.reshape(-1, size) @ expm(-unpack(guess))
        rises = rise(shape, np.sqrt(np.einsum("ij,ij->i", scaled, scaled))).reshape(len(lags), -1)
        return np.concatenate([misfit(guess[0] + (1 - guess[0]) * rises), guess[1:] / 200])

    limits = np.array([[0, 0.95], *[[-5, 5]] * len(upper[0])])
    found = _minimise(residuals, np.array([0.2, *[0] * len(upper[0])]), limits)
    vectors, logs = np.eye(3), np.zeros(3)
    logs[:size], columns = np.linalg.eigh(unpack(found.x))
    vectors[:size, :size] = columns.T
    return vectors, logs + np.log(reach), found.x[0], np.sqrt(2 * found.cost)


def _minimise(residuals: Link, start: np.ndarray, limits: np.ndarray) -> OptimizeResult:
    start = np.clip(start, limits[:, 0] + 0.01, limits[:, 1] - 0.01)
    return least_squares(residuals, start, bounds=limits.T, ftol=1e-5, max_nfev=60)


def _omnidirectional(experimental: ExperimentalVariogram, max_lag: float) -> tuple[str, float]:
    import skgstat  # it takes seconds to import, and given variograms do not need it

    points = experimental.samples.sample(min(len(experimental.samples), 600), random_state=0)
    xyz, values = points[["x", "y", "z"]].to_numpy(), points["value"].to_numpy()
    # scikit-gstat reads a lag below 1 as a share, so lengths go to it in hundredths of the longest.
    xyz = (xyz - xyz[0]) * (100 / max_lag)
    fits = [(np.inf, "spherical", 50.0)]
    for shape in ("spherical", "exponential"):
        try:
            with warnings.catch_warnings(action="ignore"):
                fit = skgstat.Variogram(
                    xyz, values, model=shape, n_lags=15, maxlag=100, use_nugget=True
                )
                if np.isfinite(fit.rmse):
                    fits.append((fit.rmse, shape, fit.describe()["effective_range"]))
        except (ValueError, RuntimeError, ZeroDivisionError, AttributeError):
            continue  # a handful of samples can defeat it, and it gives only a starting point
    _, shape, reach = min(fits)
    return shape, float(np.clip(reach, 5, 100) * max_lag / 100)
