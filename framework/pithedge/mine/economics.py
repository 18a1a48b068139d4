"""Where rock can go, and what it earns there."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pithedge.mine.limits import ByPeriod, Limit

Grades = Mapping[str, np.ndarray]  # grade → (scenario, block)

WASTE = "waste"
MASS_FRACTION = {"%": 1e-2, "g/t": 1e-6, "ppm": 1e-6}
TONNES_PER = {"t": 1.0, "kg": 1e-3, "g": 1e-6, "lb": 0.45359237e-3, "oz": 31.1034768e-6}


@dataclass(frozen=True)
class Product:
    """A metal sold at `price` for each t, kg, g, lb or troy oz recovered."""

    price: ByPeriod
    per: str = "t"
    recovery: float = 1.0
    selling_cost: float = 0.0  # in the unit of the price
    royalty: float = 0.0  # a share of the price
    recovery_by_rock: Mapping[str, float] = field(default_factory=dict)

    def revenue(self, grade_unit: str, periods: int) -> np.ndarray:
        """(period,) what one tonne of feed earns for each unit of grade that is recovered."""
        net = np.full(periods, self.price, dtype=float) * (1 - self.royalty) - self.selling_cost
        return net * MASS_FRACTION[grade_unit] / TONNES_PER[self.per]

    def recoveries(self, rock: np.ndarray | None) -> np.ndarray | float:
        """(block,) or one for all."""
        if rock is None or not self.recovery_by_rock:
            return self.recovery
        kinds = [rock == name for name in self.recovery_by_rock]
        return np.select(kinds, list(self.recovery_by_rock.values()), self.recovery)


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
    """A plant, a dump or a stockpile. `products`, `grades` and `cutoff` are keyed by grade."""

    cost: float = 0.0  # per tonne received
    products: Mapping[str, Product] = field(default_factory=dict)
    tonnes: Limit = field(default_factory=Limit)
    grades: Mapping[str, Limit] = field(default_factory=dict)
    cutoff: Mapping[str, float] = field(default_factory=dict)  # a block must reach all of them
    stockpile: Stockpile | None = None

    def accepts(self, grades: Grades) -> np.ndarray:
        """(scenario, block) whether the block reaches the cut-off, if there is one."""
        reached = np.ones(grades_shape(grades), dtype=bool)
        for grade, cutoff in self.cutoff.items():
            reached &= grades[grade] >= cutoff
        return reached


def grades_shape(grades: Grades) -> tuple[int, int]:
    scenarios, blocks = next(iter(grades.values())).shape
    return scenarios, blocks


def discount_factors(rate: float, periods: int) -> np.ndarray:
    """(period,) what a unit of cash is worth. The first period is not discounted."""
    return (1.0 + rate) ** -np.arange(periods, dtype=float)
