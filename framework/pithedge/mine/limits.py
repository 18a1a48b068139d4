"""A limit on tonnes or on a grade, hard or priced."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pithedge.errors import InputError

ByPeriod = float | Sequence[float]


@dataclass(frozen=True)
class Limit:
    """`min` and `max` are one number, or one for each period. A side without a price is hard.

    A price is per tonne missed; for a grade, per tonne of feed per unit of grade.
    """

    min: ByPeriod | None = None
    max: ByPeriod | None = None
    shortfall_cost: float | None = None
    excess_cost: float | None = None

    def lower(self, periods: int) -> np.ndarray:
        return _by_period(self.min, periods, absent=-np.inf)

    def upper(self, periods: int) -> np.ndarray:
        return _by_period(self.max, periods, absent=np.inf)

    def validate(self, name: str, periods: int) -> None:
        for side in (self.min, self.max):
            if side is not None and np.shape(side) not in ((), (periods,)):
                raise InputError(f"{name}: give one number, or one for each of {periods} periods")
        if np.isnan([self.lower(periods), self.upper(periods)]).any():
            raise InputError(f"{name}: a limit is not a number; correct it")
        if (self.lower(periods) > self.upper(periods)).any():
            raise InputError(f"{name}: min is above max; swap or correct them")
        for cost in (self.shortfall_cost, self.excess_cost):
            if cost is not None and (np.ndim(cost) or not 0 <= cost < np.inf):
                raise InputError(
                    f"{name}: the price of a miss is one finite number, and cannot be negative; "
                    "for a hard limit, give none"
                )


def _by_period(side: ByPeriod | None, periods: int, absent: float) -> np.ndarray:
    return np.full(periods, absent if side is None else side, dtype=float)
