"""Steering by the true grade so far: what a mine does without a policy, and so the one to beat."""

from dataclasses import dataclass

import numpy as np

from pithedge.operations.blending.uncertain.digging import Digging, best


@dataclass(frozen=True)
class Feedback:
    """Dig the uncovered block that is expected to bring the build nearest to its aim.

    A block is expected to have its first estimate or, if `updated`, what the assays so far suggest.
    """

    updated: bool = False

    def __call__(self, digging: Digging) -> np.ndarray:
        face, takes = digging.face, digging.takes
        cost = np.zeros(takes.shape)
        for grade, (aim, room) in face.aims.items():
            expected = (digging.beliefs if self.updated else face.beliefs)[grade].mean
            error = digging.metal[grade] - aim * (face.order - digging.wanted)
            after = (error[:, None] + takes * (expected - aim)) / (room * face.order)
            cost += face.astray(grade, after) ** 2
        return best(cost, digging.uncovered)
