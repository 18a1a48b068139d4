"""A plan's pits for mine design software: pits.dxf, and blocks.omf."""

from collections.abc import Iterator, Mapping

import numpy as np

from pithedge import Blocks, Schedule
from pithedge.io.shapes.dxf import dxf_bytes
from pithedge.io.shapes.open_mining import omf_bytes
from pithedge.io.shapes.pit_shapes import PitShapes
from pithedge.io.shapes.shape import Part


def drawings(
    schedule: Schedule, blocks: Blocks, data: Mapping[str, np.ndarray]
) -> Iterator[tuple[str, bytes]]:
    """The pit at the end of each phase, and of each period that digs. `data` is by block."""
    shapes = PitShapes(blocks)
    parts = {} if schedule.phase is None else _pits(shapes, "PHASE", schedule.phase)
    parts |= _pits(shapes, "PERIOD", schedule.period)
    yield "pits.dxf", dxf_bytes(parts)
    yield "blocks.omf", omf_bytes(shapes.frame, blocks.cells, data, parts)


def pushbacks_drawing(pushback: np.ndarray, blocks: Blocks) -> bytes:
    """A DXF of the pit at the end of each, on the layers that phases have."""
    return dxf_bytes(_pits(PitShapes(blocks), "PHASE", pushback))


def _pits(shapes: PitShapes, word: str, numbers: np.ndarray) -> dict[str, Part]:
    parts = {}
    for number in np.setdiff1d(numbers, [0]):
        pit = (numbers <= number) & (numbers != 0)
        parts[f"{word}_{number}"] = shapes.surface(pit)
        parts[f"{word}_{number}_BENCHES"] = shapes.outlines(pit)
    return parts
