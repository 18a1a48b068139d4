"""The kriging system, set up and solved for each target in its own neighbourhood."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numba import njit

from pithedge_geostat.samples import coordinates, holes
from pithedge_geostat.search import Neighbourhood, Search
from pithedge_geostat.variogram import SHAPES, Variogram

# Sums may be reordered for SIMD. Loops count in unsigned integers for the same reason: a signed
# index may be negative, and the test for that stops a loop from being vectorised.
_kernel = njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "nsz", "nnan", "arcp"})
uint64: Any = np.uint64
POINT = np.zeros((1, 3))


class Solution(NamedTuple):
    neighbours: np.ndarray  # (target, slot) sample numbers; a spare slot has weight 0
    counts: np.ndarray  # (target,) the slots in use
    weights: np.ndarray  # (target, point, slot)
    variances: np.ndarray  # (target, point)

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Weighted sums (target, …) of values (sample, …), where each target has one point."""
        return np.einsum("ts,ts...->t...", self.weights[:, 0], values[self.neighbours])


class _Model(NamedTuple):
    shapes: np.ndarray  # (structure,) positions in SHAPES
    sills: np.ndarray  # (structure,)
    scalings: np.ndarray  # (structure, 3, 3)
    nugget: float
    sill: float


class System:
    """Samples, a variogram and a search, ready to give the weights for any target."""

    def __init__(
        self,
        samples: pd.DataFrame,
        variogram: Variogram,
        search: Search | None,
        *,
        ordinary: bool = False,
        keys: np.ndarray | None = None,
    ) -> None:
        self.xyz, self.holes = coordinates(samples), holes(samples)
        self._variogram, self._ordinary = variogram, ordinary
        self._search = Neighbourhood(self.xyz, self.holes, search or Search(), variogram, keys)
        shapes = np.array([SHAPES.index(part.shape) for part in variogram.structures])
        sills = np.array([part.sill for part in variogram.structures], float)
        scalings = np.ascontiguousarray(variogram.scalings)
        self._model = _Model(
            shapes, sills, scalings, float(variogram.nugget), float(variogram.sill)
        )

    def variance_of_mean(self, offsets: np.ndarray) -> float:
        """The variance of a target. The nugget averages out of a block, but not of a point."""
        model = self._variogram
        if len(offsets) == 1:
            return model.sill
        return model.sill - model.nugget - model.continuous(offsets[:, None] - offsets).mean()

    def solve(
        self,
        centres: np.ndarray,
        offsets: np.ndarray = POINT,
        *,
        each_point: bool = False,
        barred: np.ndarray | None = None,
    ) -> Solution:
        """The weights for each target's mean, or for `each_point` of it."""
        neighbours, counts = self._search.around(centres, barred)
        columns = len(offsets) if each_point else 1
        weights = np.zeros((len(centres), columns, neighbours.shape[1]))
        prior = self._model.sill if each_point else self.variance_of_mean(offsets)
        solution = Solution(neighbours, counts, weights, np.full(weights.shape[:2], float(prior)))
        centres = np.ascontiguousarray(centres)
        _solve_all(self._model, self.xyz, centres, offsets, self._ordinary, solution)
        return solution

    def from_other_holes(self, values: np.ndarray) -> np.ndarray:
        """(estimate | variance, sample), each kriged without its own hole. NaN if none is left."""
        results = []
        for start in range(0, len(values), 4096):
            own = self.holes[start : start + 4096]
            barred = np.column_stack([own, own + 1])
            solution = self.solve(self.xyz[start : start + 4096], barred=barred)
            found = np.stack([solution.apply(values), solution.variances[:, 0]])
            results.append(np.where(solution.counts > 0, found, np.nan))
        return np.hstack(results)


@_kernel
def decay(x: float) -> float:
    """exp(-x) to 1e-14, in plain arithmetic that the compiler can vectorise."""
    t = min(x, 40.0) * (-1 / 64)
    e = 1 / 120 + t * (1 / 720 + t * (1 / 5040 + t * (1 / 40320)))
    e = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * e))))
    for _ in range(6):
        e *= e
    return e


@_kernel
def _to_covariances(
    shape: int, sill: float, squares: np.ndarray, count: int, out: np.ndarray
) -> None:
    """Add one structure's covariance at each squared distance, given in its ranges."""
    if shape == 0:
        for i in range(count):
            reach = np.sqrt(min(squares[i], 1.0))
            out[i] += sill * (1 - reach * (1.5 - 0.5 * reach * reach))
    else:
        for i in range(count):
            out[i] += sill * decay(3 * (np.sqrt(squares[i]) if shape == 1 else squares[i]))


