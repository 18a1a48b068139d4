"""Blocks packed for the page, which cuts its own benches, sections and pits out of them."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pithedge import Blocks

_MOST_CELLS = 4_000_000  # what a browser unpacks without a pause
_MOST_CHARACTERS = 12_000_000  # of the page
_LONGEST_RUN = 255


@dataclass(frozen=True, eq=False)
class Volume:
    """Whole numbers on a grid, x fastest, in which 0 is air. Its size is bounded for any model."""

    shape: tuple[int, ...]
    stride: list[int]  # blocks from one cell to the next; above 1, the others are left out
    corner: list[float]  # the centroid of the first cell
    step: list[float]
    layers: list[dict[str, Any]]


@dataclass(frozen=True, eq=False)
class BlockView:
    """The viewer, which viewer.js draws from a volume, as `options` say."""

    volume: Volume
    options: dict[str, Any]


def pack(blocks: Blocks, layers: Sequence[np.ndarray]) -> Volume:
    """Each layer has a whole number from 1 for each block."""
    cells, stride = blocks.cells, np.ones(3, dtype=int)
    while True:
        shape = tuple((cells.max(axis=0) // stride + 1).tolist())
        if math.prod(shape) <= _MOST_CELLS:
            kept = ~(cells % stride).any(axis=1)
            places = np.ravel_multi_index(tuple((cells[kept] // stride).T), shape, order="F")
            packed = [_runs(places, layer[kept], math.prod(shape)) for layer in layers]
            if sum(len(runs["values"] + runs["lengths"]) for runs in packed) <= _MOST_CHARACTERS:
                step = stride * blocks.size
                return Volume(shape, stride.tolist(), first_centroid(blocks), step.tolist(), packed)
        stride[np.argmax(shape)] += 1


def first_centroid(blocks: Blocks) -> list[float]:
    """That of cell 0, 0, 0. A rotated model is drawn along its own axes, from its corner."""
    x, y, z = blocks.centroids.min(axis=0).tolist()
    return [blocks.size[0] / 2, blocks.size[1] / 2, z] if blocks.bearing else [x, y, z]


def frame_caption(blocks: Blocks) -> str:
    """To add to the caption of any map of the blocks."""
    if not blocks.bearing:
        return ""
    return f" x and y run from the model's corner, with y at a bearing of {blocks.bearing:.4g}°."


def _runs(places: np.ndarray, numbers: np.ndarray, size: int) -> dict[str, Any]:
    """Run-length coding, which unlike gzip a page can undo before it has finished loading."""
    grid = np.zeros(size, dtype="u1" if numbers.max(initial=0) < 256 else "<u2")
    grid[places] = numbers
    begins = np.diff(grid, prepend=grid[0]) != 0
    begins[::_LONGEST_RUN] = True
    starts = np.flatnonzero(begins)
    return {
        "bytes": grid.itemsize,
        "values": base64.b64encode(grid[starts].tobytes()).decode(),
        "lengths": base64.b64encode(np.diff(starts, append=size).astype("u1").tobytes()).decode(),
    }
