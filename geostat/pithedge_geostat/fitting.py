"""Fitting a nested, anisotropic variogram with no one watching.

scikit-gstat's omnidirectional fit chooses the shape and the first range. One structure with a free
metric then finds the axes, and two nested structures refine everything.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.optimize import OptimizeResult, least_squares
from scipy.spatial.transform import Rotation

from pithedge_geostat.experimental import ExperimentalVariogram
from pithedge_geostat.threads import spread
from pithedge_geostat.variogram import Axes, Structure, Variogram, rise

Link = Callable[[np.ndarray], np.ndarray]


class Fit(NamedTuple):
    """A variogram, with the evidence for it if it was fitted and not given."""

    variogram: Variogram
    experimental: ExperimentalVariogram | None = None
    link: Link = np.asarray  # from the model's semivariance to that of the data


def fit_variogram(experimental: ExperimentalVariogram, *, axes: Axes | None = None) -> Variogram:
    """A nugget and up to two structures, whose total sill is the variance of the samples.

    The `axes` are fitted too, unless they are given.
    """
    variance = experimental.variance
    return _rounded(fit_standard(experimental, lambda g: g * variance, axes).with_sill(variance))


def fit_standard(experimental: ExperimentalVariogram, link: Link, axes: Axes | None) -> Variogram:
    """The variogram of sill 1 that, seen through `link`, is nearest to the experimental one."""
    return spread(lambda problem: problem.solve(axes), [_Problem(experimental, link)])[0]


class _Problem:
    """Weighted least squares, in which each class of distance has the same say."""

    def __init__(self, experimental: ExperimentalVariogram, link: Link) -> None:
        self.lags, self.link, self.observed = experimental.lags, link, experimental.semivariance
        self.lengths = np.linalg.norm(self.lags, axis=-1)
        self.dimensions = 3 if np.abs(self.lags[..., 2]).max() > 1e-9 * self.lengths.max() else 2
        self.shape, self.first_range = _omnidirectional(experimental, self.lengths.max())
        classes, pairs = experimental.classes, np.bincount(experimental.classes, experimental.pairs)
        # Down-hole pairs outnumber all others; the root lets the other directions be heard.
        say = np.sqrt(experimental.pairs)
        say /= np.bincount(classes, say)[classes]
        level = np.maximum(np.bincount(classes, say * self.observed), 0.1 * experimental.variance)
        say *= (pairs / (pairs + 50))[classes]
        self.scale = np.sqrt(say / say.sum()) / level[classes]
        self.evidence = min(len(say), len(experimental.samples) / 2, 500)
        shortest = self.lengths[classes == 0].mean()
        self.log_limits = np.log([shortest, 20 * max(self.lengths.max(), shortest)])

    def misfit(self, nugget: float, rises: np.ndarray) -> np.ndarray:
        model = self.link(nugget + (1 - nugget) * rises.mean(axis=1))
        return self.scale * (model - self.observed)

    def solve(self, axes: Axes | None) -> Variogram:
        vectors, logs, nugget, noise = self._one_structure()
        if axes is not None:
            vectors, logs = axes.vectors, (axes.vectors @ vectors.T) ** 2 @ logs
        # Given axes may tilt out of the plane of flat data, so all three of their ranges count.
        free = self.dimensions if axes is None or axes.dip == axes.rake == 0 else 3
        turns = 0 if axes is not None else 3 if self.dimensions == 3 else 1
        prior = noise / np.sqrt(self.evidence)

        def unpack(guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            turn = np.zeros(3)
            turn[3 - turns :] = guess[2 + 2 * free :]
            ranges = np.exp(guess[2 : 2 + 2 * free].reshape(2, free))[:, [0, 1, free - 1]]
            return vectors @ Rotation.from_rotvec(turn).as_matrix(), ranges

        def residuals(guess: np.ndarray) -> np.ndarray:
            turned, ranges = unpack(guess)
            squares = (self.lags.reshape(-1, 3) @ turned.T) ** 2
            short, long = rise(self.shape, np.sqrt(ranges**-2 @ squares.T))
            rises = (guess[1] * short + (1 - guess[1]) * long).reshape(self.lengths.shape)
            # Where pairs are scarce, lean towards isotropy, and towards structures that are alike.
            ratios = np.log(ranges[:, :free])
            ratios -= ratios.mean(axis=1, keepdims=True)
            leanings = prior * np.concatenate([ratios.mean(axis=0), 2 * (ratios[0] - ratios[1])])
            return np.concatenate([self.misfit(guess[0], rises), leanings])

        limits = np.array([[0, 0.95], [0, 1], *[self.log_limits] * (2 * free), *[[-2, 2]] * turns])
        start = [nugget / 2, 0.4, *(logs[:free] - 1.2), *(logs[:free] + 0.5), *[0] * turns]
        best = _minimise(residuals, np.array(start), limits).x
        turned, ranges = unpack(best)
        sills = (1 - best[0]) * np.array([best[1], 1 - best[1]])
        if axes is None:
            order = np.argsort(-(sills @ np.log(ranges))[:free])
            axes, ranges = Axes.from_vectors(turned[order]), ranges[:, order[[0, 1, free - 1]]]
        structures = [
            Structure(self.shape, sills[i], ranges[i])
            for i in np.argsort(ranges.prod(axis=1))
            if sills[i] > 0.01
        ]
        return _rounded(Variogram(structures, best[0], axes).with_sill(1.0))

    def _one_structure(self) -> tuple[np.ndarray, np.ndarray, float, float]:
        """Axes, log ranges, nugget and misfit. The metric's logarithm is free of any angle."""
        size = self.dimensions
        upper = np.triu_indices(size)

        def unpack(guess: np.ndarray) -> np.ndarray:
            half = np.zeros((size, size))
            half[upper] = guess[1:]
            return half + np.triu(half, 1).T

        def residuals(guess: np.ndarray) -> np.ndarray:
            scaled = self.lags.reshape(-1, 3)[:, :size] @ expm(-unpack(guess)) / self.first_range
            reach = np.sqrt(np.einsum("ij,ij->i", scaled, scaled)).reshape(self.lengths.shape)
            return np.concatenate([self.misfit(guess[0], rise(self.shape, reach)), guess[1:] / 200])

        limits = np.array([[0, 0.95], *[[-5, 5]] * len(upper[0])])
        found = _minimise(residuals, np.array([0.2, *[0] * len(upper[0])]), limits)
        vectors, logs = np.eye(3), np.zeros(3)
        logs[:size], columns = np.linalg.eigh(unpack(found.x))
        vectors[:size, :size] = columns.T
        return vectors, logs + np.log(self.first_range), found.x[0], np.sqrt(2 * found.cost)


