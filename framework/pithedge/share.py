"""Realisations, or scenarios, of which each rank holds only some."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from pithedge.ranks import ALONE, Ranks


@dataclass(frozen=True)
class Share:
    """This rank's part of `count` rows. Every rank makes the same calls in the same order.

    A rank with no row of its own holds a copy of the last, so that no array is ever empty.
    """

    count: int
    ranks: Ranks = ALONE

    @property
    def is_whole(self) -> bool:
        return self.ranks.size == 1

    @property
    def own(self) -> range:
        """The rows that this rank answers for. The leader has the first."""
        return self.owned_by(self.ranks.rank)

    @property
    def held(self) -> slice:
        held = self.held_by(self.ranks.rank)
        return slice(held.start, held.stop)

    def held_by(self, rank: int) -> range:
        return self.owned_by(rank) or range(max(self.count - 1, 0), self.count)

    def owned_by(self, rank: int) -> range:
        first, last = (-(-k * self.count // self.ranks.size) for k in (rank, rank + 1))
        return range(first, last)

    def pooled(self, held: np.ndarray) -> np.ndarray:
        """All the rows, on every rank. They should be small."""
        if self.is_whole:
            return held
        return np.concatenate(self.ranks.pooled([held[: len(self.own)]]))

    def total(self, held: Iterable[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
        """The sum of all the rows. It passes from rank to rank, and so is always made in order."""
        total, ranks = np.zeros(shape), self.ranks
        if ranks.rank:
            total = ranks.received(ranks.rank - 1)
        for _, row in zip(self.own, held, strict=False):
            total += row
        if ranks.size > 1:
            ranks.communicator.send(total, (ranks.rank + 1) % ranks.size)
        return ranks.from_leader(
            lambda: ranks.received(ranks.size - 1) if ranks.size > 1 else total
        )

    def mean(self, held: np.ndarray) -> np.ndarray:
        return self.total(held, held.shape[1:]) / self.count

    def fetched(self, held: np.ndarray, wanted: Sequence[int]) -> np.ndarray:
        """The rows that this rank wants, wherever they are. Each rank may want others, or none."""
        if self.is_whole:
            return held[list(wanted)]
        own, rows = self.own, dict[int, np.ndarray]()
        for rank, theirs in enumerate(self.ranks.pooled([list(wanted)])):
            sent = {row: held[row - own.start] for row in theirs if row in own}
            for part in self.ranks.communicator.gather(sent, rank) or ():
                rows |= part
        return np.array([rows[row] for row in wanted], held.dtype).reshape(-1, *held.shape[1:])
