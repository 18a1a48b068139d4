"""Drawing the scores of samples that are known only to lie in an interval.

A Gibbs sampler runs on Vecchia's approximation, in which each sample depends on its nearest
predecessors in a fixed order. That is a proper Gaussian law, so the sampler cannot drift as one
with a moving neighbourhood can.

Under a smooth variogram each score is pinned by its neighbours, and plain sweeps take thousands of
turns to carry the inside of a body away from its contact. Over-relaxation (Adler 1981) throws each
score to the far side of its conditional mean, and gets there in about a hundred.
"""

import numpy as np
import pandas as pd
from numba import njit
from scipy.sparse import csc_array

from pithedge_geostat.estimation.whitening import whitening
from pithedge_geostat.search import Search
from pithedge_geostat.variogram import Variogram

_SWEEPS = 100
_PLAIN_SWEEPS = 8  # which come first, and smooth out the kinks of the start
_CLEAR = 0.5  # conditional deviations from both bounds, beyond which a score is over-relaxed


class Imputation:
    """A sampler for the samples marked `loose`, given the rest. `relaxation` is from 0 to 1."""

    def __init__(
        self, samples: pd.DataFrame, variogram: Variogram, loose: np.ndarray, relaxation: float = 0
    ) -> None:
        count, self._relaxation = len(samples), float(relaxation)
        order = np.lexsort((np.random.default_rng(0).random(count), loose))
        self._loose = order[loose[order]]
        self._whitening = whitening(samples, variogram, Search(20, None), order, self._loose)
        self._columns = csc_array(self._whitening[:, self._loose])
        self._columns.sort_indices()

    def draw(self, bounds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(sample,) scores within `bounds` (2, sample)."""
        scores = bounds[0].copy()
        scores[self._loose] = 0.0
        columns = self._columns
        scores[self._loose] = _gibbs(
            columns.indptr.astype(np.uint32),
            columns.indices.astype(np.uint32),
            columns.data,
            self._whitening @ scores,
            np.ascontiguousarray(bounds[:, self._loose]),
            self._relaxation,
            rng,
        )
        return scores


@njit(cache=True, nogil=True)
def _truncated_normal(low: float, high: float, rng: np.random.Generator) -> float:
    """By rejection, from a proposal that suits the interval (Robert 1995)."""
    sign = 1.0
    if high < -low:
        low, high, sign = -high, -low, -1.0
    if low < 0 and high - low > 1.5:
        while True:
            value = rng.standard_normal()
            if low <= value <= high:
                return sign * value
    rate = (low + np.sqrt(low * low + 4)) / 2
    inside = -np.expm1(-rate * (high - low))
    while True:
        value = low - np.log1p(-inside * rng.random()) / rate
        if rng.random() <= np.exp(-0.5 * (value - rate) ** 2):
            return sign * value


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _gibbs(
    starts: np.ndarray,
    rows: np.ndarray,
    entries: np.ndarray,
    innovations: np.ndarray,
    bounds: np.ndarray,
    relaxation: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """The innovations always equal the whitening matrix, given by columns, times the scores.

    The first sweep looks only at predecessors, whose row leads each column. That is a sequential
    simulation, and a far better start than any constant.
    """
    scores, fresh = np.zeros(len(innovations)), np.sqrt(1 - relaxation**2)
    for sweep in range(_SWEEPS):
        for i in range(len(scores)):
            precision, pull = 0.0, 0.0
            for entry in range(starts[i], starts[i + 1] if sweep else starts[i] + np.uint32(1)):
                precision += entries[entry] * entries[entry]
                pull += entries[entry] * innovations[rows[entry]]
            mean, root = scores[i] - pull / precision, np.sqrt(precision)
            low, high = (bounds[0, i] - mean) * root, (bounds[1, i] - mean) * root
            if relaxation and sweep >= _PLAIN_SWEEPS and low < -_CLEAR and high > _CLEAR:
                step = fresh * rng.standard_normal() - relaxation * pull / root
                if not low <= step <= high:
                    continue  # Metropolis's rule, which keeps the law exact
            else:
                step = _truncated_normal(low, high, rng)
            change = mean + step / root - scores[i]
            scores[i] += change
            for entry in range(starts[i], starts[i + 1]):
                innovations[rows[entry]] += entries[entry] * change
    return scores
