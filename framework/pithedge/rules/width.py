"""The least working width and pit-bottom width."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.mine import Mine, Rule
from pithedge.mine.terms import SquareLimit, Term

WIDEST = 15  # blocks across a square


@dataclass(frozen=True)
class Width(Rule):
    """Room to work, in the unit of the centroids, which is rounded up to whole blocks.

    A block is a sliver unless it lies in a square of the `working` width that is all mined in its
    period, and in a square of the `bottom` width that is all mined by then. Air counts as mined.
    `slivers` is the share of the mined tonnes that may be.
    """

    working: float | None = None
    bottom: float | None = None
    slivers: float = 0.02

    def terms(self, mine: Mine) -> Iterator[Term]:
        working, bottom = (square(side, mine.blocks.size) for side in (self.working, self.bottom))
        if max(*working, *bottom) > 1:
            yield SquareLimit("mine.width", working, bottom, self.slivers)

    def validate_for(self, mine: Mine) -> None:
        if not 0 <= self.slivers <= 1:
            raise InputError("width.slivers is a share from 0 to 1")
        size = mine.blocks.size
        for key, side in (("working", self.working), ("bottom", self.bottom)):
            if side is not None and (side < min(size[:2]) or max(square(side, size)) > WIDEST):
                raise InputError(
                    f"width.{key} is a length of 1 to {WIDEST} blocks, which here are {size[0]:g} "
                    f"× {size[1]:g}; for three blocks write {3 * size[0]:g}, not {side:g}"
                )


def square(width: float | None, size: tuple[float, float, float]) -> tuple[int, int]:
    """The blocks along x and along y that span a width."""
    across, along = (max(int(np.ceil((width or 0) / side - 1e-6)), 1) for side in size[:2])
    return across, along
