"""How large a deposit may be. Anything larger comes of a slip, and is refused before any work."""

from collections.abc import Sequence

import numpy as np

from pithedge.errors import InputError

MOST_CELLS = 2e8  # in the box around a ready model, air included
MOST_BLOCKS = 5e7  # in a grid that is estimated
MOST_GRADES = 4e9  # blocks × grades × realisations
MOST_COMPOSITES = 1e7


def require_cells(extent: np.ndarray, size: Sequence[float], most: float, remedy: str) -> float:
    """The number of blocks in a box whose sides are `extent`, which must not exceed `most`."""
    with np.errstate(over="ignore"):
        shape = np.maximum(np.ceil(extent / size - 1e-6), 1)
        count = float(shape.prod())
    if count > most:
        raise InputError(
            f"blocks of {by(size)} would make a grid of {by(shape)}, or about {count:.2g} blocks, "
            f"and the limit is {most:.0e}; {remedy}"
        )
    return count


def require_grades(blocks: float, grades: int, realisations: int) -> None:
    if (count := blocks * grades * realisations) > MOST_GRADES:
        raise InputError(
            f"{blocks:,.0f} blocks with {realisations:,} realisations of each grade would make "
            f"about {count:.2g} values, or {count * 4e-9:,.0f} GB, and the limit is "
            f"{MOST_GRADES:.0e}; check deposit.block_size, or lower realisations"
        )


def require_composites(drilled: float, length: float) -> None:
    if drilled / length > MOST_COMPOSITES:
        raise InputError(
            f"composites {length:g} long would number about {drilled / length:.2g}, and the limit "
            f"is {MOST_COMPOSITES:.0e}; check geostat.composite_length, which is half the height "
            "of deposit.block_size unless it is set, and the depths of the holes"
        )


def by(sides: Sequence[float] | np.ndarray) -> str:
    return " × ".join(f"{side:,.7g}" for side in sides)
