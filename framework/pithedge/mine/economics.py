"""Where rock can go, and what it earns there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pithedge.mine.blocks import Blocks
from pithedge.mine.limits import ByPeriod, Limit

Grades = Mapping[str, np.ndarray]  # grade → (scenario, block)

WASTE = "waste"
MASS_FRACTION = {"%": 1e-2, "g/t": 1e-6, "ppm": 1e-6}
TONNES_PER = {"t": 1.0, "kg": 1e-3, "g": 1e-6, "lb": 0.45359237e-3, "oz": 31.1034768e-6}


@dataclass(frozen=True)
class Product:
    """A metal sold at `price` for each t, kg, g, lb or troy oz that is recovered and `payable`.

    A `recovery_curve` or a `recovery_column` takes the place of `recovery`. The curve is pairs of
    a block's grade as fed and its recovery, joined by straight lines and level beyond its ends.
    `recovery_by_rock` overrides any of the three.
    """

    price: ByPeriod
    per: str = "t"
    recovery: float = 1.0
    selling_cost: float = 0.0  # in the unit of the price
    royalty: float = 0.0  # a share of the price
    recovery_by_rock: Mapping[str, float] = field(default_factory=dict)
    payable: float = 1.0  # the share of the recovered metal that is paid for
    recovery_curve: Sequence[Sequence[float]] | None = None
    recovery_column: str | None = None  # among the blocks' columns

    def revenue(self, grade_unit: str, periods: int) -> np.ndarray:
        """(period,) what one tonne of feed earns for each unit of grade that is recovered."""
        net = np.full(periods, self.price, dtype=float) * (1 - self.royalty) - self.selling_cost
        return net * self.payable * MASS_FRACTION[grade_unit] / TONNES_PER[self.per]

    def recoveries(self, blocks: Blocks, fed: np.ndarray | float) -> np.ndarray | float:
        """At the grades `fed`. It is by scenario and block, by block, or one for all."""
        if self.recovery_curve is not None:
            usual = np.interp(fed, *np.transpose(self.recovery_curve))
        else:
            usual = self.recovery
        return by_block(blocks, usual, self.recovery_by_rock, self.recovery_column)


@dataclass(frozen=True)
class Stockpile:
    """Ore that is kept for the plant that it `feeds`, from the next period on.

    Plans use the linear model of Moreno et al. (2017): ore leaves at `grade`, and what has gone in
    so far must on average be as good. `with_stockpile_grades` chooses a grade.
    """

    feeds: str
    capacity: float | None = None  # tonnes
    rehandling_cost: float = 0.0  # per tonne reclaimed
    grade: Mapping[str, float] | None = None  # as fed to the plant
    opening: float = 0.0  # tonnes that it holds at the start, of that grade


@dataclass(frozen=True)
class Destination:
    """A plant, a dump or a stockpile. `products`, `grades` and `cutoff` are keyed by grade.

    A `cost_column` takes the place of `cost`, and `cost_by_rock` overrides either. A `value_column`
    is earned besides the products: for each tonne in place, or if `value_per` says so, each block.
    """

    cost: float = 0.0  # per tonne received
    products: Mapping[str, Product] = field(default_factory=dict)
    tonnes: Limit = field(default_factory=Limit)
    grades: Mapping[str, Limit] = field(default_factory=dict)
    cutoff: Mapping[str, float] = field(default_factory=dict)  # a block must reach all of them
    stockpile: Stockpile | None = None
    cost_by_rock: Mapping[str, float] = field(default_factory=dict)
    cost_column: str | None = None  # among the blocks' columns
    value_column: str | None = None  # likewise
    value_per: Literal["t", "block"] = "t"

    @property
    def by_block(self) -> bool:
        """Whether its cost or its value differs from block to block, grades aside."""
        return bool(self.cost_by_rock or self.cost_column or self.value_column)

    @property
    def sells(self) -> bool:
        return bool(self.products or self.value_column)

    def accepts(self, grades: Grades) -> np.ndarray:
        """(scenario, block) whether the block reaches the cut-off, if there is one."""
        reached = np.ones(grades_shape(grades), dtype=bool)
        for grade, cutoff in self.cutoff.items():
            reached &= grades[grade] >= cutoff
        return reached


def by_block(
    blocks: Blocks, usual: np.ndarray | float, by_rock: Mapping[str, float], column: str | None
) -> np.ndarray | float:
    """A cost or a recovery: that of the block's rock type, else of the column, else the usual."""
    figures = usual if column is None else np.asarray(blocks.columns[column], dtype=float)
    for rock, figure in by_rock.items():
        figures = np.where(blocks.rock == rock, figure, figures)
    return figures


def grades_shape(grades: Grades) -> tuple[int, int]:
    scenarios, blocks = next(iter(grades.values())).shape
    return scenarios, blocks


def discount_factors(rate: float, periods: int) -> np.ndarray:
    """(period,) what a unit of cash is worth. The first period is not discounted."""
    return (1.0 + rate) ** -np.arange(periods, dtype=float)
