"""How well a variogram predicts each sample from those before it (Vecchia's likelihood).

Infill holes go where grades were high, so the close pairs of an experimental variogram come from
rich ground and mislead. A likelihood conditions on what the driller saw, and is not misled.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from pithedge_geostat.samples import coordinates, holes, mean_of
from pithedge_geostat.search import Neighbourhood, Search
from pithedge_geostat.variogram import Variogram

_TARGETS = 700
_SEARCH = Search(samples=12, per_hole=4)


class Likelihood:
    """Of the column `value`. Covariances are given at `lags`, whose neighbours `guide` chose.

    A sample is easy to predict from its own hole, and a block has no such help. So samples are
    predicted twice: in a random order, and from the holes before theirs in a random order of holes.
    """

    def __init__(self, samples: pd.DataFrame, guide: Variogram) -> None:
        xyz, hole, rng = coordinates(samples), holes(samples), np.random.default_rng(0)
        orders = [rng.permutation(len(xyz))]
        if 0 < hole.max() < len(xyz) - 1:
            orders.append(rng.permutation(hole.max() + 1)[hole])
        groups = [_with_predecessors(xyz, hole, ranks, guide) for ranks in orders]
        members, used = map(np.vstack, zip(*groups, strict=True))
        size = members.shape[1]
        self._rows, self._columns = np.triu_indices(size, 1)
        self._paired = used[:, self._rows] & used[:, self._columns]
        self._values = (samples["value"].to_numpy() - mean_of(samples, "value"))[members] * used
        self.lags = xyz[members[:, self._rows]] - xyz[members[:, self._columns]]

    def predict(self, covariances: np.ndarray, variance: float) -> tuple[np.ndarray, np.ndarray]:
        """(target,) each one's error, and the logarithm of the variance claimed for it."""
        size = self._values.shape[1]
        matrices = np.empty((len(self._values), size, size))
        matrices[:, range(size), range(size)] = variance * (1 + 1e-6)
        matrices[:, self._rows, self._columns] = covariances * self._paired
        matrices[:, self._columns, self._rows] = covariances * self._paired
        sides = matrices[:, :-1, -1]
        weights = np.linalg.solve(matrices[:, :-1, :-1], sides[..., None])[..., 0]
        errors = self._values[:, -1] - (weights * self._values[:, :-1]).sum(axis=1)
        return errors, np.log(np.maximum(variance - (weights * sides).sum(axis=1), 1e-6 * variance))


def _with_predecessors(
    xyz: np.ndarray, hole: np.ndarray, ranks: np.ndarray, guide: Variogram
) -> tuple[np.ndarray, np.ndarray]:
    """(target, slot) sample numbers, with the target last, and whether each slot is in use."""
    targets = np.argsort(ranks, kind="stable")[(ranks == 0).sum() :]
    if len(targets) > _TARGETS:
        # Early samples are far from their predecessors, and so speak for the long lags.
        places = np.linspace(0.03, 1, _TARGETS) ** 2 * (len(targets) - 1)
        targets = targets[np.unique(places.astype(int))]
    barred = np.column_stack([ranks[targets], np.full(len(targets), len(xyz))])
    search = Neighbourhood(xyz, hole, _SEARCH, guide, ranks)
    neighbours, counts = search.around(xyz[targets], barred)
    used = np.arange(neighbours.shape[1] + 1) < counts[:, None]
    used[:, -1] = True
    return np.column_stack([neighbours, targets]), used


def maximise(
    predict: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    penalties: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    limits: np.ndarray,
) -> tuple[float, np.ndarray]:
    """The least deviance plus sum of squared `penalties`, and where it is, by Fisher's scoring."""

    def evaluate(guess: np.ndarray) -> tuple[float, list[np.ndarray]]:
        (errors, logs), extra = predict(guess), penalties(guess)
        return (errors**2 / np.exp(logs) + logs).sum() + extra @ extra, [errors, logs, extra]

    best, (cost, parts) = start, evaluate(start)
    for _ in range(12):
        errors, logs, extra = parts
        steps = np.where(best < limits.mean(axis=1), 1e-4, -1e-4)
        slopes = [np.concatenate(evaluate(best + step)[1]) for step in np.diag(steps)]
        scale = np.concatenate(
            [np.exp(-logs / 2), np.full(len(logs), 0.5**0.5), np.ones(len(extra))]
        )
        design = (np.array(slopes) - np.concatenate(parts)).T / steps * scale[:, None]
        misses = scale * np.concatenate([errors, 1 - errors**2 / np.exp(logs), extra])
        # The last rows damp the step, for parameters about which the samples say little.
        design, misses = np.vstack([design, np.eye(len(best))]), np.append(misses, 0 * best)
        move = lsq_linear(design, -misses, (limits[:, 0] - best, limits[:, 1] - best), "bvls").x
        before = cost
        for share in (1, 0.4, 0.1):
            trial, trial_parts = evaluate(best + share * move)
            if trial < cost:
                best, cost, parts = best + share * move, trial, trial_parts
                break
        if before - cost < 0.5:
            break
    return cost, best
