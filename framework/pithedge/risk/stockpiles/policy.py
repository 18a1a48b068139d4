"""Stockpiles run period by period, truly mixed, with no sight of later grades.

The whole schedule is first routed on the estimate, which gives a forecast of how each period could
be routed and of what it would reclaim. In a realisation, each period is then routed on its own
grades and the piles' true contents, together with the forecast of the periods after it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pithedge.checking.accounts import by_period
from pithedge.mine.economics import Grades
from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.risk.rerouting import Rerouted
from pithedge.risk.stockpiles.contents import PileRouting, pile_routing
from pithedge.risk.stockpiles.pooling import Column, Pooling
from pithedge.rules.collected import Terms, terms_of

STEPS = 25  # of improving the draws on the estimate, from each start
CORRECTIONS = 2  # the same in each period of a realisation
KEPT = 40  # routings of each period that the forecast holds, besides those that it uses


class Forecast(NamedTuple):
    piles: PileRouting  # on the estimate
    columns: list[Column]
    draw: np.ndarray  # (period, pile)
    life: int  # the last period that may reclaim


def forecast(schedule: Schedule, mine: Mine, grades: Grades | None = None) -> Forecast:
    """On one scenario of `grades`, or else on the estimate.

    One start of the search is the schedule's own draws. So on the grades that it was planned for,
    the forecast earns no less than the schedule's own routing would.
    """
    period = schedule.period.astype(np.int64)
    grades, periods = grades or mine.blocks.estimated_grades(), range(mine.periods)
    life = mine.periods if schedule.life is None or mine.overhead is None else schedule.life
    piles = pile_routing(period, mine, grades, terms_of(mine, grades), life)
    ones = np.ones((mine.periods, len(mine.stockpiles)))
    evenly = ones / np.arange(mine.periods, 0, -1)[:, None]
    starts = [*_own_draws(schedule, mine), ones, evenly]
    pooling = Pooling(piles, 0, piles.opening, periods, [])
    best = max((pooling.improved(start, STEPS) for start in starts), key=lambda p: p.value)

    used, when = np.flatnonzero(best.levels > 0), np.array([c.period for c in pooling.columns])
    for t in periods:
        made = np.flatnonzero(when == t)
        used = np.union1d(used, made[np.linspace(0, len(made) - 1, KEPT).astype(int)])
    columns = [pooling.columns[k]._replace(net=None) for k in used]
    return Forecast(piles, columns, best.draw, life)


def routed_with_piles(
    period: np.ndarray, mine: Mine, grades: Grades, terms: Terms, ahead: Forecast
) -> Rerouted:
    """The routing in one scenario."""
    piles = pile_routing(period, mine, grades, terms, ahead.life, like=ahead.piles)
    draw = ahead.draw.copy()
    shares, contents = np.zeros(piles.routing.allowed.shape[1:]), piles.opening
    reclaimed = np.zeros_like(draw)
    for t, blocks in enumerate(piles.members[: ahead.life]):
        later = [column for column in ahead.columns if column.period > t]
        pooling = Pooling(piles, t, contents, range(t, t + 1), later)
        best = pooling.improved(draw[t:], CORRECTIONS)
        shares[blocks], draw[t:] = pooling.shares(best), best.draw
        reclaimed[t] = draw[t] * contents[piles.tonnes]
        stocked = piles.stocked @ piles.totals(t, shares[blocks])
        contents = (1 - draw[t, piles.pile]) * contents + stocked
    shares[:, -1] += (period > 0) - piles.amounts
    return Rerouted(shares, piles.dumped, reclaimed)


def _own_draws(schedule: Schedule, mine: Mine) -> Iterator[np.ndarray]:
    """(period, pile) from its mean routing, if it has one for these destinations."""
    shares, reclaimed, names = schedule.shares, schedule.reclaimed, mine.destination_names
    if shares is None or reclaimed is None:
        return
    if (shares.shape[2], *reclaimed.shape[1:]) == (len(names), mine.periods, len(mine.stockpiles)):
        sent = shares.mean(axis=0).T[[names.index(name) for name in mine.stockpiles]]
        stocked = by_period(schedule.period, mine.periods, sent * mine.feed_tonnes).T
        taken = reclaimed.mean(axis=0)
        before = (stocked - taken).cumsum(axis=0) - (stocked - taken)
        before += [pile.opening for pile in mine.stockpiles.values()]
        yield np.divide(taken, before, out=np.zeros_like(taken), where=before > 0).clip(0, 1)
