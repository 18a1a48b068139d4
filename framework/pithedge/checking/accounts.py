"""What each destination receives under a routing, and the cash that comes of it."""

from dataclasses import dataclass

import numpy as np

from pithedge.mine.economics import Destination, Grades
from pithedge.mine.mine import Mine


@dataclass(frozen=True)
class Feed:
    """Ore, as amounts that add up. Here the arrays are (scenario, period)."""

    tonnes: np.ndarray
    metal: dict[str, np.ndarray]  # tonnes × grade
    recovered: dict[str, np.ndarray]  # tonnes × the grade that its plant recovers

    def __add__(self, other: "Feed") -> "Feed":
        return Feed(
            self.tonnes + other.tonnes,
            {grade: own + other.metal.get(grade, 0) for grade, own in self.metal.items()},
            {grade: own + other.recovered[grade] for grade, own in self.recovered.items()},
        )

    def cash(self, mine: Mine, plant: Destination) -> np.ndarray:
        sales = (self.recovered[grade] * each for grade, each in mine.revenues(plant).items())
        return sum(sales, -plant.cost * self.tonnes)


def by_period(period: np.ndarray, periods: int, amounts: np.ndarray) -> np.ndarray:
    """Sum (scenario, block) amounts to (scenario, period)."""
    return np.array([np.bincount(period.astype(int), row, periods + 1)[1:] for row in amounts])


def received(period: np.ndarray, shares: np.ndarray, mine: Mine, grades: Grades) -> dict[str, Feed]:
    """What each destination but waste gets from the pit."""
    feeds = {}
    for index, (name, destination) in enumerate(mine.destinations.items()):
        plant = mine.destinations[destination.stockpile.feeds if destination.stockpile else name]
        sent = shares[:, :, index] * mine.feed_tonnes
        feeds[name] = Feed(
            by_period(period, mine.periods, sent),
            {g: by_period(period, mine.periods, sent * mine.diluted(v)) for g, v in grades.items()},
            {
                g: by_period(period, mine.periods, sent * v)
                for g, v in mine.recovered(plant, grades).items()
            },
        )
    return feeds


def as_assumed(mine: Mine, name: str, tonnes: np.ndarray) -> Feed:
    """So many tonnes of a stockpile's ore, at the grade that its linear model gives it."""
    pile = mine.stockpiles[name]
    grade, recoveries = pile.grade or {}, mine.usual_recoveries(mine.destinations[pile.feeds])
    return Feed(
        tonnes,
        {each: tonnes * level for each, level in grade.items()},
        {each: tonnes * grade[each] * recovery for each, recovery in recoveries.items()},
    )


def as_mixed(stocked: Feed, reclaimed: np.ndarray, part: Feed | None = None) -> Feed:
    """What those tonnes really hold, when a pile is one mix of all that earlier periods left.

    Given a `part` of what was stocked, it is what they hold of that part.
    """
    held = (stocked.tonnes - reclaimed).cumsum(axis=1)
    before = np.pad(held[:, :-1], ((0, 0), (1, 0)))
    share = np.divide(reclaimed, before, out=np.zeros_like(held), where=before > 0).clip(0, 1)

    def drawn(amounts: np.ndarray) -> np.ndarray:
        out, pile = np.zeros_like(amounts), np.zeros(len(amounts))
        for t in range(amounts.shape[1]):
            out[:, t] = share[:, t] * pile
            pile += amounts[:, t] - out[:, t]
        return out

    return Feed(
        drawn(part.tonnes) if part else reclaimed,
        {grade: drawn(amounts) for grade, amounts in (part or stocked).metal.items()},
        {grade: drawn(amounts) for grade, amounts in (part or stocked).recovered.items()},
    )


def settled(
    period: np.ndarray, mine: Mine, direct: dict[str, Feed], reclaims: dict[str, Feed]
) -> tuple[dict[str, Feed], np.ndarray]:
    """Each destination's whole feed, from the pit and from stockpiles, and the mine's cash."""
    feeds = dict(direct)
    cash = -by_period(period, mine.periods, mine.mining_cost[None]) - np.asarray(mine.fixed_cost)
    for name, pile in mine.stockpiles.items():
        feeds[pile.feeds] += reclaims[name]
        cash = cash - pile.rehandling_cost * reclaims[name].tonnes
    for name, destination in mine.destinations.items():
        cash = cash + feeds[name].cash(mine, destination)
    return feeds, cash
