"""The futures that a plan is made for."""

from dataclasses import dataclass

import numpy as np

from pithedge.mine.economics import Grades, grades_shape


@dataclass(frozen=True, eq=False)
class Scenarios:
    """All that is uncertain, along one axis. Models, terms, problems and the check share it."""

    grades: Grades  # grade → (scenario, block)
    probability: np.ndarray  # (scenario,)

    @classmethod
    def equally_likely(cls, grades: Grades) -> "Scenarios":
        count = grades_shape(grades)[0]
        return cls(grades, np.full(count, 1 / count))

    def __len__(self) -> int:
        return len(self.probability)

    def given(self, members: slice | np.ndarray) -> "Scenarios":
        """If one of those were sure to come about."""
        grades = {name: values[members] for name, values in self.grades.items()}
        return Scenarios(grades, self.probability[members] / self.probability[members].sum())

    def mean(self) -> "Scenarios":
        """One scenario, of the expected grades."""
        grades = {
            name: np.average(values, axis=0, weights=self.probability, keepdims=True)
            for name, values in self.grades.items()
        }
        return Scenarios(grades, np.ones(1))
