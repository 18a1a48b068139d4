"""The likeliest variogram and trend, and how far the samples leave them in doubt.

A model has a nugget, a rough (exponential) structure, a smooth (Gaussian) one and a broad drift,
whose sills sum to 1. Its anisotropy is the logarithm of an ellipsoid, a symmetric matrix, so no
angle is undefined when the ground is round. Weak priors decide what the samples cannot, and the
search runs until the slope is nil. So the answer is well posed, and rounding cannot tip it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, minimize
from scipy.special import softmax

from pithedge_geostat.declustering import spacing
from pithedge_geostat.samples import coordinates, mean_of
from pithedge_geostat.threads import alone
from pithedge_geostat.variogram import Axes, Structure, Variogram
from pithedge_geostat.variography.deviance import Covariance, deviance
from pithedge_geostat.variography.segments import Segments
from pithedge_geostat.variography.trend import MEAN_VARIANCE

Link = Callable[[np.ndarray], np.ndarray]  # from a model's semivariance to that of the data

_UPPER = np.triu_indices(3)
_LEAST_SILL = 0.003  # of each part, which keeps the kriging systems well conditioned
_DISCS = [(0, 0), *((a, 25) for a in range(0, 360, 60)), *((a, 50) for a in range(0, 360, 36))]
_DISCS += [(a, 80) for a in range(15, 360, 30)]  # the dip directions and dips that are tried


class _Parts(NamedTuple):
    """Of one model, or of several along leading axes."""

    sills: np.ndarray  # (4,) of the nugget, the rough and smooth structures, and the drift
    vectors: np.ndarray  # (axis, xyz)
    ranges: np.ndarray  # (2, axis) rough, then smooth

    def flat(self) -> np.ndarray:
        """The sills, then each structure's squared reach as multiples of a lag's six products."""
        vectors, inverse = self.vectors, self.ranges**-2.0
        metrics = np.einsum("...ai,...sa,...aj->...sij", vectors, inverse, vectors)
        multiples = (metrics * (2 - np.eye(3)))[..., *_UPPER]
        return np.concatenate([self.sills, multiples[..., 0, :], multiples[..., 1, :]], axis=-1)


class _Family:
    """Models as vectors whose prior is standard normal.

    The parameters are the logits of three sills against the smooth one's, the size of the smooth
    structure, the rough one's size and elongation beside it, and then the shape of the ellipsoid.
    """

    def __init__(self, samples: pd.DataFrame, axes: Axes | None) -> None:
        self.axes = axes
        self.flat = not np.ptp(coordinates(samples)[:, 2])
        self._reach = 2 * spacing(samples)
        units = np.eye(3) if axes is None else axes.vectors
        square = [np.outer(unit, unit) for unit in units]
        shapes = [(square[0] - square[1]) / np.sqrt(2)]
        if not self.flat or (axes is not None and (axes.dip or axes.rake)):
            shapes.append((square[0] + square[1] - 2 * square[2]) / np.sqrt(6))
        if axes is None:
            pairs = [(0, 1)] if self.flat else [(0, 1), (0, 2), (1, 2)]
            crossed = [np.outer(units[i], units[j]) for i, j in pairs]
            shapes += [(matrix + matrix.T) / np.sqrt(2) for matrix in crossed]
        self._shapes = 0.6 * np.array(shapes)
        self.size = 6 + len(shapes)

    def parts(self, guess: np.ndarray) -> _Parts:
        nugget, rough, drift, size, ratio, elongation = np.moveaxis(guess[..., :6, None], -2, 0)
        logits = np.concatenate([1.5 * nugget - 1, rough, 0 * rough, drift - 0.5], axis=-1)
        sills = softmax(logits, -1) * (1 - 3 * _LEAST_SILL) + _LEAST_SILL * np.array([1, 1, 1, 0])
        shape = np.tensordot(guess[..., 6:], self._shapes, 1)
        if self.axes is None:
            logs, columns = np.linalg.eigh(shape)
            logs, vectors = logs[..., ::-1], columns.mT[..., ::-1, :]
        else:
            vectors = self.axes.vectors
            logs = np.einsum("ai,...ij,aj->...a", vectors, shape, vectors)
        shorter = 0.7 * ratio - 0.5 + (0.8 + 0.25 * elongation) * logs
        ranges = 0.7 * size[..., None] + np.stack([shorter, logs], axis=-2)
        return _Parts(sills, vectors, self._reach * np.exp(ranges.clip(-9, 9)))

    def disc(self, azimuth: float, dip: float) -> np.ndarray:
        """A model that is four times as long in a plane as across it."""
        pole = Axes(azimuth, dip).vectors[2]
        shape = -np.log(4) * np.outer(pole, pole)
        along = np.einsum("kij,ij->k", self._shapes, shape) / 0.6**2
        return np.concatenate([np.zeros(6), along])

    def variogram(self, guess: np.ndarray) -> tuple[Variogram, float]:
        """The variogram about the trend, and the drift's sill."""
        (nugget, *sills, drift), vectors, ranges = self.parts(guess)
        if self.flat and self.axes is None:
            order = np.argsort(np.abs(vectors[:, 2]) > 0.5, kind="stable")
            vectors, ranges = vectors[order], ranges[:, order]
        parts = zip(("exponential", "gaussian"), sills, ranges, strict=True)
        axes = self.axes or Axes.from_vectors(vectors)
        variogram = Variogram([Structure(*part) for part in parts], nugget, axes)
        return variogram.rounded(), float(f"{drift:.4g}")


