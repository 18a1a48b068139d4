"""The limits on delivered ore as events, each of which holds or not in a realisation and period.

A block is delivered, once, to the first destination whose cut-off it reaches.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pithedge.mine.economics import Grades
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine


class Event(NamedTuple):
    """It holds in a period if the amounts of that period's blocks add up to at least `least`."""

    limit: str  # such as mill.cu
    side: str  # min or max
    amounts: np.ndarray  # (period or 1, realisation, block)
    least: np.ndarray  # (period,)

    @property
    def name(self) -> str:
        return f"{self.limit}.{self.side}"

    def room(self, period: np.ndarray) -> np.ndarray:
        """(realisation, period) by how much it holds, where blocks have periods from 1."""
        totals = [
            self.amounts[t % len(self.amounts)][:, period == t + 1].sum(axis=1)
            for t in range(len(self.least))
        ]
        return np.column_stack(totals) - self.least

    @property
    def rounding(self) -> float:
        """A room above minus this counts as none."""
        return 1e-6 * max(np.abs(self.least).max(), np.abs(self.amounts).max())


def events(mine: Mine, grades: Grades, expected: Grades | None = None) -> list[Event]:
    """One for each side of each destination's limits. Cut-offs see the `expected` grades, if any.

    Under optimal routing a surplus can be dumped, so a maximum on tonnes is not an event.
    """
    found, delivered = [], mine.delivered_to(expected or grades)
    for index, (name, destination) in enumerate(mine.destinations.items()):
        tonnes = (mine.feed_tonnes * (delivered == index))[None]
        if destination.tonnes.min is not None:
            found.append(
                Event(f"{name}.tonnes", "min", tonnes, destination.tonnes.lower(mine.periods))
            )
        if destination.tonnes.max is not None and mine.routing == "cutoff":
            found.append(
                Event(f"{name}.tonnes", "max", -tonnes, -destination.tonnes.upper(mine.periods))
            )
        for grade, limit in destination.grades.items():
            for side, sign, bound in (("min", 1, limit.min), ("max", -1, limit.max)):
                if bound is not None:
                    above = mine.diluted(grades[grade]) - np.reshape(bound, (-1, 1, 1))
                    surplus = sign * tonnes * above
                    found.append(Event(f"{name}.{grade}", side, surplus, np.zeros(mine.periods)))
    return found


def without_events(mine: Mine) -> Mine:
    """The mine with only those of its destinations' limits that are not events."""
    destinations = {}
    for name, destination in mine.destinations.items():
        dumped = Limit(max=destination.tonnes.max, excess_cost=destination.tonnes.excess_cost)
        tonnes = dumped if mine.routing == "optimal" else Limit()
        destinations[name] = replace(destination, tonnes=tonnes, grades={})
    return mine.changed(destinations=destinations)
