"""The futures that a plan is made for."""

from dataclasses import dataclass

import numpy as np

from pithedge.mine.economics import Grades, grades_shape
from pithedge.ranks import ALONE, Ranks
from pithedge.share import Share


@dataclass(frozen=True, eq=False)
class Scenarios:
    """All that is uncertain, along one axis. Models, terms, problems and the check share it."""

    grades: Grades  # grade → (scenario, block), in the scenarios that this rank holds
    probability: np.ndarray  # (scenario,) of them all
    ranks: Ranks = ALONE  # among which they are shared

    @classmethod
    def equally_likely(cls, grades: Grades, share: Share | None = None) -> "Scenarios":
        share = share or Share(grades_shape(grades)[0])
        return cls(grades, np.full(share.count, 1 / share.count), share.ranks)

    @property
    def share(self) -> Share:
        return Share(len(self), self.ranks)

    def __len__(self) -> int:
        return len(self.probability)

    def given(self, members: slice | np.ndarray) -> "Scenarios":
        """If one of those were sure to come about. They must not be shared."""
        grades = {name: values[members] for name, values in self.grades.items()}
        return Scenarios(grades, self.probability[members] / self.probability[members].sum())

    def mean(self) -> "Scenarios":
        """One scenario, of the expected grades."""
        share, weights = self.share, self.probability[self.share.held]
        grades = {
            name: share.total(map(np.multiply, weights, values), values.shape[1:])[None]
            for name, values in self.grades.items()
        }
        return Scenarios(grades, np.ones(1))
