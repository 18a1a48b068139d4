"""A limit on the benches that one period sinks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pithedge.mine.mine import Mine, Rule
from pithedge.mine.schedule import Schedule
from pithedge.mine.terms import Order, Term


@dataclass(frozen=True)
class SinkingRate(Rule):
    """No column of blocks loses more than `benches` in one period."""

    benches: int

    def terms(self, mine: Mine) -> Iterator[Term]:
        lower, upper = mine.blocks.pairs(offset=(0, 0, self.benches))
        yield Order("mine.sinking_rate", lower, after=upper, lag=1)

    def faults_in(self, schedule: Schedule, mine: Mine) -> Iterator[str]:
        cells = tuple(mine.blocks.cells.T)
        grid = np.zeros(mine.blocks.cells.max(axis=0) + 1, dtype=np.int16)
        grid[cells] = schedule.period
        alike = np.zeros(grid.shape, dtype=bool)
        alike[:, :, : -self.benches] = grid[:, :, : -self.benches] == grid[:, :, self.benches :]
        for block in np.flatnonzero(alike[cells] & (schedule.period > 0)):
            yield (
                f"sinking_rate in period {schedule.period[block]}: more than {self.benches} "
                f"benches are sunk to block {block}"
            )
