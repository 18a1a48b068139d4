"""A plan's pits for mine design software: pits.dxf, and blocks.omf."""

from collections.abc import Iterator, Mapping

import numpy as np

from pithedge import Blocks, Schedule
from pithedge.io.shapes.dxf import dxf_bytes
from pithedge.io.shapes.open_mining import omf_bytes
from pithedge.io.shapes.pit_shapes import PitShapes


def drawings(
    schedule: Schedule, blocks: Blocks, data: Mapping[str, np.ndarray]
) -> Iterator[tuple[str, bytes]]:
    """The pit at the end of each phase, and of each period that digs. `data` is by block."""
    shapes, parts = PitShapes(blocks), {}
    for word, numbers in (("PHASE", schedule.phase), ("PERIOD", schedule.period)):
        for number in () if numbers is None else np.setdiff1d(numbers, [0]):
            pit = (numbers <= number) & (numbers != 0)
            parts[f"{word}_{number}"] = shapes.surface(pit)
            parts[f"{word}_{number}_BENCHES"] = shapes.outlines(pit)
    yield "pits.dxf", dxf_bytes(parts)
    yield "blocks.omf", omf_bytes(shapes.frame, blocks.cells, data, parts)
