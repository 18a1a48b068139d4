"""Phases, as chains of blocks. A schedule is then only how far along each it is in each period."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pithedge.mine.precedence import Precedence
from pithedge.problem.shapes import Lag, Widths

_BY_BLOCK = "cells", "weight", "phase", "rank", "start"


@dataclass(frozen=True, eq=False)
class Phasing:
    """Until they are designed there is no `phase`, and until they are put in order no `rank`."""

    name: str
    numbers: np.ndarray  # (phase,) by which the user knows them
    benches: int | None
    active: int | None
    sides: tuple[int, int]  # of a square, in cells along y and x
    slivers: float
    rock: np.ndarray  # (z, y, x)
    cells: np.ndarray  # (block, 3) z, y and x
    weight: np.ndarray  # (block,)
    phase: np.ndarray | None = None  # (block,) from 0, and `count` outside the phases
    rank: np.ndarray | None = None  # (block,) it rises along each phase's order
    start: np.ndarray | None = None  # (block,) the periods of the rough schedule of a design

    @property
    def count(self) -> int:
        return len(self.numbers)

    def among(self, blocks: np.ndarray) -> Phasing:
        by_block = {name: getattr(self, name) for name in _BY_BLOCK}
        return replace(self, **{k: own[blocks] for k, own in by_block.items() if own is not None})

    def widths(self) -> Widths:
        """The rule on their shape, with phases for periods."""
        ground = self.rock, self.cells, self.weight
        return Widths(self.name, *ground, self.sides, (1, 1), self.slivers).with_margin()

    def chains(self) -> list[np.ndarray]:
        """The blocks of each phase, in its order."""
        assert self.phase is not None and self.rank is not None
        order = np.argsort(self.rank)
        return [order[self.phase[order] == phase] for phase in range(self.count)]

    def labels(self) -> tuple[np.ndarray, np.ndarray]:
        """(block,) the phases and the places in their orders, as a Schedule has them."""
        phase, order = np.zeros((2, len(self.cells)), dtype=np.int64)
        for number, chain in zip(self.numbers, self.chains(), strict=True):
            phase[chain], order[chain] = number, np.arange(len(chain)) + 1
        return phase, order

    def activity(self, period: np.ndarray, periods: int) -> np.ndarray:
        """(period, phase) whether it is dug. With no phases yet, none is."""
        dug = np.zeros((periods + 1, self.count + 1), dtype=bool)
        dug[period, self.count if self.phase is None else self.phase] = True
        return dug[:-1, :-1]

    def lags(self) -> tuple[Lag, Lag]:
        """Each block after the one before it; and each bench a period after one far above it."""
        follows, waits = [], []
        for chain in self.chains():
            follows.append([chain[1:], chain[:-1]])
            starts = np.flatnonzero(np.diff(self.cells[chain, 0])) + 1
            late = starts[(self.benches or len(chain) + 1) - 1 :]
            waits.append([chain[late], chain[starts[: len(late)] - 1]])
        order, benches = (
            Precedence.from_arcs(block, after, len(self.cells))
            for block, after in (np.hstack(follows), np.hstack(waits))
        )
        return Lag(self.name, order, 0), Lag(f"{self.name}.benches", benches, 1)
