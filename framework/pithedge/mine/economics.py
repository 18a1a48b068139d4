"""Where rock can go, and what it earns there."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pithedge.mine.limits import Limit

Grades = Mapping[str, np.ndarray]  # grade → (scenario, block)

WASTE = "waste"
MASS_FRACTION = {"%": 1e-2, "g/t": 1e-6, "ppm": 1e-6}
TONNES_PER = {"t": 1.0, "kg": 1e-3, "g": 1e-6, "lb": 0.45359237e-3, "oz": 31.1034768e-6}


@dataclass(frozen=True)
class Product:
    """A metal sold at `price` for each t, kg, g, lb or troy oz recovered."""

    price: float
    per: str = "t"
    recovery: float = 1.0

    def revenue(self, grade_unit: str) -> float:
        """What one tonne of feed earns for each unit of its grade."""
        return self.price * self.recovery * MASS_FRACTION[grade_unit] / TONNES_PER[self.per]


@dataclass(frozen=True)
class Destination:
    """A plant or a dump. `products`, `grades` and `cutoff` are keyed by the name of a grade."""

    cost: float = 0.0  # per tonne received
    products: Mapping[str, Product] = field(default_factory=dict)
    tonnes: Limit = field(default_factory=Limit)
    grades: Mapping[str, Limit] = field(default_factory=dict)
    cutoff: Mapping[str, float] = field(default_factory=dict)  # a block must reach all of them

    def margin(self, grades: Grades, units: Mapping[str, str]) -> np.ndarray:
        """(scenario, block) cash from one tonne sent here, before the cost of mining it."""
        margin = np.full(grades_shape(grades), -float(self.cost))
        for grade, product in self.products.items():
            margin += product.revenue(units[grade]) * grades[grade]
        return margin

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
