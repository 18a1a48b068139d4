"""How well a variogram predicts each sample from those before it (Vecchia's likelihood).

Infill holes go where grades were high, so the close pairs of an experimental variogram come from
rich ground and mislead. A likelihood conditions on what the driller saw, and is not misled.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from pithedge_geostat.samples import coordinates, holes, mean_of
from pithedge_geostat.search import Neighbourhood, Search
from pithedge_geostat.variogram import Variogram

_TARGETS = 700
_SEARCH = Search(samples=12, per_hole=4)
Function = Callable[[np.ndarray], np.ndarray]


class _Trial(NamedTuple):
    cost: float  # the deviance, plus the penalties
    guess: np.ndarray  # (parameter,)
    gammas: np.ndarray  # (target, pair) the model's semivariance
    extra: np.ndarray  # the penalties
    errors: np.ndarray  # (target,)
    variances: np.ndarray  # (target,) claimed for the errors
    weights: np.ndarray  # (target, slot) that make the error from the values
    duals: np.ndarray  # (target, slot) the neighbours' values, times their inverse covariance


class Likelihood:
    """Of the column `value`. `guide` picks neighbours, and `link` gives the data's semivariance.

    A sample is easy to predict from its own hole, and a block has no such help. So samples are
    predicted twice: in a random order, and from the holes before theirs in a random order of holes.
    """

    def __init__(self, samples: pd.DataFrame, guide: Variogram, link: Function) -> None:
        self._link = link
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

    def maximise(
        self, semivariance: Function, penalties: Function, start: np.ndarray, limits: np.ndarray
    ) -> np.ndarray:
        """The likeliest parameters, less half the sum of squared `penalties`, by Fisher's scoring.

        `semivariance` gives that of the model at `lags`, from the parameters.
        """

        def evaluate(guess: np.ndarray) -> _Trial:
            gammas, extra = semivariance(guess), penalties(guess)
            errors, variances, weights, duals = self._predict(gammas)
            cost = (errors**2 / variances + np.log(variances)).sum() + extra @ extra
            return _Trial(cost, guess, gammas, extra, errors, variances, weights, duals)

        best = evaluate(start)
        for _ in range(12):
            steps = np.where(best.guess < limits.mean(axis=1), 1e-4, -1e-4)
            sensitivities = self._sensitivities(best)
            slopes = [
                np.append(
                    np.einsum("ktp,tp->kt", sensitivities, semivariance(nudged) - best.gammas),
                    penalties(nudged) - best.extra,
                )
                for nudged in best.guess + np.diag(steps)
            ]
            scores = best.errors / np.sqrt(best.variances)
            # The last rows damp the step, for parameters about which the samples say little.
            design = np.vstack([np.transpose(slopes) / steps, np.eye(len(steps))])
            misses = np.concatenate([scores, (1 - scores**2) / np.sqrt(2), best.extra, 0 * steps])
            move = lsq_linear(design, -misses, tuple(limits.T - best.guess), "bvls").x
            before = best
            for share in (1, 0.4, 0.1):
                if (trial := evaluate(before.guess + share * move)).cost < before.cost:
                    best = trial
                    break
            if before.cost - best.cost < 0.5:
                break
        return best.guess

    def _predict(self, gammas: np.ndarray) -> tuple[np.ndarray, ...]:
        size, sill = self._values.shape[1], float(self._link(np.ones(1))[0])
        covariances = (sill - self._link(gammas)) * self._paired
        matrices = np.empty((len(self._values), size, size))
        matrices[:, range(size), range(size)] = sill * (1 + 1e-6)
        matrices[:, self._rows, self._columns] = covariances
        matrices[:, self._columns, self._rows] = covariances
        sides = np.stack([matrices[:, :-1, -1], self._values[:, :-1]], axis=-1)
        solved = np.linalg.solve(matrices[:, :-1, :-1], sides)
        weights = np.pad(-solved[..., 0], [(0, 0), (0, 1)], constant_values=1)
        variances = np.maximum((weights * matrices[:, -1]).sum(axis=1), 1e-6 * sill)
        duals = np.pad(solved[..., 1], [(0, 0), (0, 1)])
        return (weights * self._values).sum(axis=1), variances, weights, duals

    def _sensitivities(self, at: _Trial) -> np.ndarray:
        """(2, target, pair) slopes of the scaled error and log variance in each semivariance."""
        first, second = at.weights[:, self._rows], at.weights[:, self._columns]
        crossed = first * at.duals[:, self._columns] + second * at.duals[:, self._rows]
        variances = at.variances[:, None]
        rate = (self._link(at.gammas + 1e-4) - self._link(at.gammas - 1e-4)) / 2e-4
        slopes = [crossed / np.sqrt(variances), -np.sqrt(2) * first * second / variances]
        return np.array(slopes) * (rate * self._paired)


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
