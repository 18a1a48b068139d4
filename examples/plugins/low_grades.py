"""A model of one's own: the planner's old habit of planning on a low case of each block.

plans:
  low_case: {model: low_grades, quantile: 0.3}
"""

from dataclasses import dataclass, replace

import numpy as np

from pithedge import Model, deterministic
from pithedge_experiments import register


@register("low_grades")
@dataclass(frozen=True)
class LowGrades(Model):
    """The best NPV if every block had that quantile of its planning realisations."""

    quantile: float = 0.3

    def problem(self, mine):
        grades = mine.blocks.realised_grades()
        low = {name: np.quantile(each, self.quantile, axis=0) for name, each in grades.items()}
        return deterministic(replace(mine, blocks=replace(mine.blocks, estimate=low)))
