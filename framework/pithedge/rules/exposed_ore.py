"""The exposed ore reserve of Amaya, Ferland and Jélvez (2017), which turns OPBS into OPBS-EO."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.economics import MASS_FRACTION, Grades
from pithedge.mine.limits import ByPeriod
from pithedge.mine.mine import Mine, Rule
from pithedge.mine.terms import ExposedLimit, Term
from pithedge.mine.validation import require_by_period, require_grades, require_plant, require_unit


@dataclass(frozen=True)
class ExposedOre(Rule):
    """Tonnes of `metal` to leave exposed at the end of each period but the last.

    A block is exposed if it is unmined, all its predecessors are mined, and it goes whole to the
    `destination` in the next period (Amaya, Ferland and Jélvez 2017). It counts if its grade
    reaches `cutoff`. `equivalent` adds other grades, each times a factor; True takes the factors
    from the destination's prices and recoveries.
    """

    grade: str
    metal: ByPeriod
    cutoff: float = 0.0
    equivalent: bool | Mapping[str, float] = False
    destination: str | None = None  # by default the first plant

    def terms(self, mine: Mine) -> Iterator[Term]:
        metal = self.countable_metal(mine, mine.blocks.realised_grades())
        least = self.least(mine.periods)
        yield ExposedLimit("mine.exposed_ore.metal", self._plant(mine), metal, least)

    def least(self, periods: int) -> np.ndarray:
        """(period,) the metal required at each one's end."""
        return np.append(np.full(periods - 1, self.metal, dtype=float), 0.0)

    def countable_metal(self, mine: Mine, grades: Grades) -> np.ndarray:
        """(scenario, block) the tonnes of metal for which each would count if it were exposed."""
        others = (factor * grades[other] for other, factor in self._equivalents(mine).items())
        grade, plant = grades[self.grade] + sum(others), self._plant(mine)
        counts = (grade >= self.cutoff) & (grade > 0) & mine.destinations[plant].accepts(grades)
        if mine.routing == "cutoff":
            counts &= mine.delivered_to(grades) == mine.destination_names.index(plant)
        return counts * grade * mine.blocks.tonnes * MASS_FRACTION[mine.blocks.units[self.grade]]

    def validate_for(self, mine: Mine) -> None:
        others = () if isinstance(self.equivalent, bool) else self.equivalent
        require_grades("exposed_ore", (self.grade, *others), mine.blocks)
        require_unit(self.grade, mine.blocks)
        require_by_period("exposed_ore.metal", self.metal, mine.periods - 1)
        require_plant("exposed ore goes to", self._plant(mine), mine.plants)
        if self.equivalent is True and self._worth(mine).get(self.grade, 0) <= 0:
            raise InputError(
                f"{self._plant(mine)} earns nothing from {self.grade}, so it has no equivalents; "
                "give exposed_ore.equivalent a factor for each other grade"
            )

    def _plant(self, mine: Mine) -> str:
        return self.destination or next(iter(mine.plants), "")

    def _worth(self, mine: Mine) -> dict[str, float]:
        """Of one unit of each grade that the plant sells."""
        plant = mine.destinations[self._plant(mine)]
        recoveries = mine.usual_recoveries(plant)
        return {g: each.mean() * recoveries[g] for g, each in mine.revenues(plant).items()}

    def _equivalents(self, mine: Mine) -> dict[str, float]:
        """What one unit of each other grade is worth, in units of the rule's own."""
        if self.equivalent is not True:
            factors = dict(self.equivalent or {})
        else:
            worth = self._worth(mine)
            factors = {grade: own / worth[self.grade] for grade, own in worth.items()}
        factors.pop(self.grade, None)
        return factors
