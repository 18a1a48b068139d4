"""The second stage of a problem."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pithedge.problem.feeds import Feeds, Held
from pithedge.problem.rows import Rows


class Stocks(NamedTuple):
    """Amounts that carry ore between periods. Each scenario sets each to a level from 0 to 1."""

    gain: np.ndarray  # (period, amount) at level 1
    effect: np.ndarray  # (period, row, amount) on the totals of the routing rows
    reclaimed: np.ndarray  # (period, stockpile, amount) tonnes
    destinations: np.ndarray  # (stockpile,)
    own_rows: np.ndarray  # the routing rows that balance the stockpiles
    assumed: str = ""  # in words, the grades at which they are reclaimed

    @property
    def amounts(self) -> int:
        return self.gain.shape[1]


NO_STOCKS = Stocks._make(
    [np.empty((0, 0)), *np.empty((2, 0, 0, 0)), *np.empty((2, 0), dtype=np.int64), ""]
)


@dataclass(frozen=True, eq=False)
class Routing:
    """The second stage. Sending a block to a destination feeds that destination's streams.

    A stream is anything that adds up: the mill's tonnes, its copper, its cash. What a period earns,
    and each of its rows, is linear in the totals of the streams.
    """

    probability: np.ndarray  # (scenario,)
    feeds: Feeds
    destination: np.ndarray  # (stream,) whose stream it is, in rising order
    worth: np.ndarray  # (period, stream) discounted, for each unit
    coefficient: np.ndarray  # (period, row, stream)
    rows: Rows
    stocks: Stocks = NO_STOCKS

    @classmethod
    def none(cls, blocks: int, periods: int) -> Routing:
        """No second stage: it has no scenarios."""
        return cls(
            probability=np.empty(0),
            feeds=Feeds.of(np.empty((0, blocks, 1), dtype=bool), np.empty((0, blocks, 0))),
            destination=np.empty(0, dtype=np.int64),
            worth=np.empty((periods, 0)),
            coefficient=np.empty((periods, 0, 0)),
            rows=Rows.joined([], periods),
        )

    @property
    def scenarios(self) -> int:
        return len(self.probability)

    @property
    def destinations(self) -> int:
        return self.feeds.held.allowed.shape[2]

    @property
    def allowed(self) -> np.ndarray:
        """(scenario, block, destination) which brings all the scenarios to this rank."""
        return self.feeds.whole.allowed

    @property
    def quantity(self) -> np.ndarray:
        """(scenario, block, stream) likewise."""
        return self.feeds.whole.quantity

    def with_streams(
        self, destination: int, quantity: np.ndarray, worth: np.ndarray | float = 0.0
    ) -> Routing:
        """Give a destination more streams, after its others.

        `quantity` is (scenario, block, n), in the scenarios that this rank holds.
        """
        places = [int(np.searchsorted(self.destination, destination, "right"))] * quantity.shape[2]
        return replace(
            self,
            destination=np.insert(self.destination, places, destination),
            feeds=self.feeds.changed(_with_streams, places, quantity),
            worth=np.insert(self.worth, places, worth, axis=1),
            coefficient=np.insert(self.coefficient, places, 0.0, axis=2),
        )

    def with_row(self, row: Rows, coefficient: np.ndarray) -> Routing:
        """`coefficient` is (stream,) or (period, stream). There must be no stocks yet."""
        added = np.broadcast_to(coefficient, self.worth.shape)[:, None]
        return replace(
            self,
            rows=Rows.joined([self.rows, row], len(self.worth)),
            coefficient=np.concatenate([self.coefficient, added], axis=1),
        )

    def sending(self, chosen: np.ndarray, destination: int) -> Routing:
        """The blocks of a (scenario, block) mask may go only there."""
        allowed = self.allowed.copy()
        allowed[chosen] = np.arange(allowed.shape[2]) == destination
        return replace(self, feeds=Feeds.of(allowed, self.quantity))


def _with_streams(held: Held, places: list[int], quantity: np.ndarray) -> Held:
    return held._replace(quantity=np.insert(held.quantity, places, quantity, axis=2))
