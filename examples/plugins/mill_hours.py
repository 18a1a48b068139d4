"""Hard rock takes longer to grind, and how hard a block is differs between realisations.

mine:
  rules: {mill_hours: {hours: 8000, grade: silica}}
"""

from dataclasses import dataclass

from pithedge import FeedLimit, Limit, Rule
from pithedge_experiments import register


@register("mill_hours")
@dataclass(frozen=True)
class MillHours(Rule):
    """The mill runs for at most so many hours in a period."""

    hours: float
    grade: str = "silica"
    halving: float = 50  # the grade at which the mill's rate is halved
    tonnes_an_hour: float = 900  # at a grade of 0

    def terms(self, mine):
        rate = self.tonnes_an_hour / (1 + mine.blocks.realisations[self.grade] / self.halving)
        yield FeedLimit("hours", "mill", mine.blocks.tonnes / rate, Limit(max=self.hours))