@_kernel
def _covariances(
    model: _Model, lags: np.ndarray, count: int, work: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` with rows of `count` covariances to the neighbours, one row for each of `lags`.

    `lags` (3, neighbours + points) run from the target's centre to its neighbours, then its points.
    """
    n, rows = uint64(count), uint64(lags.shape[1])
    for i in range(rows * n):
        out[i] = 0.0
    for part in range(len(model.sills)):
        for axis in range(3):
            turn = model.scalings[part, axis]
            for i in range(rows):
                work[axis, i] = turn[0] * lags[0, i] + turn[1] * lags[1, i] + turn[2] * lags[2, i]
        for i in range(rows):
            x, y, z = work[0, i], work[1, i], work[2, i]
            for j in range(n):
                dx, dy, dz = work[0, j] - x, work[1, j] - y, work[2, j] - z
                work[3, i * n + j] = dx * dx + dy * dy + dz * dz
        _to_covariances(model.shapes[part], model.sills[part], work[3], len(lags[0]) * count, out)


@_kernel
def _factorise(matrix: np.ndarray, n: int, floor: float) -> None:
    """Cholesky in place: the upper triangle becomes U, with each pivot inverted.

    A sample that its predecessors already determine gets an inverse pivot of 0, and so no weight.
    """
    one = uint64(1)
    for i in range(n):
        for k in range(i):
            factor = matrix[k * n + i]
            for j in range(i, n):
                matrix[i * n + j] -= factor * matrix[k * n + j]
        pivot = matrix[i * n + i]
        inverse = 1 / np.sqrt(pivot) if pivot > floor else 0.0
        matrix[i * n + i] = inverse
        for j in range(i + one, n):
            matrix[i * n + j] *= inverse


@_kernel
def _substitute(factor: np.ndarray, n: int, sides: np.ndarray) -> None:
    """Solve UᵀU x = b in place for each row b of `sides`."""
    one = uint64(1)
    for i in range(n):
        for side in range(len(sides)):
            value = sides[side, i] * factor[i * n + i]
            sides[side, i] = value
            for j in range(i + one, n):
                sides[side, j] -= value * factor[i * n + j]
    for back in range(n):
        i = n - one - back
        for side in range(len(sides)):
            value = sides[side, i]
            for j in range(i + one, n):
                value -= factor[i * n + j] * sides[side, j]
            sides[side, i] = value * factor[i * n + i]


@_kernel
def _solve_all(
    model: _Model,
    xyz: np.ndarray,
    centres: np.ndarray,
    offsets: np.ndarray,
    ordinary: bool,
    solution: Solution,
) -> None:
    neighbours, counts, weights, variances = solution
    points, columns, slots = len(offsets), weights.shape[1], weights.shape[2]
    matrix, work = np.empty((slots + points) * slots), np.empty((4, (slots + points) * slots))
    sides, solved = np.empty((columns, slots)), np.empty((columns + ordinary, slots))
    lags = np.empty((3, slots + points))
    for target in range(len(centres)):
        n = counts[target]
        if n == 0:
            continue
        if lags.shape[1] != n + points:
            lags = np.empty((3, n + points))
        for axis in range(3):
            for i in range(n):
                lags[axis, i] = xyz[neighbours[target, i], axis] - centres[target, axis]
            for point in range(points):
                lags[axis, n + point] = offsets[point, axis]
        _covariances(model, lags, n, work, matrix)
        for i in range(n):
            matrix[i * n + i] += model.nugget
        if points == 1 and matrix[n * n] >= (model.sill - model.nugget) * (1 - 1e-9):
            matrix[n * n] += model.nugget  # the target is the nearest sample itself
        sides[:] = 0.0
        for point in range(points):
            column, row = point % columns, uint64((n + point) * n)
            for i in range(uint64(n)):
                sides[column, i] += matrix[row + i] * (columns / points)
        for column in range(len(solved)):
            for i in range(n):
                solved[column, i] = sides[column, i] if column < columns else 1.0
        _factorise(matrix, uint64(n), 1e-11 * model.sill)
        _substitute(matrix, uint64(n), solved)
        for column in range(columns):
            lagrange = 0.0
            if ordinary:
                missing, unit = 1.0, 0.0
                for i in range(n):
                    missing -= solved[column, i]
                    unit += solved[columns, i]
                lagrange = missing / unit
            explained = -lagrange
            for i in range(n):
                weight = solved[column, i] + lagrange * solved[-1, i]
                weights[target, column, i] = weight
                explained += weight * sides[column, i]
            variances[target, column] = max(variances[target, column] - explained, 0.0)