def _minimise(residuals: Link, start: np.ndarray, limits: np.ndarray) -> OptimizeResult:
    start = np.clip(start, limits[:, 0] + 0.01, limits[:, 1] - 0.01)
    return least_squares(residuals, start, bounds=limits.T, ftol=1e-5, max_nfev=60)


def _omnidirectional(experimental: ExperimentalVariogram, max_lag: float) -> tuple[str, float]:
    import skgstat  # it takes seconds to import, and given variograms do not need it

    points = experimental.samples.sample(min(len(experimental.samples), 600), random_state=0)
    xyz, values = points[["x", "y", "z"]].to_numpy(), points["value"].to_numpy()
    fits = [(np.inf, "spherical", max_lag / 2)]
    for shape in ("spherical", "exponential"):
        try:
            with warnings.catch_warnings(action="ignore"):
                fit = skgstat.Variogram(
                    xyz, values, model=shape, n_lags=15, maxlag=max(max_lag, 1), use_nugget=True
                )
                if np.isfinite(fit.rmse):
                    fits.append((fit.rmse, shape, fit.describe()["effective_range"]))
        except (ValueError, RuntimeError, ZeroDivisionError, AttributeError):
            continue  # a handful of samples can defeat it, and it gives only a starting point
    _, shape, reach = min(fits)
    return shape, float(np.clip(reach, max_lag / 20, max_lag))


def _rounded(variogram: Variogram) -> Variogram:
    """To four figures, so that the model as printed is exactly the model as used."""

    def short(value: float) -> float:
        return float(f"{value:.4g}")

    structures = [
        Structure(part.shape, short(part.sill), [short(r) for r in np.ravel(part.ranges)])
        for part in variogram.structures
    ]
    nugget = short(variogram.nugget) if variogram.nugget > 1e-4 * variogram.sill else 0.0
    angles = (round(float(angle), 1) + 0.0 for angle in vars(variogram.axes).values())
    return Variogram(structures, nugget, Axes(*angles))
