"""When each block is mined, and where it goes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pithedge.errors import CheckError
from pithedge.share import Share

TRACE = 1e-4  # tonnes, below which a reclaim is an LP's rounding


@dataclass(frozen=True, eq=False)
class Schedule:
    """`period` counts from 1, and is 0 for a block that is never mined.

    `shares` is the routing that the plan assumed: the part of each block sent to each of the mine's
    `destination_names`, and the tonnes `reclaimed` from each of its stockpiles. `exposed` is the
    expected metal for which a block counts as exposed ore. A schedule from elsewhere may have none.

    Under `Phases`, each block has a `phase` from 1, or 0 outside them, and its place in that
    phase's `order`, from 1. A schedule from elsewhere may know only its mined blocks' phases.

    Where the mine has an overhead, `life` is the period after which the plan closes it.
    """

    period: np.ndarray  # (block,)
    shares: np.ndarray | None = None  # (scenario, block, destination)
    reclaimed: np.ndarray | None = None  # (scenario, period, stockpile)
    exposed: np.ndarray | None = None  # (block,) tonnes, at the end of the period before its own
    phase: np.ndarray | None = None  # (block,)
    order: np.ndarray | None = None  # (block,)
    life: int | None = None

    @classmethod
    def from_rows(cls, block: ArrayLike, period: ArrayLike, blocks: int) -> "Schedule":
        """Build a schedule for a model of `blocks` blocks from one row for each mined block."""
        listed = np.asarray(block, dtype=np.int64)
        faults = [
            f"block {unknown} is not in the model, whose blocks are 0 to {blocks - 1}"
            for unknown in listed[(listed < 0) | (listed >= blocks)][:5]
        ]
        ids, counts = np.unique(listed, return_counts=True)
        faults += [f"block {twice} is mined more than once" for twice in ids[counts > 1][:5]]
        if faults:
            raise CheckError(faults)
        periods = np.zeros(blocks, dtype=np.int64)
        periods[listed] = period
        return cls(periods)

    def averaged(self, share: Share | None = None) -> "Schedule":
        """With its mean routing as its only one. `share` says which scenarios' it has here."""
        if self.shares is None:
            return self
        share = share or Share(len(self.shares))
        reclaimed = None if self.reclaimed is None else share.mean(self.reclaimed)[None]
        return replace(self, shares=share.mean(self.shares)[None], reclaimed=reclaimed)

    @property
    def mined(self) -> np.ndarray:
        """The ids of the mined blocks, in order."""
        return np.flatnonzero(self.period)

    def to_frame(self) -> pd.DataFrame:
        """A row for each mined `block`, with its `period` and any `phase`."""
        own = {"period": self.period} | ({} if self.phase is None else {"phase": self.phase})
        return pd.DataFrame(own).iloc[self.mined].reset_index(names="block")

    @property
    def last_period(self) -> int:
        """The last that mines anything, or that reclaims anything in any scenario; else 0."""
        taken = () if self.reclaimed is None else self.reclaimed.max(axis=(0, 2), initial=0.0)
        reclaiming = np.flatnonzero(np.greater(taken, TRACE)) + 1
        return int(max(self.period.max(initial=0), reclaiming.max(initial=0)))
