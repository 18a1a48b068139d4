"""Deep rock keeps a truck for longer. More trucks can be hired, at a price.

mine:
  rules: {truck_hours: {hours: 60000, hire: 250}}
"""

from dataclasses import dataclass

from pithedge import Limit, MiningLimit, Rule
from pithedge_experiments import register


@register("truck_hours")
@dataclass(frozen=True)
class TruckHours(Rule):
    """The fleet works so many hours in a period, and each further hour costs `hire`."""

    hours: float
    hire: float | None = None  # by default none can be hired
    payload: float = 220  # tonnes
    speed: float = 20_000  # metres an hour

    def terms(self, mine):
        z = mine.blocks.centroids[:, 2]
        haul = 1000 + 10 * (z.max() - z)  # 1 km on the level, and a ramp of 1 in 10
        hours = mine.blocks.tonnes / self.payload * 2 * haul / self.speed
        yield MiningLimit("truck_hours", hours, Limit(max=self.hours, excess_cost=self.hire))
