"""The paper's two heuristics, for blocks of any masses, grades and deviations.

Blocks fall into two halves, the surer and the less sure. A build opens with one half, and then
the other if need be, keeping its *expected* grade on target. Only its finish looks at the true
grades, and steers with the other half. On the paper's case that is exactly its §5.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pithedge.errors import InputError
from pithedge.operations.blending.uncertain.digging import Digging, best
from pithedge.operations.blending.uncertain.face import Face


@dataclass(frozen=True)
class Heuristic:
    """`uncertainty` decreases or increases along the build. `finish` is the share that steers."""

    uncertainty: Literal["decreasing", "increasing"]
    finish: float = 0.2

    def __post_init__(self) -> None:
        if self.uncertainty not in ("decreasing", "increasing") or not 0 < self.finish <= 1:
            raise InputError("uncertainty is decreasing or increasing, and finish a share above 0")

    def finishers(self, face: Face) -> np.ndarray:
        """A mask of the half that the build is finished with."""
        doubt = sum((face.beliefs[g].deviation / face.aims[g][1]) ** 2 for g in face.windows)
        levels, level = np.unique(doubt, return_inverse=True)
        if len(levels) == 1:
            return np.ones(len(level), bool)
        shares = np.bincount(level, face.tonnes).cumsum()[:-1] / face.tonnes.sum()
        surer = level <= abs(shares - 0.5).argmin()
        return surer if self.uncertainty == "decreasing" else ~surer

    def finishing(self, face: Face, wanted: np.ndarray) -> np.ndarray:
        return wanted <= self.finish * face.order * (1 + 1e-9)

    def __call__(self, digging: Digging) -> np.ndarray:
        face, takes, uncovered = digging.face, digging.takes, digging.uncovered
        finishing = self.finishing(face, digging.wanted)
        due = uncovered & (self.finishers(face) == finishing[:, None])
        cost = np.zeros(takes.shape)
        for grade, (aim, room) in face.aims.items():
            metal = np.where(finishing, digging.metal[grade], digging.expected[grade])
            error = metal - aim * (face.order - digging.wanted)
            after = (error[:, None] + takes * (face.beliefs[grade].mean - aim)) / (
                room * face.order
            )
            cost += face.astray(grade, after) ** 2
        return best(cost, np.where(due.any(axis=1, keepdims=True), due, uncovered))
