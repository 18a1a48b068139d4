"""Everything that a long-term plan is made for."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from pithedge.errors import InputError
from pithedge.extensions import blamed, described
from pithedge.mine.blocks import Blocks
from pithedge.mine.economics import (
    WASTE,
    Destination,
    Grades,
    Stockpile,
    by_block,
    discount_factors,
    grades_shape,
)
from pithedge.mine.limits import ByPeriod, Limit
from pithedge.mine.precedence import Precedence
from pithedge.mine.schedule import Schedule
from pithedge.mine.slopes import Slope, slope_precedence
from pithedge.mine.terms import Term
from pithedge.mine.validation import require_by_period, require_figures, validate_destinations


class Rule:
    """An operating rule, or a cost. Subclass it as a frozen dataclass, and write `terms`."""

    def terms(self, mine: "Mine") -> Iterable[Term]:
        """The rule as terms. `mine.blocks.realisations` has every grade, in the scenarios in use.

        Only a feed's amounts may depend on those, row by row. All else may use the estimate.
        """
        raise InputError("a rule needs a method terms(self, mine) that yields its terms; write one")

    def validate_for(self, mine: "Mine") -> None:
        """Raise InputError if the rule makes no sense for a mine that is being made."""

    def faults_in(self, schedule: Schedule, mine: "Mine") -> Iterable[str]:
        """A sentence for each way in which a schedule's periods break the rule.

        The check verifies the terms anyway. This is a second opinion, on the terms themselves.
        """
        return ()


@dataclass(frozen=True, eq=False)
class Mine:
    """A deposit with its slopes, economics and limits. `waste` is always one more destination.

    Of a block sent anywhere else, the share `ore_loss` ends in waste, and each tonne of the rest
    brings `dilution` tonnes of barren rock out of the waste. Cut-offs are on undiluted grades.

    With an `overhead`, a plan chooses when the mine closes. After that no overhead is paid and no
    limit applies, but any `fixed_cost` goes on.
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
    exposed_ore: Rule | None = None  # an ExposedOre
    sinking_rate: int | None = None  # the most benches that one period mines at any one place
    width: Rule | None = None  # a Width
    rules: Sequence[Rule] = ()  # any others
    cost_by_rock: Mapping[str, float] = field(default_factory=dict)  # overrides the next, or `cost`
    cost_column: str | None = None  # among the blocks' columns, in place of `cost`
    overhead: ByPeriod | None = None  # in each period until the mine closes

    def __post_init__(self) -> None:
        if self.periods < 1 or self.discount_rate < 0:
            raise InputError("a mine needs at least one period and a discount rate of 0 or more")
        if self.routing not in ("optimal", "cutoff"):
            raise InputError(f"routing is 'optimal' or 'cutoff', not {self.routing!r}")
        for name, mask in (("available", self.available), ("mined_out", self.mined_out)):
            if mask is not None and np.shape(mask) != (count := len(self.blocks),):
                raise InputError(f"{name} needs a true or false for each of {count} blocks")
        if not (self.dilution >= 0 and 0 <= self.ore_loss < 1):
            raise InputError("dilution is 0 or more, and ore_loss from 0 to below 1")
        if self.sinking_rate is not None and self.sinking_rate < 1:
            raise InputError("sinking_rate is a whole number of benches, 1 or more")
        self.tonnes.validate("mine tonnes", self.periods)
        require_by_period("fixed_cost", self.fixed_cost, self.periods)
        if self.overhead is not None:
            require_by_period("overhead", self.overhead, self.periods)
        require_figures("mine", "cost", self.blocks, self.cost_by_rock, self.cost_column)
        validate_destinations(self.destinations, self.blocks, self.periods)
        if not isinstance(self.rules, Iterable):
            raise InputError("rules is a list; put the rule in brackets")
        object.__setattr__(self, "rules", tuple(self.rules))
        for rule in (*filter(None, (self.exposed_ore, self.width)), *self.rules):
            if not isinstance(rule, Rule):
                raise InputError(f"{described(rule)} is no rule; give an instance of a Rule")
            with blamed(rule, "validate_for"):
                rule.validate_for(self)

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
        same_ground = "mined_out" not in fields and mine.blocks.lie_as(self.blocks)
        if same_ground and mine.slope is self.slope:
            mine.__dict__["precedence"] = self.precedence
        return mine

    def gathered(self) -> Self:
        """With realisations that were shared out all on the leading rank, and none elsewhere."""
        if (share := self.blocks.share).is_whole:
            return self
        return self.changed(blocks=self.blocks.with_only(range(share.count * share.ranks.leads)))

    @property
    def standing(self) -> np.ndarray:
        """(block,) a mask of those that are not mined out."""
        if self.mined_out is None:
            return np.ones(len(self.blocks), dtype=bool)
        if np.all(self.mined_out):
            raise InputError("every block is mined out already; correct that area")
        return np.logical_not(self.mined_out)

    @property
    def mining_cost(self) -> np.ndarray:
        """(block,) of mining each one whole."""
        z = self.blocks.centroids[:, 2]
        depth = (z.max() if self.exit_level is None else self.exit_level) - z
        benches = depth.clip(0) / self.blocks.size[2]
        cost = by_block(self.blocks, self.cost, self.cost_by_rock, self.cost_column)
        return self.blocks.tonnes * (cost + self.cost_per_bench * benches)

    def treatment_cost(self, destination: Destination) -> np.ndarray | float:
        """(block,) or one for all, for each tonne of feed."""
        to = destination
        return by_block(self.blocks, float(to.cost), to.cost_by_rock, to.cost_column)

    def stated_value(self, destination: Destination) -> np.ndarray | float:
        """(block,) or 0, for each tonne of feed, from the destination's `value_column`."""
        if destination.value_column is None:
            return 0.0
        value, tonnes = self.blocks.columns[destination.value_column], self.blocks.tonnes
        if destination.value_per == "block":
            value = value / np.where(tonnes > 0, tonnes, np.inf)
        return self.diluted(np.asarray(value, dtype=float))

    @property
    def feed_tonnes(self) -> np.ndarray:
        """(block,) what arrives when each is sent anywhere but to waste."""
        return self.blocks.tonnes * (1 - self.ore_loss) * (1 + self.dilution)

    def diluted(self, grade: np.ndarray) -> np.ndarray:
        return grade / (1 + self.dilution)

    def recovered(self, destination: Destination, grades: Grades) -> dict[str, np.ndarray]:
        """product → (scenario, block) the part of the feed's grade that is recovered."""
        fed = {grade: self.diluted(grades[grade]) for grade in destination.products}
        return {
            grade: fed[grade] * product.recoveries(self.blocks, fed[grade])
            for grade, product in destination.products.items()
        }

    def usual_recoveries(
        self, destination: Destination, fed: Mapping[str, float] | None = None
    ) -> dict[str, float]:
        """product → its recovery, averaged over the blocks by their estimated metal.

        A curve is read at the grades `fed`, or else at each block's estimate.
        """
        usual = {}
        for grade, product in destination.products.items():
            metal = self.blocks.estimate[grade]
            each = product.recoveries(self.blocks, (fed or {}).get(grade, self.diluted(metal)))
            weights = self.blocks.tonnes * metal if metal.any() else None
            usual[grade] = float(np.average(each, weights=weights) if np.ndim(each) else each)
        return usual

    def revenues(self, destination: Destination) -> dict[str, np.ndarray]:
        """product → (period,) what a tonne of feed earns for each unit of recovered grade."""
        return {
            grade: product.revenue(self.blocks.units[grade], self.periods)
            for grade, product in destination.products.items()
        }

    def sales(
        self, destination: Destination, grades: Grades, period: np.ndarray | None = None
    ) -> np.ndarray:
        """(scenario, block) what the products in one tonne of feed earn there.

        That is at the prices of each block's `period`, counted from 1, or else at their means.
        """
        sales, revenues = np.zeros(grades_shape(grades)), self.revenues(destination)
        for grade, recovered in self.recovered(destination, grades).items():
            revenue = revenues[grade]
            sales += recovered * (revenue.mean() if period is None else revenue[period - 1])
        return sales

    def margin(
        self, destination: Destination, grades: Grades, period: np.ndarray | None = None
    ) -> np.ndarray:
        """(scenario, block) cash from one tonne of feed there, before the cost of mining it."""
        rest = self.stated_value(destination) - self.treatment_cost(destination)
        return self.sales(destination, grades, period) + rest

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
                reached = later >= self.treatment_cost(destination) + pile.rehandling_cost
            else:
                reached = self.margin(destination, grades) >= 0
            chosen[reached] = index
        return chosen
