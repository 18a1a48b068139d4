"""A maximum closure with a few rows, and a second stage.

Choose a period for each block, or none, so that its predecessors are mined no later. That earns
`value` and uses up the mining rows. Then, in each period and scenario, split the mined blocks among
the destinations. Here periods count from 0, and the period `periods` means "never".
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pithedge.mine.precedence import Precedence
from pithedge.mine.schedule import Schedule
from pithedge.problem.chances import NO_CHANCES, Chances
from pithedge.problem.feeds import Feeds
from pithedge.problem.phasing import Phasing
from pithedge.problem.risk import Risk
from pithedge.problem.routing import Routing
from pithedge.problem.rows import Links, Rows
from pithedge.problem.shapes import Exposure, Lag, Widths
from pithedge.workers import Workers


@dataclass(frozen=True, eq=False)
class Problem:
    """A maximum closure over blocks and periods, with mining rows and a routing stage.

    `check` is the model's own test of a schedule. It raises CheckError or gives the objective,
    which it works out from the model's data and not from these arrays. It can be pickled.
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
    risk: Risk | None = None  # without one, the scenarios count by their probabilities
    available: np.ndarray | None = None  # the only blocks to mine, with all their predecessors
    lags: tuple[Lag, ...] = ()
    exposure: Exposure | None = None
    widths: Widths | None = None
    reroute: Callable[[Schedule], Schedule] | None = None  # under limits that the arrays leave out
    phasing: Phasing | None = None
    restrictions: tuple[str, ...] = ()  # the rules that shaped `precedence` and `available`
    cycles: tuple[str, ...] = ()  # those of them under which blocks require one another
    # If the mine may close: (period,) what each period still costs once it has, discounted.
    closed_cost: np.ndarray | None = None

    @property
    def periods(self) -> int:
        return self.value.shape[0]

    @property
    def blocks(self) -> int:
        return self.value.shape[1]

    @property
    def shaped(self) -> bool:
        """Whether there are rules on where a period's blocks lie."""
        return bool(self.lags or self.exposure or self.widths or self.phasing)

    @property
    def ordered(self) -> bool:
        """Whether it has phases, and their order is settled."""
        return self.phasing is not None and self.phasing.rank is not None

    def nodes(self) -> Precedence:
        """The graph on "b is mined by period t", with the lags."""
        lags = [(lag.graph, lag.periods) for lag in self.lags]
        return self.precedence.over_periods(self.periods, lags)

    def usage_in(self, period: int) -> np.ndarray:
        return self.usage[period % len(self.usage)]

    def among(self, blocks: np.ndarray) -> Problem:
        """The problem on the given blocks alone, which must include their predecessors."""
        return replace(
            self,
            available=None,
            reroute=None,
            precedence=self.precedence.among(blocks),
            lags=tuple(lag.among(blocks) for lag in self.lags),
            exposure=self.exposure and self.exposure.among(blocks),
            widths=self.widths and self.widths.among(blocks),
            phasing=self.phasing and self.phasing.among(blocks),
            value=self.value.take(blocks, axis=1),
            usage=self.usage.take(blocks, axis=1),
            routing=replace(self.routing, feeds=self.routing.feeds.among(blocks)),
        )

    def given(self, scenarios: slice | np.ndarray) -> Problem:
        """The problem if one of those were sure to come about. It has no risk, and no check.

        This is the one place that cuts along the scenario axis. It brings them to this rank.
        """
        routing, exposure = self.routing, self.exposure
        weights, every = routing.probability[scenarios], range(routing.scenarios)
        members = every[scenarios] if isinstance(scenarios, slice) else scenarios.tolist()
        return replace(
            self,
            routing=replace(
                routing, probability=weights / weights.sum(), feeds=routing.feeds.given(members)
            ),
            # Exposure is a mean over all the scenarios, whichever comes about.
            exposure=exposure and replace(exposure, amount=exposure.amount.sum(0, keepdims=True)),
            risk=None,
            check=_unchecked,
            reroute=None,
        )

    def led_by(self, workers: Workers) -> Problem:
        """For the leader to solve, with its scenarios in the keeping of all the ranks."""
        return replace(
            self, routing=replace(self.routing, feeds=self.routing.feeds.led_by(workers))
        )

    def on_this_rank(self) -> Problem:
        """With just the scenarios that this rank holds, for routing a schedule in them."""
        routing = self.routing
        if routing.feeds.share.is_whole:
            return self
        held = routing.feeds.held
        probability, feeds = routing.probability[held.members], Feeds.of(*held[1:])
        own = replace(routing, probability=probability, feeds=feeds)
        return replace(self, routing=own, risk=None, check=_unchecked)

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
                routing,
                worth=factor * routing.worth,
                rows=routing.rows.repriced(scale),
                stocks=routing.stocks._replace(gain=factor * routing.stocks.gain),
            ),
            closed_cost=None if self.closed_cost is None else factor * self.closed_cost,
            check=partial(_scaled, self.check, factor),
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

    def with_lag(self, lag: Lag) -> Problem:
        """Its arcs must be among the precedences already."""
        # No arc can say "before the first period", so a row keeps its blocks out of the first ones.
        most = np.where(np.arange(self.periods) < lag.periods, 1e-3, np.inf)[:, None]
        row = Rows.of_rule(lag.name, np.full_like(most, -np.inf), most)
        waits = lag.graph.stop > lag.graph.start
        return replace(self.with_rows(row, waits[None, :, None]), lags=(*self.lags, lag))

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


def _scaled(check: Callable[[Schedule], float], factor: float, schedule: Schedule) -> float:
    return factor * check(schedule)


def _unchecked(schedule: Schedule) -> float:
    raise NotImplementedError("a part of a problem is never checked; check the whole")
