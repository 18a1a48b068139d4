"""A pit as it stands today."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.blocks import Blocks
from pithedge.mine.precedence import Precedence
from pithedge.mine.slopes import Slope, slope_precedence
from pithedge.operations.blending.window import Window


@dataclass(frozen=True, eq=False)
class WorkingPit:
    """The blocks, what is already gone, and what may be dug. Blocks keep their ids.

    `dilution` and `ore_loss` are as in a `Mine`. They change what a plant or a stockpile receives,
    while digging, and which blocks count as ore, go by the rock in the ground.
    """

    blocks: Blocks
    slope: Slope = field(default_factory=lambda: Slope(pattern="1:9"))
    mined: np.ndarray | None = None  # (block,) the share of each that is gone; default: none
    within: np.ndarray | None = None  # (block,) a mask of those that may be dug; default: all
    dilution: float = 0.0
    ore_loss: float = 0.0

    def __post_init__(self) -> None:
        if not (self.blocks.tonnes > 0).all():
            raise InputError("every block of a pit needs tonnes above 0; leave out those of air")
        if not (self.dilution >= 0 and 0 <= self.ore_loss < 1):
            raise InputError("dilution is 0 or more, and ore_loss from 0 to below 1")

    @cached_property
    def left(self) -> np.ndarray:
        """(block,) the share of each block that is still in the ground."""
        gone = np.zeros(len(self.blocks)) if self.mined is None else np.asarray(self.mined, float)
        if gone.shape != (len(self.blocks),) or not ((gone >= 0) & (gone <= 1)).all():
            raise InputError(
                f"mined needs a share from 0 to 1 for each of {len(self.blocks)} blocks"
            )
        return np.where(gone > 1 - 1e-6, 0.0, 1 - gone)

    @cached_property
    def tonnes(self) -> np.ndarray:
        """(block,) still in the ground."""
        return self.blocks.tonnes * self.left

    @cached_property
    def feed_tonnes(self) -> np.ndarray:
        """(block,) what arrives when all that stands is sent anywhere but to waste."""
        return self.tonnes * (1 - self.ore_loss) * (1 + self.dilution)

    def diluted(self, grade: np.ndarray | float) -> np.ndarray:
        return np.asarray(grade) / (1 + self.dilution)

    @cached_property
    def precedence(self) -> Precedence:
        """Among the blocks that still stand. The others are air."""
        blocks, standing = self.blocks, np.flatnonzero(self.left > 0)
        if not len(standing):
            return Precedence.from_arcs([], [], len(blocks))
        rock = None if blocks.rock is None else blocks.rock[standing]
        block, above = slope_precedence(
            blocks.cells[standing], blocks.size, self.slope, rock, blocks.bearing
        ).arcs()
        return Precedence.from_arcs(standing[block], standing[above], len(blocks))

    def later(self, mined: np.ndarray, within: np.ndarray | None) -> "WorkingPit":
        """The pit once more of it is gone, without working out its slopes again."""
        pit, (block, above) = replace(self, mined=mined, within=within), self.precedence.arcs()
        stands = (pit.left[block] > 0) & (pit.left[above] > 0)
        pit.__dict__["precedence"] = Precedence.from_arcs(block[stands], above[stands], len(mined))
        return pit

    @cached_property
    def uncovered(self) -> np.ndarray:
        """A mask of the standing blocks that nothing covers."""
        return (self.precedence.start == self.precedence.stop) & (self.left > 0)

    @cached_property
    def diggable(self) -> np.ndarray:
        """A mask of the standing blocks that can be reached without leaving `within`."""
        if self.within is None:
            return self.left > 0
        barred = self.precedence.reversed().cone(~np.asarray(self.within, bool))
        return (self.left > 0) & ~barred

    def grade(self, name: str) -> np.ndarray:
        """(block,) the estimate."""
        if name not in self.blocks.estimate:
            known = ", ".join(self.blocks.estimate)
            raise InputError(f"the blocks have no grade {name}; choose from {known}")
        return np.asarray(self.blocks.estimate[name], float)

    def fitting(self, windows: Mapping[str, Window]) -> np.ndarray:
        """A mask of the blocks whose estimates are all within the windows."""
        inside = np.ones(len(self.blocks), bool)
        for grade, window in windows.items():
            inside &= window.holds(self.grade(grade))
        return inside

    def distances(self, point: tuple[float, ...]) -> np.ndarray:
        """(block,) from a point x, y, z, or in plan from a point x, y."""
        return np.linalg.norm(self.blocks.centroids[:, : len(point)] - point, axis=1)
