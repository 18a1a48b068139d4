"""The check of a plan of beds. It digs cell by cell, and shares no code with the methods."""

from collections.abc import Iterator

import numpy as np

from pithedge.operations.beds.beds import STEPS, Beds
from pithedge.operations.grid import place

_SLACK = 1e-5


def plan_faults(beds: Beds, mined: np.ndarray) -> list[str]:
    """One sentence for each rule that the (block, period) tonnes break."""
    return [
        f"period {period + 1}: {fault}"
        for period in range(mined.shape[1])
        for fault in _faults(beds, mined[:, period], mined[:, : period + 1].sum(axis=1), period)
    ]


def _faults(beds: Beds, now: np.ndarray, so_far: np.ndarray, period: int) -> Iterator[str]:
    slack = _SLACK * beds.production[period]
    if abs(now.sum() - beds.production[period]) > slack:
        yield f"{now.sum():,.1f} t are mined, not {beds.production[period]:,.1f}"
    for block in np.flatnonzero((now < 0) | (so_far > beds.tonnes * (1 + _SLACK))):
        yield f"{place(beds.cells[block])} gives ore that it does not hold"
    for block in np.flatnonzero((now > 0) & (beds.first_periods > period + 1)):
        yield f"{place(beds.cells[block])} is mined before its earliest period"
    opened: set[int] = set()
    for name, face in beds.faces.items():
        tonnes = now[beds.machine == name].sum()
        least, most = beds.by_period(face.min)[period], beds.by_period(face.max)[period]
        if not least - slack <= tonnes <= most + slack:
            yield f"{name} mines {tonnes:,.1f} t, outside {least:,.1f} to {most:,.1f}"
        opened |= _opened(beds, name, so_far >= beds.tonnes * (1 - _SLACK))
    for block in sorted(set(np.flatnonzero(now)) - opened):
        yield f"{place(beds.cells[block])} is mined before a face reaches it"


def _opened(beds: Beds, name: str, mined_out: np.ndarray) -> set[int]:
    """Spread from the ground that was open at the start, through the blocks that are mined out."""
    down, across = STEPS[beds.faces[name].advance]
    # Turned so that the face advances to greater depth.
    depth, side = beds.cells @ (down, across), beds.cells @ (across, down)
    block_at = {cell: block for block, cell in enumerate(zip(depth, side, strict=True))}
    area = np.flatnonzero(beds.machine == name).tolist()
    flanks, setback = range(side[area].min(), side[area].max() + 1), beds.neighbours == "corners"
    opened: set[int] = set()

    def clear(cell: tuple[int, int]) -> bool:
        if (block := block_at.get(cell)) is None:
            return cell[1] in flanks
        return beds.tonnes[block] == 0 or (block in opened and mined_out[block])

    while fresh := {
        block
        for block in set(area) - opened
        if clear((depth[block] - 1, side[block]))
        or any(clear((depth[block] - setback, side[block] + step)) for step in (-1, 1))
    }:
        opened |= fresh
    return opened
