"""Mining rows whose total is a low quantile of its totals in the scenarios."""

from typing import NamedTuple

import numpy as np


class Chances(NamedTuple):
    """Each of `rows` has a lower limit, and is followed by an unlimited row for each scenario.

    Its own usage is the mean of theirs, but its total is a *level* of their totals. In the normal
    form, that is their mean less so many standard `deviations`. Otherwise it is the least of those
    that are `kept`, and a solver may leave out `misses` scenarios: the same everywhere, if `joint`.
    """

    rows: np.ndarray  # (chance,)
    kept: np.ndarray  # (period, chance, scenario)
    normal: bool = True
    deviations: float = 0.0
    misses: int = 0
    joint: bool = False

    @property
    def columns(self) -> np.ndarray:
        """(chance, scenario) the rows of the scenarios."""
        return self.rows[:, None] + 1 + np.arange(self.kept.shape[2])

    def tangents(self, totals: np.ndarray) -> np.ndarray:
        """(period, chance, scenario) weights on the scenarios, from (period, row) totals.

        They give the level at these totals, and no less than the level at any others.
        """
        samples, count = totals[:, self.columns], self.kept.shape[2]
        if not self.normal:
            return np.eye(count)[np.where(self.kept, samples, np.inf).argmin(axis=2)]
        apart = samples - samples.mean(axis=2, keepdims=True)
        length = np.linalg.norm(apart, axis=2, keepdims=True) * np.sqrt(count - 1)
        flat = length <= 1e-12 * np.abs(samples).max(axis=2, keepdims=True)
        return 1 / count - self.deviations * apart / np.where(flat, np.inf, length)

    def levels(self, totals: np.ndarray) -> np.ndarray:
        """(period, chance)"""
        return (self.tangents(totals) * totals[:, self.columns]).sum(axis=2)


NO_CHANCES = Chances(np.empty(0, dtype=np.int64), np.empty((0, 0, 2), dtype=bool))
