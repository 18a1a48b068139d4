"""Which blocks must be mined before which."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numba import njit
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Precedence:
    """The predecessors of block b are `b + offsets[start[b]:stop[b]]`.

    Blocks with the same surroundings share one run of offsets, so a full grid stores almost no
    arcs, and copying the graph for each period costs none.
    """

    start: np.ndarray  # (block,) int32
    stop: np.ndarray  # (block,) int32
    offsets: np.ndarray  # int32

    @classmethod
    def from_arcs(cls, block: ArrayLike, predecessor: ArrayLike, blocks: int) -> Precedence:
        """Build the graph on `blocks` blocks in which block[i] requires predecessor[i]."""
        tail, head = np.asarray(block, np.int32), np.asarray(predecessor, np.int32)
        order = np.argsort(tail, kind="stable")
        ends = np.searchsorted(tail[order], np.arange(blocks + 1)).astype(np.int32)
        return cls(ends[:-1].copy(), ends[1:].copy(), (head - tail)[order])

    def __len__(self) -> int:
        return len(self.start)

    def arcs(self, blocks: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """(block, predecessor) for every arc, or for those from the given blocks."""
        if blocks is None:
            blocks = np.arange(len(self), dtype=np.int32)
        counts = (self.stop - self.start)[blocks]
        shift = (self.start[blocks] - (np.cumsum(counts) - counts)).astype(np.int32)
        tail = np.repeat(blocks.astype(np.int32), counts)
        position = np.repeat(shift, counts) + np.arange(len(tail), dtype=np.int32)
        return tail, tail + self.offsets[position]

    def among(self, blocks: np.ndarray) -> Precedence:
        """The arcs between the given blocks, which are numbered afresh in the order given."""
        number = np.full(len(self), -1, dtype=np.int32)
        number[blocks] = np.arange(len(blocks))
        tail, head = (number[end] for end in self.arcs(blocks))
        return Precedence.from_arcs(tail[head >= 0], head[head >= 0], len(blocks))

    def reversed(self) -> Precedence:
        """The graph of successors."""
        block, predecessor = self.arcs()
        return Precedence.from_arcs(predecessor, block, len(self))

    def cone(self, chosen: np.ndarray) -> np.ndarray:
        """A mask of the chosen blocks and of all that they require."""
        return _cone(self.start, self.stop, self.offsets, chosen.copy())

    def depths(self) -> np.ndarray:
        """(block,) the length of the longest chain of predecessors. There must be no cycle."""
        successors = self.reversed()
        waiting = (self.stop - self.start).astype(np.int64)
        depth = np.zeros(len(self), dtype=np.int64)
        layer, level = np.flatnonzero(waiting == 0), 0
        while layer.size:
            depth[layer] = level
            freed, counts = np.unique(successors.arcs(layer)[1], return_counts=True)
            waiting[freed] -= counts
            layer, level = freed[waiting[freed] == 0], level + 1
        return depth

    def over_periods(self, periods: int, lags: Sequence[tuple[Precedence, int]] = ()) -> Precedence:
        """The graph on nodes t × blocks + b, each meaning "b is mined by period t".

        A node requires its block's predecessors in the same period, and itself in the next. It
        also requires those in each graph of `lags` by so many periods before, where there is such
        a period.
        """
        if lags:
            return self._lagged(periods, lags)
        runs = self.start.astype(np.int64) << 32 | self.stop
        _, first, run = np.unique(runs, return_index=True, return_inverse=True)
        tail, head = self.arcs(first)
        counts = (self.stop - self.start)[first]
        ends = np.cumsum(counts)
        offsets = np.insert(head - tail, ends, len(self)).astype(np.int32)
        stop = (ends + np.arange(1, len(first) + 1)).astype(np.int32)[run]
        start = np.tile(stop - counts[run] - 1, periods)
        return Precedence(start, np.concatenate([stop] * (periods - 1) + [stop - 1]), offsets)

    def _lagged(self, periods: int, lags: Sequence[tuple[Precedence, int]]) -> Precedence:
        blocks = np.arange(len(self))
        itself = Precedence.from_arcs(blocks, blocks, len(self))
        arcs = [(*graph.arcs(), lag) for graph, lag in ((self, 0), *lags, (itself, -1))]
        # Periods in which the same graphs apply share their runs of offsets.
        applying = [[0 <= t - lag < periods for *_, lag in arcs] for t in range(periods)]
        distinct, kinds = np.unique(applying, axis=0, return_inverse=True)
        runs = []
        for applies in distinct:
            kept = [(b, p - lag * len(self)) for b, p, lag in compress(arcs, applies)]
            block, predecessor = np.concatenate(kept, axis=1)
            runs.append(Precedence.from_arcs(block, predecessor, len(self)))
        first = np.cumsum([0, *(len(run.offsets) for run in runs)], dtype=np.int32)
        return Precedence(
            np.concatenate([runs[kind].start + first[kind] for kind in kinds.flat]),
            np.concatenate([runs[kind].stop + first[kind] for kind in kinds.flat]),
            np.concatenate([run.offsets for run in runs]),
        )


@njit(cache=True, nogil=True)
def _cone(
    start: np.ndarray, stop: np.ndarray, offsets: np.ndarray, inside: np.ndarray
) -> np.ndarray:
    stack = np.empty(len(start), np.int32)
    height = 0
    for block in range(len(start)):
        if inside[block]:
            stack[height] = block
            height += 1
    while height:
        height -= 1
        block = stack[height]
        for arc in range(start[block], stop[block]):
            predecessor = block + offsets[arc]
            if not inside[predecessor]:
                inside[predecessor] = True
                stack[height] = predecessor
                height += 1
    return inside
