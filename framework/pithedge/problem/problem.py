"""A maximum closure with a few rows, and a second stage.

Choose a period for each block, or none, so that its predecessors are mined no later. That earns
`value` and uses up the mining rows. Then, in each period and scenario, split the mined blocks among
the destinations. Here periods count from 0, and the period `periods` means "never".
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pithedge.mine.precedence import Precedence
from pithedge.mine.schedule import Schedule
from pithedge.problem.aversion import Aversion
from pithedge.problem.chances import NO_CHANCES, Chances


@dataclass(frozen=True, eq=False)
class Rows:
    """Limits on some totals in each period. The arrays are (period, row).

    An absent side is infinite. A price is discounted already, and is infinite where a side is hard.
    """

    names: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray
    shortfall_price: np.ndarray
    excess_price: np.ndarray

    @classmethod
    def hard(cls, names: Sequence[str], lower: np.ndarray, upper: np.ndarray) -> Rows:
        return cls(tuple(names), lower, upper, *np.full((2, *lower.shape), np.inf))

    @classmethod
    def joined(cls, parts: Sequence[Rows], periods: int) -> Rows:
        arrays = [np.empty((4, periods, 0))]
        arrays += [np.stack([p.lower, p.upper, p.shortfall_price, p.excess_price]) for p in parts]
        names = tuple(name for part in parts for name in part.names)
        return cls(names, *np.ascontiguousarray(np.concatenate(arrays, axis=2)))

    def __len__(self) -> int:
        return len(self.names)

    def side_name(self, row: int, side: str) -> str:
        """Such as mill.tonnes.min. A row that stands for one side has that in its name already."""
        name = self.names[row]
        return name if name.endswith((".min", ".max")) else f"{name}.{side}"

    def only(self, chosen: np.ndarray) -> Rows:
        arrays = self.lower, self.upper, self.shortfall_price, self.excess_price
        return Rows(tuple(self.names[row] for row in chosen), *(a[:, chosen] for a in arrays))

    def repriced(self, reprice: Callable[[np.ndarray], np.ndarray]) -> Rows:
        shortfall, excess = reprice(self.shortfall_price), reprice(self.excess_price)
        return replace(self, shortfall_price=shortfall, excess_price=excess)


@dataclass(frozen=True, eq=False)
class Routing:
    """The second stage. Sending a block to a destination feeds that destination's streams.

    A stream is anything that adds up: the mill's tonnes, its copper, its cash. What a period earns,
    and each of its rows, is linear in the totals of the streams.
    """

    probability: np.ndarray  # (scenario,)
    allowed: np.ndarray  # (scenario, block, destination); at least one for each block
    destination: np.ndarray  # (stream,) whose stream it is, in rising order
    quantity: np.ndarray  # (scenario, block, stream) from sending the whole block
    worth: np.ndarray  # (period, stream) discounted, for each unit
    coefficient: np.ndarray  # (period, row, stream)
    rows: Rows

    @classmethod
    def none(cls, blocks: int, periods: int) -> Routing:
        """No second stage: it has no scenarios."""
        return cls(
            probability=np.empty(0),
            allowed=np.empty((0, blocks, 1), dtype=bool),
            destination=np.empty(0, dtype=np.int64),
            quantity=np.empty((0, blocks, 0)),
            worth=np.empty((periods, 0)),
            coefficient=np.empty((periods, 0, 0)),
            rows=Rows.joined([], periods),
        )

    @property
    def scenarios(self) -> int:
        return len(self.probability)


@dataclass(frozen=True, eq=False)
class Links:
    """Hard limits on sums over several periods. Each term is the total of a row with no limit of
    its own in that period; that of a routing row is its mean over the scenarios.
    """

    names: tuple[str, ...]
    lower: np.ndarray  # (link,)
    upper: np.ndarray
    owner: np.ndarray  # (period, mining row then routing row) the link of each total, or −1

    def sums(self, totals: np.ndarray) -> np.ndarray:
        """(link,) from (period, row) totals."""
        terms = np.broadcast_to(totals, self.owner.shape).ravel()
        return np.bincount(self.owner.ravel() + 1, terms, len(self.names) + 1)[1:]


@dataclass(frozen=True, eq=False)
class Problem:
    """A maximum closure over blocks and periods, with mining rows and a routing stage.

    `check` is the model's own test of a schedule. It raises CheckError or gives the objective,
    which it works out from the model's data and not from these arrays.
    """

    precedence: Precedence
    value: np.ndarray  # (period, block) discounted
    usage: np.ndarray  # (period, block, row), or (1, block, row) if the same in every period
    rows: Rows
    routing: Routing
    discount: np.ndarray  # (period,) positive and never rising
    check: Callable[[Schedule], float]
    links: Links | None = None
    chances: Chances = NO_CHANCES
    aversion: Aversion = field(default_factory=Aversion)
    available: np.ndarray | None = None  # the only blocks to mine, with all their predecessors

    @property
    def periods(self) -> int:
        return self.value.shape[0]

    @property
    def blocks(self) -> int:
        return self.value.shape[1]

    def usage_in(self, period: int) -> np.ndarray:
        return self.usage[period % len(self.usage)]

    def among(self, blocks: np.ndarray) -> Problem:
        """The problem on the given blocks alone, which must include their predecessors."""
        allowed, quantity = self.routing.allowed, self.routing.quantity
        return replace(
            self,
            available=None,
            precedence=self.precedence.among(blocks),
            value=self.value.take(blocks, axis=1),
            usage=self.usage.take(blocks, axis=1),
            routing=replace(
                self.routing,
                allowed=allowed.take(blocks, axis=1),
                quantity=quantity.take(blocks, axis=1),
            ),
        )

    def in_scenario(self, scenario: int) -> Problem:
        """The problem if that scenario were sure to come about."""
        one = slice(scenario, scenario + 1)
        allowed, quantity = self.routing.allowed[one], self.routing.quantity[one]
        routing = replace(self.routing, probability=np.ones(1), allowed=allowed, quantity=quantity)
        return replace(self, routing=routing, aversion=Aversion())

    def scaled(self, factor: float) -> Problem:
        """Every value and price times a factor of 0 or more. Hard sides stay hard."""

        def scale(price: np.ndarray) -> np.ndarray:
            return np.multiply(price, factor, out=price.copy(), where=np.isfinite(price))

        routing = self.routing
        return replace(
            self,
            value=factor * self.value,
            rows=self.rows.repriced(scale),
            routing=replace(
                routing, worth=factor * routing.worth, rows=routing.rows.repriced(scale)
            ),
            check=lambda schedule: factor * self.check(schedule),
        )

    def with_rows(self, rows: Rows, usage: np.ndarray) -> Problem:
        """The problem with more mining rows, whose usage is (period or 1, block, row)."""
        periods = max(len(self.usage), len(usage))
        both = [np.broadcast_to(own, (periods, *own.shape[1:])) for own in (self.usage, usage)]
        joined = Rows.joined([self.rows, rows], self.periods)
        links = self.links and replace(
            self.links, owner=np.insert(self.links.owner, [len(self.rows)] * len(rows), -1, axis=1)
        )
        return replace(self, rows=joined, usage=np.concatenate(both, axis=2), links=links)

    def without_chances(self) -> Problem:
        rest = np.setdiff1d(range(len(self.rows)), [*self.chances.rows, *self.chances.columns.flat])
        usage = self.usage.take(rest, axis=2)
        return replace(self, rows=self.rows.only(rest), usage=usage, chances=NO_CHANCES)

    def shared_out(self, totals: np.ndarray) -> Problem:
        """The problem with its links replaced by limits on each term, which together imply them.

        The limits lie around these (period, row) totals, and share what a link has to spare.
        """
        if (links := self.links) is None:
            return self
        sums, terms, linked = links.sums(totals), links.sums(np.ones(1)), links.owner >= 0
        lower = totals + ((links.lower - sums) / terms)[links.owner]
        upper = totals + ((links.upper - sums) / terms)[links.owner]

        def limited(rows: Rows, own: slice) -> Rows:
            return replace(
                rows,
                lower=np.where(linked[:, own], lower[:, own], rows.lower),
                upper=np.where(linked[:, own], upper[:, own], rows.upper),
            )

        mining = len(self.rows)
        routing = replace(self.routing, rows=limited(self.routing.rows, slice(mining, None)))
        return replace(self, rows=limited(self.rows, slice(mining)), routing=routing, links=None)
