"""Minus the log-likelihood of segments of core, each given the samples before it, and its slopes.

One group at a time, from its lags to its slopes, so that all the work stays in the cache.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from pithedge_geostat.estimation.system import decay

_kernel = njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nnan", "nsz"}
)
uint64: Any = np.uint64


class Groups(NamedTuple):
    """A group is some given samples, and then a segment. Its pairs run along the rows of the lower
    triangle of its matrix.
    """

    sizes: np.ndarray  # (group,)
    given: np.ndarray  # (group,)
    members: np.ndarray  # sample numbers, group after group
    lags: np.ndarray  # (3, pair)


class Covariance(NamedTuple):
    """An exponential structure, a Gaussian one and a drift. With the nugget, their sill is 1."""

    # (15,) the three sills; then each structure's squared reach, as multiples of xx xy xz yy yz zz
    parameters: np.ndarray
    drift: np.ndarray  # (pair,) its correlation
    link: np.ndarray  # (5,) the data's correlation, in powers of the root of the semivariance
    mean_variance: float


@_kernel
def deviance(
    groups: Groups, values: np.ndarray, model: Covariance, with_slopes: bool
) -> tuple[float, np.ndarray]:
    """Of values (sample,) of mean 0. The slopes (group, 15) are in the model's parameters."""
    most = groups.sizes.max()
    lower, white = np.empty((most, most)), np.empty(most)
    work = np.empty((5, most * most // 2))
    total, slopes, first, start = 0.0, np.zeros((len(groups.sizes), 15)), 0, 0
    for group in range(len(groups.sizes)):
        size, known = groups.sizes[group], groups.given[group]
        end = start + size * (size - 1) // 2
        lags = groups.lags[0, start:end], groups.lags[1, start:end], groups.lags[2, start:end]
        _covariances(model, lags, model.drift[start:end], work)
        _factorise(work[0], 1 + model.mean_variance, size, lower)
        for i in range(size):
            value = values[groups.members[first + i]]
            white[i] = (value - _dot(lower[i], white, i)) * lower[i, i]
            if i >= known:
                total += white[i] ** 2 / 2 - np.log(lower[i, i])
        if with_slopes:
            _by_pair(lower, white, size, known, work[0])
            _by_parameter(model, lags, model.drift[start:end], work, slopes[group])
        first, start = first + size, end
    return total, slopes


@_kernel
def _covariances(model: Covariance, lags: tuple, drift: np.ndarray, work: np.ndarray) -> None:
    """The rows of `work` get each pair's covariance, its rough and smooth correlations, its rough
    reach, and the slope of the link there.
    """
    p, link = model.parameters, model.link
    covariance, rough, smooth, reach, rate = work[0], work[1], work[2], work[3], work[4]
    _squares(p[3:9], lags, reach)
    _squares(p[9:], lags, smooth)
    for i in range(uint64(len(drift))):
        reach[i] = np.sqrt(max(reach[i], 1e-12))
        rough[i] = decay(3 * reach[i])
    for i in range(uint64(len(drift))):
        smooth[i] = decay(3 * smooth[i])
    first, second, third = p[0], p[1], p[2]
    for i in range(uint64(len(drift))):
        rate[i] = np.sqrt(1 - first * rough[i] - second * smooth[i] - third * drift[i])
    a, b, c, d, e = link[0] + model.mean_variance, link[1], link[2], link[3], link[4]
    for i in range(uint64(len(drift))):
        root = rate[i]
        covariance[i] = a + root * (b + root * (c + root * (d + root * e)))
        rate[i] = -(b / (2 * root) + c + root * (1.5 * d + root * 2 * e))


@_kernel
def _squares(multiples: np.ndarray, lags: tuple, out: np.ndarray) -> None:
    x, y, z = lags
    xx, xy, xz, yy, yz, zz = multiples
    for i in range(uint64(len(x))):
        out[i] = x[i] * (xx * x[i] + xy * y[i] + xz * z[i]) + y[i] * (yy * y[i] + yz * z[i])
        out[i] += zz * z[i] * z[i]


@_kernel
def _dot(first: np.ndarray, second: np.ndarray, count: int) -> float:
    total = 0.0
    for k in range(uint64(count)):
        total += first[k] * second[k]
    return total


@_kernel
def _factorise(covariances: np.ndarray, variance: float, size: int, lower: np.ndarray) -> None:
    """Cholesky's factor L, with each pivot inverted. By columns, whose sums do not wait on each
    other.
    """
    for j in range(uint64(size)):
        pivot = variance
        for k in range(j):
            pivot -= lower[j, k] * lower[j, k]
        inverse = lower[j, j] = 1 / np.sqrt(max(pivot, 1e-9 * variance))
        for i in range(j + uint64(1), uint64(size)):
            total = covariances[i * (i - uint64(1)) // uint64(2) + j]
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            lower[i, j] = total * inverse


@_kernel
def _by_pair(lower: np.ndarray, white: np.ndarray, size: int, known: int, out: np.ndarray) -> None:
    """The slope in each pair's covariance, which is that of the whole group less that of the given.

    With u the rows of L⁻¹ for the segment, and a and b the inverse covariance times the values, for
    the whole group and for the given samples, it is Σuuᵀ − aaᵀ + bbᵀ.
    """
    rows = np.zeros((2 + size - known, size))
    rows[0], rows[1, :known] = white[:size], white[:known]
    for i in range(known, size):
        rows[2 + i - known, i] = 1.0
    for back in range(uint64(size)):
        i = uint64(size - 1) - back
        for row in range(uint64(len(rows))):
            value = rows[row, i] = rows[row, i] * lower[i, i]
            for k in range(i):
                rows[row, k] -= value * lower[i, k]
    signed = rows.copy()
    signed[0] *= -1
    products, pair = signed.T @ rows, uint64(0)
    for i in range(uint64(size)):
        for j in range(i):
            out[pair + j] = products[i, j]
        pair += i


@_kernel
def _by_parameter(
    model: Covariance, lags: tuple, drift: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    """From the slope in each pair's covariance, which is the first row of `work`."""
    slope, rough, smooth, reach, rate = work[0], work[1], work[2], work[3], work[4]
    count = len(drift)
    for i in range(uint64(count)):
        slope[i] *= rate[i]
    out[0], out[1] = _dot(slope, rough, count), _dot(slope, smooth, count)
    out[2] = _dot(slope, drift, count)
    first, second = -1.5 * model.parameters[0], -3 * model.parameters[1]
    for i in range(uint64(count)):
        rough[i] *= first * slope[i] / reach[i]
    for i in range(uint64(count)):
        smooth[i] *= second * slope[i]
    _moments(rough, lags, out[3:9])
    _moments(smooth, lags, out[9:])


@_kernel
def _moments(weights: np.ndarray, lags: tuple, out: np.ndarray) -> None:
    xx = xy = xz = yy = yz = zz = 0.0
    for i in range(uint64(len(lags[0]))):
        x, y, z = lags[0][i], lags[1][i], lags[2][i]
        xx += weights[i] * x * x
        xy += weights[i] * x * y
        xz += weights[i] * x * z
        yy += weights[i] * y * y
        yz += weights[i] * y * z
        zz += weights[i] * z * z
    out[0], out[1], out[2], out[3], out[4], out[5] = xx, xy, xz, yy, yz, zz
