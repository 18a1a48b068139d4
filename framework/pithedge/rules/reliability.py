"""The limits on delivered ore as events, each of which holds or not in a realisation and period.

A block is delivered, once, to the first destination whose cut-off it reaches.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.economics import Grades
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine, Rule
from pithedge.mine.terms import ChanceLimit, Term


@dataclass(frozen=True)
class Reliability(Rule):
    """Each event holds with probability `confidence`; if `joint`, all of them together do.

    In an event, a block counts for less by its standard deviation × that event's margin.
    """

    confidence: float
    form: Literal["normal", "scenarios"] = "normal"
    joint: bool = False
    margins: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 0.5 <= self.confidence < 1:
            raise InputError(f"confidence is at least 0.5 and below 1, not {self.confidence}")
        if self.form not in ("normal", "scenarios"):
            raise InputError(f"form is 'normal' or 'scenarios', not {self.form!r}")

    def terms(self, mine: Mine) -> Iterator[Term]:
        for event in events(mine, mine.blocks.realised_grades()):
            margin = self.margins.get(event.name, 0.0)
            promise = self.confidence, self.form, self.joint
            yield ChanceLimit(event.name, event.amounts, event.least, *promise, margin)


class Event(NamedTuple):
    """It holds in a period if the amounts of that period's blocks add up to at least `least`."""

    limit: str  # such as mill.cu
    side: str  # min or max
    amounts: np.ndarray  # (period or 1, realisation, block)
    least: np.ndarray  # (period,)

    @property
    def name(self) -> str:
        return f"{self.limit}.{self.side}"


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
