"""Everything that a long-term plan is made for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.blocks import Blocks
from pithedge.mine.economics import (
    MASS_FRACTION,
    TONNES_PER,
    WASTE,
    Destination,
    Grades,
    discount_factors,
    grades_shape,
)
from pithedge.mine.limits import Limit
from pithedge.mine.precedence import Precedence
from pithedge.mine.slopes import Slope, slope_precedence


@dataclass(frozen=True, eq=False)
class Mine:
    """A deposit with its slopes, economics and limits. `waste` is always one more destination."""

    blocks: Blocks
    destinations: Mapping[str, Destination]
    periods: int
    slope: Slope = field(default_factory=Slope)
    discount_rate: float = 0.1
    cost: float = 0.0  # per tonne mined
    tonnes: Limit = field(default_factory=Limit)  # mined in each period
    routing: Literal["optimal", "cutoff"] = "optimal"
    available: np.ndarray | None = None  # (block,) a mask of the only blocks that may be mined

    def __post_init__(self) -> None:
        if self.periods < 1 or self.discount_rate < 0:
            raise InputError("a mine needs at least one period and a discount rate of 0 or more")
        if self.routing not in ("optimal", "cutoff"):
            raise InputError(f"routing is 'optimal' or 'cutoff', not {self.routing!r}")
        if WASTE in self.destinations:
            raise InputError(f"'{WASTE}' always exists and has no limit; choose another name")
        if self.available is not None and np.shape(self.available) != (len(self.blocks),):
            raise InputError(
                f"available needs a true or false for each of {len(self.blocks)} blocks"
            )
        self.tonnes.validate("mine tonnes", self.periods)
        for name, destination in self.destinations.items():
            self._validate_destination(name, destination)

    def _validate_destination(self, name: str, destination: Destination) -> None:
        for grade in (*destination.products, *destination.grades, *destination.cutoff):
            if grade not in self.blocks.estimate:
                known = ", ".join(self.blocks.estimate)
                raise InputError(f"{name} names the grade {grade!r}; the blocks have {known}")
        for grade, product in destination.products.items():
            if product.per not in TONNES_PER:
                raise InputError(f"{name}: price {grade} per one of {', '.join(TONNES_PER)}")
            if self.blocks.units.get(grade) not in MASS_FRACTION:
                raise InputError(f"give {grade} one of the units {', '.join(MASS_FRACTION)}")
        destination.tonnes.validate(f"{name} tonnes", self.periods)
        for grade, limit in destination.grades.items():
            limit.validate(f"{name} {grade}", self.periods)

    @property
    def destination_names(self) -> tuple[str, ...]:
        return (*self.destinations, WASTE)

    @property
    def discount(self) -> np.ndarray:
        return discount_factors(self.discount_rate, self.periods)

    @cached_property
    def precedence(self) -> Precedence:
        return slope_precedence(self.blocks.cells, self.blocks.size, self.slope, self.blocks.rock)

    def changed(self, **fields: Any) -> Self:
        """As `dataclasses.replace`, but with the same slopes and grid, which need no new arcs."""
        mine = replace(self, **fields)
        if mine.slope is self.slope and mine.blocks.centroids is self.blocks.centroids:
            mine.__dict__["precedence"] = self.precedence
        return mine

    def minable_blocks(self) -> np.ndarray:
        """The ids of the available blocks that lie under no others."""
        if self.available is None:
            return np.arange(len(self.blocks))
        barred = self.precedence.reversed().cone(~np.asarray(self.available, dtype=bool))
        if barred.all():
            raise InputError(
                "no block can be mined: each is unavailable, or lies under one that is"
            )
        return np.flatnonzero(~barred)

    def delivered_to(self, grades: Grades) -> np.ndarray:
        """(scenario, block) index of the first destination whose cut-off the block reaches.

        A destination without a cut-off takes what breaks even there. The rest is waste.
        """
        chosen = np.full(grades_shape(grades), len(self.destinations))
        for index, destination in reversed(list(enumerate(self.destinations.values()))):
            if destination.cutoff:
                chosen[destination.accepts(grades)] = index
            else:
                chosen[destination.margin(grades, self.blocks.units) >= 0] = index
        return chosen
