"""The operating rules that make a schedule one that a mine can follow."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pithedge.mine.limits import ByPeriod


@dataclass(frozen=True)
class ExposedOre:
    """Tonnes of `metal` to leave exposed at the end of each period but the last.

    A block is exposed if it is unmined, all its predecessors are mined, and it goes whole to the
    `destination` in the next period (Amaya, Ferland and Jélvez 2017). It counts if its grade
    reaches `cutoff`. `equivalent` adds other grades, each times a factor; True takes the factors
    from the destination's prices and recoveries.
    """

    grade: str
    metal: ByPeriod
    cutoff: float = 0.0
    equivalent: bool | Mapping[str, float] = False
    destination: str | None = None  # by default the first plant

    def least(self, periods: int) -> np.ndarray:
        """(period,) the metal required at each one's end."""
        return np.append(np.full(periods - 1, self.metal, dtype=float), 0.0)


@dataclass(frozen=True)
class Width:
    """Room to work, in the unit of the centroids, which is rounded up to whole blocks.

    A block is a sliver unless it lies in a square of the `working` width that is all mined in its
    period, and in a square of the `bottom` width that is all mined by then. Air counts as mined.
    `slivers` is the share of the mined tonnes that may be.
    """

    working: float | None = None
    bottom: float | None = None
    slivers: float = 0.02


def square(width: float | None, size: tuple[float, float, float]) -> tuple[int, int]:
    """The blocks along x and along y that span a width."""
    across, along = (max(int(np.ceil((width or 0) / side - 1e-6)), 1) for side in size[:2])
    return across, along