class _Objective:
    """Minus the log of the posterior density, and its slope."""

    def __init__(
        self,
        family: _Family,
        segments: Segments,
        values: np.ndarray,
        drift: Variogram,
        link: np.ndarray,
    ) -> None:
        self._family, self._groups, self._values = family, segments.groups, values
        self._drift, self._link = 1 - drift(segments.lags), link

    def __call__(self, guess: np.ndarray) -> tuple[float, np.ndarray]:
        cost, slopes = self._deviance(guess, with_slopes=True)
        return cost + guess @ guess / 2, self._jacobian(guess) @ slopes.sum(axis=0) + guess

    def cost(self, guess: np.ndarray) -> float:
        return self._deviance(guess, with_slopes=False)[0] + guess @ guess / 2

    def covariance(self, best: np.ndarray) -> np.ndarray:
        """The sandwich estimate, which holds even if the values are not Gaussian."""
        by_segment = self._deviance(best, with_slopes=True)[1]
        scores, identity = self._jacobian(best) @ by_segment.T, np.eye(len(best))
        here = self(best)[1]
        hessian = np.array([self(best + 1e-3 * unit)[1] - here for unit in identity]) / 1e-3
        curvatures, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        inverse = vectors / np.maximum(curvatures, 1.0) @ vectors.T
        variances, vectors = np.linalg.eigh(inverse @ (scores @ scores.T + identity) @ inverse)
        return vectors * np.minimum(variances, 1.0) @ vectors.T  # no wider than the prior

    def _deviance(self, guess: np.ndarray, with_slopes: bool) -> tuple[float, np.ndarray]:
        parameters = self._family.parts(guess).flat()[1:]
        model = Covariance(parameters, self._drift, self._link, MEAN_VARIANCE)
        return deviance(self._groups, self._values, model, with_slopes)

    def _jacobian(self, guess: np.ndarray) -> np.ndarray:
        steps = 1e-5 * np.eye(len(guess))
        ahead, behind = self._family.parts(guess + np.stack([steps, -steps])).flat()[..., 1:]
        return (ahead - behind) / 2e-5


@dataclass(frozen=True, eq=False)
class Posterior:
    """The normal law of the parameters about their likeliest values (Laplace's method)."""

    family: _Family
    best: np.ndarray  # (parameter,)
    root: np.ndarray  # (parameter, parameter) Cholesky's factor of their covariance

    def likeliest(self) -> tuple[Variogram, float]:
        """The variogram about the trend, and the drift's sill. They sum to 1."""
        return self.family.variogram(self.best)

    def draw(self, rng: np.random.Generator) -> tuple[Variogram, float]:
        """Another such pair that the samples allow."""
        return self.family.variogram(self.best + self.root @ rng.standard_normal(len(self.best)))


@alone()
def posterior(
    samples: pd.DataFrame, axes: Axes | None, drift: Variogram, link: Link | None = None
) -> Posterior:
    """Of the column `value`, which may show a Gaussian variable through a `link`, as ties do."""
    family = _Family(samples, axes)
    values = samples["value"].to_numpy() - mean_of(samples, "value")
    values /= np.sqrt(mean_of(samples.assign(square=values**2), "square"))
    correlation = _smooth(link or np.asarray)

    def objective(guide: np.ndarray) -> _Objective:
        segments = Segments(samples, family.variogram(np.round(guide / 2, 1))[0])
        return _Objective(family, segments, values, drift, correlation)

    # Between parallel holes, a thin dipping body is a peak that no small step leads to.
    first, starts = objective(np.zeros(family.size)), [np.zeros(family.size)]
    if axes is None and not family.flat:
        starts.append(min((family.disc(*disc) for disc in _DISCS), key=first.cost))
    rough = min((_search(first, start, 0.3) for start in starts), key=lambda found: found.fun)
    second = objective(rough.x)
    best = _search(second, rough.x, 1e-3, rough.hess_inv).x.round(2)
    return Posterior(family, best, np.linalg.cholesky(second.covariance(best)).round(3))


def _search(
    objective: _Objective, start: np.ndarray, slope: float, inverse: np.ndarray | None = None
) -> OptimizeResult:
    inverse = np.eye(len(start)) / 50 if inverse is None else (inverse + inverse.T) / 2
    options = {"gtol": slope, "hess_inv0": inverse, "maxiter": 200}
    return minimize(objective, start, jac=True, method="BFGS", options=options)


def _smooth(link: Link) -> np.ndarray:
    """The data's correlation, in powers of the root of the model's semivariance."""
    roots = np.linspace(0.05, 1, 60)
    semivariances = link(roots**2) / link(np.ones(1))
    return np.append(1.0, -np.polynomial.polynomial.polyfit(roots, semivariances, [1, 2, 3, 4])[1:])
