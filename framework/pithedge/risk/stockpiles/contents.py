"""A schedule's routing in one scenario, with what each stockpile takes in and gives back.

A pile's *contents* are the totals of its plant's streams (tonnes, cash, metal) in all that it
holds. Those of all piles lie end to end in one vector.
"""

from dataclasses import dataclass, replace

import numpy as np

from pithedge.mine.economics import Grades
from pithedge.mine.mine import Mine
from pithedge.mine.scenarios import Scenarios
from pithedge.mine.terms import Stock
from pithedge.models.destinations import CASH, TONNES, routing_stage
from pithedge.models.stocks import tonne_of
from pithedge.problem import Routing, Rows
from pithedge.risk.rerouting import by_cutoff, smallest_miss
from pithedge.rules.collected import Terms

BLOCKS = 20  # a period's totals are scaled to about so many units


@dataclass(frozen=True, eq=False)
class PileRouting:
    routing: Routing  # of one scenario, with every side priced
    members: list[np.ndarray]  # each period's blocks
    amounts: np.ndarray  # (block,) the part that is routed; a full plant turns the rest away
    dumped: np.ndarray  # (block, destination) the shares of that
    stocked: np.ndarray  # (content, stream) 1 where a stream from the pit adds to a content
    fed: np.ndarray  # (stream, content) what a unit that is reclaimed adds to its plant
    held: np.ndarray  # (row, content) 1 where a content counts in a pile's capacity
    pile: np.ndarray  # (content,) whose it is
    tonnes: np.ndarray  # (pile,) the content that is its tonnes
    opening: np.ndarray  # (content,) at the start
    size: np.ndarray  # (stream,) its total in a few usual blocks, by which an LP is scaled
    unit: float  # the cash of as many of the best blocks

    def chosen(self, t: int, net: np.ndarray) -> np.ndarray:
        """Each of a period's blocks' best destination at these (stream,) worths, last of a tie."""
        routing, blocks = self.routing, self.members[t]
        owners = routing.destination[:, None] == np.arange(routing.allowed.shape[2])
        earned = np.einsum("bj,jd->bd", routing.quantity[0, blocks], net[:, None] * owners)
        earned[~routing.allowed[0, blocks]] = -np.inf
        return earned.shape[1] - 1 - earned[:, ::-1].argmax(axis=1)

    def totals(self, t: int, shares: np.ndarray) -> np.ndarray:
        """(stream,) from the (block, destination) shares of a period's blocks."""
        routing = self.routing
        quantity = routing.quantity[0, self.members[t]]
        return np.einsum("bj,bj->j", quantity, shares[:, routing.destination])

    def shares(self, t: int, net: np.ndarray) -> np.ndarray:
        """(block, destination) of a period's blocks, when each takes its best destination."""
        whole = np.eye(self.routing.allowed.shape[2])[self.chosen(t, net)]
        return whole * self.amounts[self.members[t], None]


def pile_routing(
    period: np.ndarray,
    mine: Mine,
    grades: Grades,
    terms: Terms,
    life: int,
    like: PileRouting | None = None,
) -> PileRouting:
    """Its scales and its prices of hard misses may be taken from one `like` it."""
    routing = routing_stage(mine, Scenarios.equally_likely(grades), terms, mine.discount)
    is_open = np.arange(mine.periods)[:, None] < life  # after that, nothing is earned or asked for
    rows = replace(routing.rows, lower=np.where(is_open, routing.rows.lower, -np.inf))
    routing = replace(routing, worth=routing.worth * is_open, rows=rows)
    names = mine.destination_names
    widths = np.bincount(routing.destination, minlength=len(names))
    for name, pile in mine.stockpiles.items():
        copies = routing.quantity[:, :, routing.destination == names.index(pile.feeds)]
        routing = routing.with_streams(names.index(name), copies)
    unit, limits = np.eye(len(routing.destination)), len(routing.rows)
    stocked, fed = [], []
    for name, pile in mine.stockpiles.items():
        own = names.index(name)
        stocked.append(unit[routing.destination == own][widths[own] :])
        fed.append(unit[routing.destination == names.index(pile.feeds)])
        fed[-1][TONNES] -= pile.rehandling_cost * fed[-1][CASH]
        most = np.full((mine.periods, 1), np.inf if pile.capacity is None else float(pile.capacity))
        row = Rows.hard([f"{name}.held.tonnes"], np.full_like(most, -np.inf), most)
        routing = routing.with_row(row, stocked[-1][TONNES])
    routing = smallest_miss(routing) if like is None else replace(routing, rows=like.routing.rows)
    coefficient = routing.coefficient.copy()
    coefficient[:, limits:] = 0  # a capacity is on the contents, which take in what is stocked

    owner = np.repeat(np.arange(len(fed)), [len(each) for each in fed])
    tonnes = np.searchsorted(owner, np.arange(len(fed))) + TONNES
    held = np.zeros((len(routing.rows), len(owner)))
    held[limits + np.arange(len(fed)), tonnes] = 1
    amounts, dumped = 1.0 * (period > 0), np.zeros(routing.allowed.shape[1:])
    if mine.routing == "cutoff":
        shares, dumped = by_cutoff(period, mine, grades, terms)
        amounts = shares[:, :-1].sum(axis=1)
    members = [np.flatnonzero(period == t + 1) for t in range(mine.periods)]
    few, streams = (
        max(np.count_nonzero(period) / mine.periods / BLOCKS, 1),
        np.abs(routing.quantity[0]),
    )
    size = few * np.where(streams.any(axis=0), streams.mean(axis=0), 1.0)
    cash = few * float(np.abs(routing.worth * streams.max(axis=0)).max() or 1.0)
    opening = [
        stock.opening * tonne_of(mine, stock) if stock.opening else np.zeros(len(contents))
        for stock, contents in zip(terms.of(Stock), fed, strict=True)
    ]
    return PileRouting(
        *(replace(routing, coefficient=coefficient), members, amounts, dumped),
        *(np.vstack(stocked), np.vstack(fed).T, held, owner, tonnes, np.concatenate(opening)),
        *((size, cash) if like is None else (like.size, like.unit)),
    )
