"""Rules on where a period's blocks lie."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pithedge.mine.precedence import Precedence
from pithedge.problem.rows import Rows


@dataclass(frozen=True, eq=False)
class Lag:
    """Those of a problem's predecessors that must go at least so many `periods` earlier."""

    name: str
    graph: Precedence
    periods: int

    def among(self, blocks: np.ndarray) -> Lag:
        return replace(self, graph=self.graph.among(blocks))


@dataclass(frozen=True, eq=False)
class Exposure:
    """One row, on the blocks that the next period mines after all their predecessors.

    Its total is the sum of their `amount` over the scenarios that send them whole to `destination`.
    """

    rows: Rows
    amount: np.ndarray  # (scenario, block) times the scenario's probability
    destination: int

    @property
    def size(self) -> np.ndarray:
        """(1,) the usual amount of a block that has any."""
        expected = self.amount.sum(axis=0)
        return np.array([expected[expected > 0].mean() if expected.any() else 1.0])

    def among(self, blocks: np.ndarray) -> Exposure:
        return replace(self, amount=self.amount.take(blocks, axis=1))


@dataclass(frozen=True, eq=False)
class Widths:
    """At most the share `slivers` of the mined weight may lie outside the squares asked for.

    A `working` square is all mined in the block's period, and a `bottom` square by then. A cell
    without rock counts as mined. The grid has a margin of air as wide as the squares.
    """

    name: str
    rock: np.ndarray  # (z, y, x)
    cells: np.ndarray  # (block, 3) z, y and x
    weight: np.ndarray  # (block,)
    working: tuple[int, int]  # cells along y and x
    bottom: tuple[int, int]
    slivers: float

    def among(self, blocks: np.ndarray) -> Widths:
        return replace(self, cells=self.cells[blocks], weight=self.weight[blocks])

    def with_margin(self) -> Widths:
        """For one that was made on a grid without."""
        margin = np.array([0, *np.maximum(self.working, self.bottom)])
        rock = np.pad(self.rock, np.column_stack([margin, margin]))
        return replace(self, rock=rock, cells=self.cells + margin)

    def grid(self, values: np.ndarray, other_rock: int, air: int) -> np.ndarray:
        """(z, y, x) with a whole number for each block."""
        grid = np.where(self.rock, other_rock, air).astype(np.int32)
        grid[tuple(self.cells.T)] = values
        return grid
