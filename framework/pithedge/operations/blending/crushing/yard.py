"""What the build simulator works with. Rock moves in loads of equal mass: the paper's blocks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pithedge.errors import InputError


@dataclass(frozen=True, eq=False)
class Digger:
    """It unearths its loads in order, `rate` in each period, until there are no more."""

    grades: np.ndarray  # (load,)
    rate: int = 1

    def __post_init__(self) -> None:
        if self.rate < 1 or not np.isfinite(self.grades).all():
            raise InputError("a digger needs a rate of 1 or more, and a grade for each load")


@dataclass(frozen=True, eq=False)
class Yard:
    """Builds of `loads` loads are made one after another, each to its target within `tolerance`.

    A load below `cutoff` is waste. One that is not crushed goes to the stockpile whose grade is
    nearest, and is mixed in. Without `finite` stocks, a stockpile gives even when it is empty, as
    the paper's envelope assumes.
    """

    diggers: Mapping[str, Digger]
    stockpiles: Mapping[float, int]  # grade → loads at the start
    targets: Sequence[float]
    loads: int
    crusher_rate: int  # loads in each period
    cutoff: float
    tolerance: float = 0.0
    finite: bool = True
    capacity: float = math.inf  # of each stockpile; a load that finds it full is lost
    periods: int | None = None  # the most to simulate; default: until the diggers are done

    def __post_init__(self) -> None:
        if not (self.stockpiles and len(self.targets) and self.loads > 0 and self.crusher_rate > 0):
            raise InputError(
                "a yard needs a stockpile, a target, and loads and a crusher rate above 0"
            )
        if not all(0 <= loads <= self.capacity for loads in self.stockpiles.values()):
            raise InputError(f"a stockpile starts with from 0 to {self.capacity:g} loads")
        if self.tolerance < 0:
            raise InputError("a tolerance is 0 or more")
        if self.periods is not None and self.periods < 1:
            raise InputError("a limit on periods is 1 or more")


def equal_loads(tonnes: np.ndarray, grades: np.ndarray, load: float) -> np.ndarray:
    """The grades of the whole loads, of `load` tonnes each, that blocks give when dug in order."""
    dug, metal = np.r_[0, tonnes.cumsum()], np.r_[0, (tonnes * grades).cumsum()]
    ends = load * np.arange(int(dug[-1] / load + 1e-9) + 1)
    return (np.diff(np.interp(ends, dug, metal)) / load).round(8)
