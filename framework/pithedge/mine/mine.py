"""Everything that a long-term plan is made for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.blocks import Blocks
from pithedge.mine.economics import (
    WASTE,
    Destination,
    Grades,
    Stockpile,
    discount_factors,
    grades_shape,
)
from pithedge.mine.limits import ByPeriod, Limit
from pithedge.mine.precedence import Precedence
from pithedge.mine.rules import ExposedOre, Width
from pithedge.mine.slopes import Slope, slope_precedence
from pithedge.mine.validation import validate


@dataclass(frozen=True, eq=False)
class Mine:
    """A deposit with its slopes, economics and limits. `waste` is always one more destination.

    Of a block sent anywhere else, the share `ore_loss` ends in waste, and each tonne of the rest
    brings `dilution` tonnes of barren rock out of the waste. Cut-offs are on undiluted grades.
    """

    blocks: Blocks
    destinations: Mapping[str, Destination]
    periods: int
    slope: Slope = field(default_factory=Slope)
    discount_rate: float = 0.1
    cost: float = 0.0  # per tonne mined
    tonnes: Limit = field(default_factory=Limit)  # mined in each period
    routing: Literal["optimal", "cutoff"] = "optimal"
    available: np.ndarray | None = None  # (block,) a mask of the only blocks that may be mined
    mined_out: np.ndarray | None = None  # (block,) a mask of those that are air already
    cost_per_bench: float = 0.0  # more per tonne, for each bench below the exit
    exit_level: float | None = None  # z; by default that of the highest centroids
    fixed_cost: ByPeriod = 0.0  # in each period, whatever is mined
    dilution: float = 0.0
    ore_loss: float = 0.0
    exposed_ore: ExposedOre | None = None
    sinking_rate: int | None = None  # the most benches that one period mines at any one place
    width: Width | None = None

    def __post_init__(self) -> None:
        validate(self)

    @property
    def destination_names(self) -> tuple[str, ...]:
        return (*self.destinations, WASTE)

    @property
    def plants(self) -> dict[str, Destination]:
        """The destinations that are not stockpiles."""
        return {name: to for name, to in self.destinations.items() if not to.stockpile}

    @property
    def stockpiles(self) -> dict[str, Stockpile]:
        return {name: to.stockpile for name, to in self.destinations.items() if to.stockpile}

    @property
    def exposed_to(self) -> str:
        """The plant that exposed ore is for."""
        return (self.exposed_ore and self.exposed_ore.destination) or next(iter(self.plants), "")

    @property
    def discount(self) -> np.ndarray:
        return discount_factors(self.discount_rate, self.periods)

    @cached_property
    def precedence(self) -> Precedence:
        blocks, left = self.blocks, np.flatnonzero(self.standing)
        rock = None if blocks.rock is None else blocks.rock[left]
        graph = slope_precedence(blocks.cells[left], blocks.size, self.slope, rock, blocks.bearing)
        if len(left) == len(blocks):
            return graph
        block, predecessor = graph.arcs()
        return Precedence.from_arcs(left[block], left[predecessor], len(blocks))

    def changed(self, **fields: Any) -> Self:
        """As `dataclasses.replace`, but the same slopes and ground need no new arcs."""
        mine = replace(self, **fields)
        same_ground = mine.blocks.centroids is self.blocks.centroids and "mined_out" not in fields
        if same_ground and mine.slope is self.slope:
            mine.__dict__["precedence"] = self.precedence
        return mine

    @property
    def standing(self) -> np.ndarray:
        """(block,) a mask of those that are not mined out."""
        if self.mined_out is None:
            return np.ones(len(self.blocks), dtype=bool)
        if np.all(self.mined_out):
            raise InputError("every block is mined out already; correct that area")
        return np.logical_not(self.mined_out)

    def minable_blocks(self) -> np.ndarray:
        """The ids of the standing blocks that are available, and lie under none that is not."""
        minable = self.standing
        if self.available is not None:
            minable &= ~self.precedence.reversed().cone(np.logical_not(self.available))
        if not minable.any():
            raise InputError(
                "no block can be mined: each is unavailable, or lies under one that is"
            )
        return np.flatnonzero(minable)

    @property
    def mining_cost(self) -> np.ndarray:
        """(block,) of mining each one whole."""
        z = self.blocks.centroids[:, 2]
        depth = (z.max() if self.exit_level is None else self.exit_level) - z
        benches = depth.clip(0) / self.blocks.size[2]
        return self.blocks.tonnes * (self.cost + self.cost_per_bench * benches)

    @property
    def feed_tonnes(self) -> np.ndarray:
        """(block,) what arrives when each is sent anywhere but to waste."""
        return self.blocks.tonnes * (1 - self.ore_loss) * (1 + self.dilution)

    def diluted(self, grade: np.ndarray) -> np.ndarray:
        return grade / (1 + self.dilution)

    def recovered(self, destination: Destination, grades: Grades) -> dict[str, np.ndarray]:
        """product → (scenario, block) the part of the feed's grade that is sold."""
        return {
            grade: self.diluted(grades[grade]) * product.recoveries(self.blocks.rock)
            for grade, product in destination.products.items()
        }

    def usual_recoveries(self, destination: Destination) -> dict[str, float]:
        """product → its recovery, averaged over the rock types by their estimated metal."""
        usual = {}
        for grade, product in destination.products.items():
            each, metal = product.recoveries(self.blocks.rock), self.blocks.estimate[grade]
            weights = self.blocks.tonnes * metal if metal.any() else None
            usual[grade] = float(np.average(each, weights=weights) if np.ndim(each) else each)
        return usual

    def revenues(self, destination: Destination) -> dict[str, np.ndarray]:
        """product → (period,) what a tonne of feed earns for each unit of recovered grade."""
        return {
            grade: product.revenue(self.blocks.units[grade], self.periods)
            for grade, product in destination.products.items()
        }

    def margin(
        self, destination: Destination, grades: Grades, period: np.ndarray | None = None
    ) -> np.ndarray:
        """(scenario, block) cash from one tonne of feed there, before the cost of mining it.

        That is at the prices of each block's `period`, counted from 1, or else at their means.
        """
        margin, revenues = (
            np.full(grades_shape(grades), -float(destination.cost)),
            self.revenues(destination),
        )
        for grade, recovered in self.recovered(destination, grades).items():
            revenue = revenues[grade]
            margin += recovered * (revenue.mean() if period is None else revenue[period - 1])
        return margin

    def delivered_to(self, grades: Grades) -> np.ndarray:
        """(scenario, block) index of the first destination whose cut-off the block reaches.

        A destination without a cut-off takes what breaks even there or, for a stockpile, at its
        plant after rehandling. The rest is waste.
        """
        chosen = np.full(grades_shape(grades), len(self.destinations))
        for index, destination in reversed(list(enumerate(self.destinations.values()))):
            if destination.cutoff:
                reached = destination.accepts(grades)
            elif pile := destination.stockpile:
                later = self.margin(self.destinations[pile.feeds], grades)
                reached = later >= destination.cost + pile.rehandling_cost
            else:
                reached = self.margin(destination, grades) >= 0
            chosen[reached] = index
        return chosen
