"""The independent check: a schedule against the mine's own rules, with no solver's code."""

from collections.abc import Iterator

import numpy as np

from pithedge.checking.accounts import Feed, as_assumed, by_period, received, settled
from pithedge.checking.terms import (
    SHOWN,
    TOLERANCE,
    area_faults,
    exposure_faults,
    shape_faults,
    stockpile_faults,
)
from pithedge.errors import CheckError
from pithedge.mine.economics import Destination, Grades
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.precedence import Precedence
from pithedge.mine.schedule import Schedule


def check(schedule: Schedule, mine: Mine) -> None:
    """Raise CheckError unless all the rules hold that do not depend on the grades.

    Those are the periods, slopes, areas, hard mining limits, sinking rate and widths.
    """
    period = schedule.period
    _raise_any(period_faults(period, len(mine.blocks), mine.periods))
    mined = by_period(period, mine.periods, mine.blocks.tonnes[None])
    _raise_any(
        [
            *precedence_faults(period, mine.precedence),
            *area_faults(period, mine),
            *_limit_faults("mine tonnes", mine.tonnes, mined, np.ones_like(mined)),
            *shape_faults(period, mine),
        ]
    )


def check_totals(
    schedule: Schedule, name: str, amounts: np.ndarray, limit: Limit, periods: int
) -> np.ndarray:
    """Check a limit on each period's sum of (block,) amounts. Give each one's price of misses."""
    totals = by_period(schedule.period, periods, amounts[None])
    _raise_any(list(_limit_faults(name, limit, totals, np.ones_like(totals))))
    return _price_of_misses(limit, totals, np.ones_like(totals))[0]


def checked_accounts(
    schedule: Schedule, mine: Mine, grades: Grades, probability: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Check a schedule with its routing in each scenario of `grades`.

    Give the (scenario, period) cash, and the prices of missed limits, both undiscounted.
    Stockpiles are taken by their linear model.
    """
    check(schedule, mine)
    period, shares, reclaimed = schedule.period, schedule.shares, schedule.reclaimed
    if shares is None:
        raise CheckError(["the schedule does not say where its blocks go"])
    if reclaimed is None:
        reclaimed = np.zeros((len(shares), mine.periods, len(mine.stockpiles)))
    faults = [
        *_share_faults(period, shares, mine, grades),
        *exposure_faults(schedule, mine, grades, probability),
    ]
    direct, reclaims = received(period, shares, mine, grades), {}
    for index, name in enumerate(mine.stockpiles):
        reclaims[name] = as_assumed(mine, name, reclaimed[:, :, index])
        faults += stockpile_faults(mine, name, direct[name], reclaimed[:, :, index])
    feeds, cash = settled(period, mine, direct, reclaims)

    mined = by_period(period, mine.periods, mine.blocks.tonnes[None])
    penalty = np.tile(_price_of_misses(mine.tonnes, mined, np.ones_like(mined)), (len(shares), 1))
    for name, destination in mine.destinations.items():
        for what, limit, total, base in _limited(destination, feeds[name]):
            faults += _limit_faults(f"{name} {what}", limit, total, base)
            penalty += _price_of_misses(limit, total, base)
    _raise_any(faults)
    return cash, penalty


def period_faults(period: np.ndarray, blocks: int, periods: int) -> list[str]:
    if period.shape != (blocks,):
        return [f"the schedule has {period.size} blocks, and the model has {blocks}"]
    wrong = np.flatnonzero((period < 0) | (period > periods) | (period != np.round(period)))
    return [
        f"block {block} is mined in period {period[block]}, outside 1 to {periods}"
        for block in wrong[:SHOWN]
    ]


def precedence_faults(period: np.ndarray, precedence: Precedence) -> list[str]:
    block, predecessor = precedence.arcs()
    when = np.where(period > 0, period, np.iinfo(np.int32).max).astype(np.int32)
    broken = np.flatnonzero(when[predecessor] > when[block])
    faults = [
        f"slope: block {below} is mined in period {period[below]}, but block {above} over it is "
        + (f"not mined until period {period[above]}" if period[above] else "never mined")
        for below, above in zip(block[broken[:SHOWN]], predecessor[broken[:SHOWN]], strict=True)
    ]
    if len(broken) > SHOWN:
        faults.append(f"slope: {len(broken) - SHOWN} more precedences are broken")
    return faults


def _raise_any(faults: list[str]) -> None:
    if faults:
        raise CheckError(faults)


def _limited(
    destination: Destination, feed: Feed
) -> Iterator[tuple[str, Limit, np.ndarray, np.ndarray]]:
    """Each limit with its total and its base: the limit is on total / base."""
    yield "tonnes", destination.tonnes, feed.tonnes, np.ones_like(feed.tonnes)
    for grade, limit in destination.grades.items():
        yield grade, limit, feed.metal[grade], feed.tonnes


def _misses(limit: Limit, total: np.ndarray, base: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    none = np.zeros_like(total)
    shortfall = none if limit.min is None else np.maximum(np.asarray(limit.min) * base - total, 0)
    excess = none if limit.max is None else np.maximum(total - np.asarray(limit.max) * base, 0)
    return shortfall, excess


def _price_of_misses(limit: Limit, total: np.ndarray, base: np.ndarray) -> np.ndarray:
    shortfall, excess = _misses(limit, total, base)
    return shortfall * (limit.shortfall_cost or 0.0) + excess * (limit.excess_cost or 0.0)


def _limit_faults(name: str, limit: Limit, total: np.ndarray, base: np.ndarray) -> Iterator[str]:
    periods = total.shape[1]
    shortfall, excess = _misses(limit, total, base)
    for side, miss, price, bound in (
        ("below the min", shortfall, limit.shortfall_cost, limit.lower(periods)),
        ("above the max", excess, limit.excess_cost, limit.upper(periods)),
    ):
        if price is not None:
            continue
        allowed = TOLERANCE * np.maximum(np.abs(total), 1.0)
        for scenario, t in np.argwhere(miss > allowed)[:SHOWN]:
            where = f" of scenario {scenario}" if len(total) > 1 else ""
            found = total[scenario, t] / base[scenario, t]
            yield f"{name} in period {t + 1}{where}: {found:,.10g} is {side} of {bound[t]:,.10g}"


def _share_faults(
    period: np.ndarray, shares: np.ndarray, mine: Mine, grades: Grades
) -> Iterator[str]:
    whole = np.abs(shares.sum(axis=2) - (period > 0)) <= TOLERANCE
    for block in np.flatnonzero(~(whole & (shares >= -TOLERANCE).all(axis=2)).all(axis=0))[:SHOWN]:
        yield f"block {block}: its shares do not add up to what is mined of it"
    for index, (name, destination) in enumerate(mine.destinations.items()):
        barred = (shares[:, :, index] > TOLERANCE) & ~destination.accepts(grades)
        for block in np.flatnonzero(barred.any(axis=0))[:SHOWN]:
            yield f"block {block} goes to {name} but is below its cut-off"
    if mine.routing == "cutoff":
        first = mine.delivered_to(grades)
        due = np.take_along_axis(shares, first[:, :, None], axis=2)[:, :, 0]
        piles = np.isin(mine.destination_names, list(mine.stockpiles))
        due = due + piles[first] * shares[:, :, -1]  # what a stockpile does not take is dumped
        for block in np.flatnonzero((due < 1 - TOLERANCE).any(axis=0) & (period > 0))[:SHOWN]:
            yield f"block {block} does not go whole to the first destination that it qualifies for"
