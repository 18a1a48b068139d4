"""Anisotropy that follows a folded or curved body, by unfolding it.

A fold is a smooth surface, given as one coordinate against the other two. Samples and blocks are
moved along that one axis until the surface is flat, and are modelled there. So all that follows,
from variograms to simulation, needs no change. The surface is taken as known, and cannot overturn.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from pithedge_geostat.errors import DataError
from pithedge_geostat.grid import Grid
from pithedge_geostat.samples import coordinates, holes, mean_of
from pithedge_geostat.threads import alone

_FEWEST_POINTS, _FEWEST_TO_JUDGE = 5, 12
_MOST_POINTS = 400  # a denser surface is averaged in cells, which bounds the time
_LEAST_METAL = 0.1  # of the upper quartile's; a hole with less has missed the body


@dataclass(frozen=True, eq=False)
class Fold:
    """A Gaussian process through some points of the surface, fitted by likelihood."""

    across: int  # the axis along which things are moved
    scaling: np.ndarray  # (2, 2) takes the other two coordinates to units of the range
    places: np.ndarray  # (point, 2) in those units
    weights: np.ndarray  # (point,)
    bend: float = 0.0  # the root mean square distance of the points from their best plane
    error: float = 0.0  # likewise, from the surface through the other points

    @classmethod
    def through(cls, points: np.ndarray, across: int | None = None) -> Fold:
        """`points` is (point, 3). By default it is crossed along the axis nearest its normal."""
        if len(points) < _FEWEST_POINTS:
            raise DataError(f"a fold needs {_FEWEST_POINTS} or more points, and has {len(points)}")
        if across is None:
            across = int(abs(np.linalg.eigh(np.cov(points.T))[1][:, 0]).argmax())
        places, heights = _thinned(np.delete(points, across, axis=1), points[:, across])
        heights, extent = heights - heights.mean(), np.ptp(places, axis=0).max()
        if not heights.any():
            return cls(across, np.eye(2), places, heights)

        def model(guess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            size, long, skew, noise = guess
            scaling = (
                3 * np.exp(size) / extent * np.array([[np.exp(long), 0], [skew, np.exp(-long)]])
            )
            scaled = places @ scaling
            matrix = _covariance(scaled, scaled) + (1e-4 + np.exp(2 * noise - 4)) * np.eye(
                len(scaled)
            )
            return scaling, matrix

        def cost(guess: np.ndarray) -> float:
            matrix = model(guess)[1]
            misfit = len(heights) * np.log(heights @ np.linalg.solve(matrix, heights))
            return misfit + np.linalg.slogdet(matrix)[1] + guess @ guess

        with alone():
            best = minimize(cost, np.zeros(4), bounds=[(-4, 4)] * 4, options={"ftol": 1e-12})
            scaling, matrix = model(best.x.round(1))
            inverse = np.linalg.inv(matrix)
            weights, plane = inverse @ heights, places - places.mean(axis=0)
            bend = (heights - plane @ np.linalg.lstsq(plane, heights)[0]).std()
            error = np.sqrt(np.mean((weights / np.diag(inverse)) ** 2))
        return cls(across, scaling, places @ scaling, weights, float(bend), float(error))

    @classmethod
    def of_ore(cls, samples: pd.DataFrame, grade: str, across: int | None = None) -> Fold:
        """Through the middle of the richer-than-average core in each hole."""
        return cls.through(_middles(samples, grade), across)

    @classmethod
    def if_plain(cls, samples: pd.DataFrame, grade: str) -> Fold | None:
        """That of the ore, if it is one layer that bends by more than its own thickness, and if
        the other holes foretell where each one meets it.
        """
        if len(middles := _middles(samples, grade)) < _FEWEST_TO_JUDGE:
            return None
        fold = cls.through(middles)
        across = coordinates(fold.samples(samples))[:, fold.across]
        thickness = float(np.cov(across, aweights=_metal(samples, grade), ddof=0)) ** 0.5
        return fold if fold.bend > max(thickness, 2 * fold.error) else None

    def shifts(self, xyz: np.ndarray) -> np.ndarray:
        """(point, 3) from where each point lies once unfolded, to where it is."""
        places, inverse = np.unique(
            np.delete(xyz, self.across, axis=1), axis=0, return_inverse=True
        )
        batches = np.array_split(places @ self.scaling, len(places) // 5000 + 1)
        heights = [(_covariance(b, self.places) * self.weights).sum(axis=1) for b in batches]
        return np.outer(np.concatenate(heights).round(3)[inverse.ravel()], np.eye(3)[self.across])

    def samples(self, samples: pd.DataFrame) -> pd.DataFrame:
        xyz = coordinates(samples)
        return samples.assign(**dict(zip("xyz", (xyz - self.shifts(xyz)).T, strict=True)))

    def grid(self, grid: Grid) -> Grid:
        """Each block moves whole, by whole steps between its points, so they stay on a lattice."""
        step = np.divide(grid.block_size, grid.discretisation)
        return replace(grid, moves=-np.rint(self.shifts(grid.centroids) / step).astype(np.int32))


def _metal(samples: pd.DataFrame, grade: str) -> np.ndarray:
    return (samples[grade] - mean_of(samples, grade)).clip(0).fillna(0).to_numpy()


def _middles(samples: pd.DataFrame, grade: str) -> np.ndarray:
    """(hole, 3) of the holes that cut the body. A lone sample shows no middle."""
    metal, hole = _metal(samples, grade), holes(samples)
    total = np.bincount(hole, metal)
    moments = np.column_stack([np.bincount(hole, metal * c) for c in coordinates(samples).T])
    cut = (total > _LEAST_METAL * np.quantile(total[total > 0], 0.75)) & (np.bincount(hole) > 1)
    return moments[cut] / total[cut, None]


def _covariance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Matérn's, of smoothness 5/2."""
    reach = np.sqrt(5) * cdist(first, second)
    return (1 + reach + reach**2 / 3) * np.exp(-reach)


def _thinned(places: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if len(places) <= _MOST_POINTS:
        return places, heights
    side = np.ptp(places, axis=0).clip(1e-9) / (np.sqrt(_MOST_POINTS) - 1e-6)
    cells = list(((places - places.min(axis=0)) // side).T)
    means = pd.DataFrame(np.column_stack([places, heights])).groupby(cells).mean().to_numpy()
    return means[:, :2], means[:, 2]
