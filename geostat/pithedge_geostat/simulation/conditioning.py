"""One standard Gaussian variable, conditioned to its samples by kriging the residuals.

A free field is drawn, and the kriged difference between the data and that field is added to it.
The result has the exact conditional law wherever the search takes in every sample that matters.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import njit

from pithedge_geostat.estimation.system import Solution, System
from pithedge_geostat.grid import Targets, Tile
from pithedge_geostat.search import Search
from pithedge_geostat.simulation.fields import Field
from pithedge_geostat.simulation.imputation import Imputation
from pithedge_geostat.variogram import Variogram


class Draw(NamedTuple):
    """All that is random in one realisation of one variable."""

    key: tuple[int, ...]  # seeds it
    field: Field
    scores: np.ndarray  # (sample,) the data, with any that were loose filled in
    noise: np.ndarray  # (sample,) the free field's nugget
    residuals: np.ndarray  # (sample,) the data less the free field and the trend
    nugget: float
    trend: np.ndarray = np.empty(0, np.float32)  # (function,) its coefficients


class Factor:
    """A variable of mean 0. Samples marked `loose` are known only to lie in an interval."""

    def __init__(
        self, samples: pd.DataFrame, variogram: Variogram, search: Search | None, loose: np.ndarray
    ) -> None:
        self.variogram, self.system = variogram, System(samples, variogram, search)
        self._imputation = Imputation(samples, variogram, loose) if loose.any() else None

    def draw(self, bounds: np.ndarray, key: Sequence[int]) -> Draw:
        """`bounds` (2, sample) are the lowest and highest value that each sample may have."""
        rng = np.random.default_rng(key)
        field = Field.draw(self.variogram, rng)
        scores = self._imputation.draw(bounds, rng) if self._imputation else bounds[0]
        noise = np.sqrt(self.variogram.nugget) * rng.standard_normal(len(scores))
        residuals = scores - field.at(self.system.xyz) - noise
        nugget = self.variogram.nugget
        return Draw(tuple(key), field, scores, noise, residuals.astype(np.float32), nugget)

    def basis(self, xyz: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """(target, function) those that make up the trend, given the kriging variances there."""
        return np.empty((len(xyz), 0))

    def from_other_holes(self, scores: np.ndarray) -> np.ndarray:
        """(estimate | variance, sample), each predicted without its own hole."""
        return self.system.from_other_holes(scores)


class TileFactor:
    """A factor on one tile. The weights are found once, and serve every realisation."""

    def __init__(self, factor: Factor, places: Targets, tile: Tile) -> None:
        self._tile, self._centres = tile, places.centres[tile.members]
        self._nugget = factor.variogram.nugget if places.are_points else 0.0
        solution = factor.system.solve(self._centres, places.offsets, each_point=True)
        self._solution = Solution(*solution[:2], solution.weights.astype(np.float32), solution[3])
        self._basis = factor.basis(self._centres, solution.variances).astype(np.float32)

    def values(self, draw: Draw) -> np.ndarray:
        """(target, point). Points have their nugget; in blocks it averages out, and is left out."""
        neighbours, _, weights, variances = self._solution
        if self._tile.corner is None:
            values = draw.field.at(self._centres)[:, None]
        else:
            values = draw.field.on(self._tile)
        _add_kriged(values, weights, neighbours, draw.residuals, self._basis @ draw.trend)
        if self._nugget:
            rng = np.random.default_rng([*draw.key, 1 + self._tile.number])
            fresh = np.sqrt(draw.nugget) * rng.standard_normal(len(values))
            at_sample = variances[:, 0] < self._nugget / 2
            values[:, 0] += np.where(at_sample, draw.noise[neighbours[:, 0]], fresh)
        return values


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _add_kriged(
    values: np.ndarray,
    weights: np.ndarray,
    neighbours: np.ndarray,
    residuals: np.ndarray,
    trend: np.ndarray,
) -> None:
    slots = np.uint64(weights.shape[2])
    near = np.empty(weights.shape[2], np.float32)
    for target in range(len(values)):
        for slot in range(slots):
            near[slot] = residuals[neighbours[target, slot]]
        for point in range(values.shape[1]):
            total = np.float32(0.0)
            for slot in range(slots):
                total += weights[target, point, slot] * near[slot]
            values[target, point] += total + trend[target]
