"""What each destination receives under a routing, the cash that comes of it, and its limits.

Arrays are (scenario, period) unless they say otherwise.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pithedge.checking.prices import mean_recovery, mining_costs, net_price, recoveries
from pithedge.mine.economics import Destination, Grades
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.mine.terms import Cash, FeedCash, MiningLimit, Stock
from pithedge.rules.collected import Terms


@dataclass(frozen=True)
class Feed:
    """Ore, as amounts that add up. A stockpile's is as its plant would count it."""

    tonnes: np.ndarray
    metal: dict[str, np.ndarray]  # tonnes × grade
    recovered: dict[str, np.ndarray]  # tonnes × the grade that its plant recovers
    amounts: dict[int, np.ndarray]  # of each of its plant's feed terms

    def combined(self, other: "Feed", how: Callable[[np.ndarray, Any], np.ndarray]) -> "Feed":
        def each(own: Mapping, others: Mapping) -> dict:
            return {key: how(amounts, others.get(key, 0)) for key, amounts in own.items()}

        return Feed(
            how(self.tonnes, other.tonnes),
            each(self.metal, other.metal),
            each(self.recovered, other.recovered),
            each(self.amounts, other.amounts),
        )

    def cash(self, mine: Mine, plant: Destination) -> np.ndarray:
        sold = (self.recovered[g] * net_price(mine, g, each) for g, each in plant.products.items())
        return sum(sold, -plant.cost * self.tonnes)


class Total(NamedTuple):
    """A limit on `total`, or on total / `base`."""

    place: str  # "mine", or a destination
    what: str
    limit: Limit
    total: np.ndarray
    base: np.ndarray | float = 1.0
    amounts: np.ndarray | None = None  # of whole blocks, where it is a sum over a feed
    life: int | None = None  # the last period in which it applies

    def misses(self) -> tuple[np.ndarray, np.ndarray]:
        """The shortfall and the excess."""
        least, most, none = self.limit.min, self.limit.max, np.zeros_like(self.total)
        shortfall = none if least is None else np.asarray(least) * self.base - self.total
        excess = none if most is None else self.total - np.asarray(most) * self.base
        applies = np.arange(none.shape[1]) < (np.inf if self.life is None else self.life)
        return shortfall.clip(0) * applies, excess.clip(0) * applies

    def penalty(self) -> np.ndarray:
        shortfall, excess = self.misses()
        return shortfall * (self.limit.shortfall_cost or 0) + excess * (self.limit.excess_cost or 0)


class Accounts(NamedTuple):
    feeds: dict[str, Feed]  # from the pit and from stockpiles
    cash: np.ndarray
    totals: list[Total]


def by_period(period: np.ndarray, periods: int, amounts: np.ndarray) -> np.ndarray:
    """Sum (scenario, block) amounts to (scenario, period)."""
    return np.array([np.bincount(period.astype(int), row, periods + 1)[1:] for row in amounts])


def fed_tonnes(mine: Mine) -> np.ndarray:
    """(block,) the ore that is not lost, and the barren rock that comes with it."""
    ore = mine.blocks.tonnes - mine.blocks.tonnes * mine.ore_loss
    return ore + ore * mine.dilution


def received(
    period: np.ndarray, shares: np.ndarray, mine: Mine, grades: Grades, terms: Terms
) -> dict[str, Feed]:
    """What each destination but waste gets from the pit."""

    def total(amounts: np.ndarray) -> np.ndarray:
        return by_period(period, mine.periods, amounts)

    feeds = {}
    for index, (name, destination) in enumerate(mine.destinations.items()):
        plant = destination.stockpile.feeds if destination.stockpile else name
        sent, products = shares[..., index], mine.destinations[plant].products
        ore = sent * mine.blocks.tonnes * (1 - mine.ore_loss)
        feeds[name] = Feed(
            total(sent * fed_tonnes(mine)),
            {grade: total(ore * values) for grade, values in grades.items()},
            {
                g: total(ore * grades[g] * recoveries(mine, each, grades[g]))
                for g, each in products.items()
            },
            {k: total(sent * term.amounts) for k, term in enumerate(terms.fed_to(plant))},
        )
    return feeds


