"""Builds in progress, many trials abreast. A rule sees this, and never the true grades."""

from collections.abc import Callable, Mapping

import numpy as np

from pithedge.errors import InputError
from pithedge.operations.blending.uncertain.belief import Posterior
from pithedge.operations.blending.uncertain.face import Face


class Digging:
    """What has been dug in each trial, and what that has taught. Arrays begin with the trial."""

    def __init__(self, face: Face, trials: int = 1) -> None:
        self.face = face
        self.standing = np.ones((trials, len(face.tonnes)), bool)
        self.wanted = np.full(trials, float(face.order))  # the tonnes still to come
        self.metal = {grade: np.zeros(trials) for grade in face.windows}  # tonnes × true grade
        self.expected = {grade: np.zeros(trials) for grade in face.windows}  # × prior mean
        self.beliefs = {grade: Posterior(face.beliefs[grade], trials) for grade in face.windows}
        covered_by = 0 if face.covers is None else face.covers.sum(axis=1)
        self._covered_by = np.zeros(self.standing.shape, int) + covered_by

    @property
    def uncovered(self) -> np.ndarray:
        """(trial, block) whether it may be dug next."""
        return self.standing & (self._covered_by == 0)

    @property
    def takes(self) -> np.ndarray:
        """(trial, block) the tonnes that it would add."""
        return np.minimum(self.face.tonnes, self.wanted[:, None])

    def dig(self, block: np.ndarray, grades: Mapping[str, np.ndarray]) -> np.ndarray:
        """Add a block to each unfinished build, with its true grades. Returns the tonnes taken."""
        trial, going = np.arange(len(block)), self.wanted > 0
        if not self.uncovered[trial, block][going].all():
            raise InputError("the block is already dug, or is still covered")
        taken = np.minimum(self.face.tonnes[block], self.wanted)
        self.wanted = np.where(self.wanted - taken > 1e-9 * self.face.order, self.wanted - taken, 0)
        self.standing[trial[going], block[going]] = False
        if self.face.covers is not None:
            self._covered_by -= self.face.covers.T[block] & going[:, None]
        for grade, belief in self.beliefs.items():
            self.metal[grade] += taken * grades[grade]
            self.expected[grade] += taken * self.face.beliefs[grade].mean[block]
            belief.reveal(block, grades[grade])
        return taken


Rule = Callable[[Digging], np.ndarray]  # gives each trial's next block


def best(cost: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """(trial,) the allowed block that costs least. Near ties go to the first, on any machine."""
    cost = np.where(allowed, cost, np.inf)
    least = cost.min(axis=1, keepdims=True)
    return (cost <= least + 1e-9 * abs(least) + 1e-12).argmax(axis=1)
