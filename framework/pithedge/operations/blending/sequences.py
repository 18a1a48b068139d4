"""Bench slices, and mining sequences that respect the slopes (Sweatman et al. 2018, §2–3)."""

import heapq
from typing import NamedTuple

import numpy as np

from pithedge.errors import CheckError, InputError
from pithedge.mine.precedence import Precedence
from pithedge.operations.blending.pit import WorkingPit


class BenchSlice(NamedTuple):
    """The standing blocks of one bench, and those of the bench above."""

    elevation: float
    blocks: np.ndarray
    above: np.ndarray


def bench_slices(pit: WorkingPit) -> list[BenchSlice]:
    """From the highest bench down."""
    bench = np.where(pit.left > 0, pit.blocks.cells[:, 2], -1)
    slices = []
    for level in np.unique(bench[bench >= 0])[::-1]:
        blocks, above = np.flatnonzero(bench == level), np.flatnonzero(bench == level + 1)
        slices.append(BenchSlice(float(pit.blocks.centroids[blocks[0], 2]), blocks, above))
    return slices


def stable_order(precedence: Precedence, wanted: np.ndarray) -> np.ndarray:
    """The blocks of `wanted`, always taking the earliest of them that is uncovered.

    An order that is already valid is unchanged. A block is left out if one that covers it is.
    """
    successors = precedence.reversed()
    place = dict(zip(wanted.tolist(), range(len(wanted)), strict=True))
    covers = (precedence.stop - precedence.start).tolist()
    ready = [(rank, block) for block, rank in place.items() if not covers[block]]
    order = []
    while ready:
        _, block = heapq.heappop(ready)
        order.append(block)
        steps = successors.offsets[successors.start[block] : successors.stop[block]]
        for below in (block + steps).tolist():
            covers[below] -= 1
            if not covers[below] and below in place:
                heapq.heappush(ready, (place[below], below))
    return np.array(order, dtype=np.int64)


def mining_sequence(pit: WorkingPit, azimuth: float = 90.0, plunge: float = 0.0) -> np.ndarray:
    """Every diggable block, in a sweep towards `azimuth` (degrees clockwise from north).

    The sweep advances `plunge` degrees below the horizontal, so 90 goes bench by bench.
    """
    if not -90 <= plunge <= 90:
        raise InputError(f"a plunge is from -90 to 90 degrees, not {plunge:g}")
    turn, tilt = np.radians([azimuth - pit.blocks.bearing, plunge])
    x, y, z = (pit.blocks.cells * pit.blocks.size).T
    ahead, across = x * np.sin(turn) + y * np.cos(turn), x * np.cos(turn) - y * np.sin(turn)
    advance = ahead * np.cos(tilt) - z * np.sin(tilt)
    # Rounded, so that the cosine of 90° does not break ties.
    return _sequence(pit, np.round([across, ahead, -z, advance], 6))


def sequence_from(pit: WorkingPit, point: tuple[float, ...]) -> np.ndarray:
    """Every diggable block, working outward from a point.

    A point x, y stands on the ground, at the height of the nearest uncovered block.
    """
    if len(point) == 2 and pit.uncovered.any():
        nearest = np.where(pit.uncovered, pit.distances(point), np.inf).argmin()
        point = (*point, pit.blocks.centroids[nearest, 2])
    # In blocks and not in metres, or flat blocks would make a narrow shaft the nearest rock.
    steps = (pit.blocks.centroids[:, : len(point)] - point) / pit.blocks.size[: len(point)]
    return _sequence(pit, np.linalg.norm(steps, axis=1)[None])


def check_sequence(pit: WorkingPit, sequence: np.ndarray) -> None:
    """Raise `CheckError` unless each block comes once, and after all that cover it."""
    position = np.full(len(pit.blocks), np.inf)
    position[sequence] = np.arange(len(sequence))
    block, above = pit.precedence.arcs()
    early = np.flatnonzero(position[block] < position[above])
    faults = [f"block {block[arc]} comes before block {above[arc]} above it" for arc in early[:5]]
    if len(np.unique(sequence)) < len(sequence) or not pit.diggable[sequence].all():
        faults.append("a block comes twice, or may not be dug")
    if faults:
        raise CheckError(faults)


def _sequence(pit: WorkingPit, keys: np.ndarray) -> np.ndarray:
    wanted = np.lexsort(keys)
    sequence = stable_order(pit.precedence, wanted[pit.diggable[wanted]])
    check_sequence(pit, sequence)
    return sequence