def as_assumed(mine: Mine, stock: Stock, tonnes: np.ndarray) -> Feed:
    """So many tonnes of a stockpile's ore, at the grade that its linear model gives it."""
    grade, products = stock.grade or {}, mine.destinations[stock.feeds].products
    return Feed(
        tonnes,
        {each: tonnes * level for each, level in grade.items()},
        {
            g: tonnes * grade.get(g, 0) * mean_recovery(mine, g, product, grade.get(g, 0))
            for g, product in products.items()
        },
        {k: tonnes * amount for k, amount in enumerate(stock.amounts)},
    )


def as_mixed(
    mine: Mine, stock: Stock, stocked: Feed, reclaimed: np.ndarray, part: Feed | None = None
) -> Feed:
    """What those tonnes really hold, when a pile is one mix of all that earlier periods left.

    Given a `part` of what was stocked, it is what they hold of that part.
    """
    added = stocked.tonnes - reclaimed
    before = stock.opening + added.cumsum(axis=1) - added
    share = np.divide(reclaimed, before, out=np.zeros_like(before), where=before > 0).clip(0, 1)

    def drawn(amounts: np.ndarray, pile: np.ndarray) -> np.ndarray:
        out = np.zeros_like(amounts)
        for t in range(amounts.shape[1]):
            out[:, t] = share[:, t] * pile
            pile = pile + amounts[:, t] - out[:, t]
        return out

    opening = np.full(len(share), 0.0 if part else stock.opening)
    return (part or stocked).combined(as_assumed(mine, stock, opening), drawn)


def life_of(schedule: Schedule, mine: Mine) -> int:
    """The periods for which the mine is open. Without an overhead it never closes."""
    if mine.overhead is None:
        return mine.periods
    return schedule.last_period if schedule.life is None else schedule.life


def overheads(mine: Mine, life: int) -> np.ndarray:
    """(period,)"""
    paid = np.zeros(mine.periods) + (0.0 if mine.overhead is None else np.asarray(mine.overhead))
    paid[life:] = 0
    return paid


def mined_totals(period: np.ndarray, mine: Mine, terms: Terms, life: int) -> list[Total]:
    """Those of the limits on what is mined."""
    limits = [MiningLimit("tonnes", mine.blocks.tonnes, mine.tonnes), *terms.of(MiningLimit)]
    return [
        Total("mine", t.name, t.limit, _as_mined(period, mine, t.amounts), life=life)
        for t in limits
    ]


def settled(
    period: np.ndarray,
    shares: np.ndarray,
    mine: Mine,
    terms: Terms,
    direct: dict[str, Feed],
    reclaims: dict[str, Feed],
    life: int,
) -> Accounts:
    """`direct` is what was `received`, and `reclaims` what each stockpile gave back."""
    feeds, totals = dict(direct), mined_totals(period, mine, terms, life)
    cash = np.zeros((len(shares), mine.periods)) - np.asarray(mine.fixed_cost)
    cash -= overheads(mine, life)
    for amounts in (-mining_costs(mine), *(term.amounts for term in terms.of(Cash))):
        cash += _as_mined(period, mine, amounts)
    for name, pile in mine.stockpiles.items():
        feeds[pile.feeds] = feeds[pile.feeds].combined(reclaims[name], np.add)
        cash -= pile.rehandling_cost * reclaims[name].tonnes
    for index, name in enumerate(mine.destination_names):
        if destination := mine.destinations.get(name):
            cash += feeds[name].cash(mine, destination)
            totals += _own_totals(mine, name, feeds[name])
        for k, term in enumerate(terms.fed_to(name)):
            if name in mine.plants:
                total = feeds[name].amounts[k]
            else:
                total = by_period(period, mine.periods, shares[..., index] * term.amounts)
            if isinstance(term, FeedCash):
                cash += total
            else:
                totals.append(Total(name, term.name, term.limit, total, amounts=term.amounts))
    return Accounts(feeds, cash, [total._replace(life=life) for total in totals])


def _own_totals(mine: Mine, name: str, feed: Feed) -> Iterator[Total]:
    destination = mine.destinations[name]
    yield Total(name, "tonnes", destination.tonnes, feed.tonnes, amounts=fed_tonnes(mine))
    for grade, limit in destination.grades.items():
        yield Total(name, grade, limit, feed.metal[grade], feed.tonnes)


def _as_mined(period: np.ndarray, mine: Mine, amounts: np.ndarray) -> np.ndarray:
    """(1, period) sums of (block,) or (period, block) amounts."""
    if amounts.ndim == 2:
        amounts = amounts[period.astype(int) - 1, np.arange(len(period))]
    return by_period(period, mine.periods, amounts[None])
