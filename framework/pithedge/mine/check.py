"""The independent check: a schedule against the mine's own rules, with no solver's code."""

from collections.abc import Iterator

import numpy as np

from pithedge.errors import CheckError
from pithedge.mine.economics import Destination, Grades
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.precedence import Precedence
from pithedge.mine.schedule import Schedule

TOLERANCE = 1e-6  # of the quantity checked
SHOWN = 5  # faults of one kind


def check(schedule: Schedule, mine: Mine) -> None:
    """Raise CheckError unless the periods, the slopes and the hard mining limits hold.

    These are the rules that do not depend on the grades.
    """
    _raise_any(period_faults(schedule.period, len(mine.blocks), mine.periods))
    mined = _by_period(schedule.period, mine.periods, mine.blocks.tonnes[None])
    available = True if mine.available is None else mine.available
    barred = np.flatnonzero((schedule.period > 0) & np.logical_not(available))
    _raise_any(
        [
            *precedence_faults(schedule.period, mine.precedence),
            *(f"block {block} is mined, but is not available" for block in barred[:SHOWN]),
            *_limit_faults("mine tonnes", mine.tonnes, mined, np.ones_like(mined)),
        ]
    )


def check_totals(
    schedule: Schedule, name: str, amounts: np.ndarray, limit: Limit, periods: int
) -> np.ndarray:
    """Check a limit on each period's sum of (block,) amounts. Give each one's price of misses."""
    totals = _by_period(schedule.period, periods, amounts[None])
    _raise_any(list(_limit_faults(name, limit, totals, np.ones_like(totals))))
    return _price_of_misses(limit, totals, np.ones_like(totals))[0]


def checked_accounts(
    schedule: Schedule, mine: Mine, grades: Grades
) -> tuple[np.ndarray, np.ndarray]:
    """Check a schedule with its routing in each scenario of `grades`.

    Give the (scenario, period) cash, and the prices of missed limits, both undiscounted.
    """
    check(schedule, mine)
    if schedule.shares is None:
        raise CheckError(["the schedule does not say where its blocks go"])
    period, shares = schedule.period, schedule.shares
    faults = list(_share_faults(period, shares, mine, grades))

    mined = _by_period(period, mine.periods, mine.blocks.tonnes[None])
    cash = np.tile(-mine.cost * mined, (len(shares), 1))
    penalty = np.tile(_price_of_misses(mine.tonnes, mined, np.ones_like(mined)), (len(shares), 1))
    for index, (name, destination) in enumerate(mine.destinations.items()):
        sent = shares[:, :, index] * mine.blocks.tonnes
        margin = destination.margin(grades, mine.blocks.units)
        cash += _by_period(period, mine.periods, sent * margin)
        for what, limit, total, base in _limited(destination, period, mine.periods, sent, grades):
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


def _by_period(period: np.ndarray, periods: int, amounts: np.ndarray) -> np.ndarray:
    """Sum (scenario, block) amounts to (scenario, period)."""
    return np.array([np.bincount(period.astype(int), row, periods + 1)[1:] for row in amounts])


def _limited(
    destination: Destination, period: np.ndarray, periods: int, sent: np.ndarray, grades: Grades
) -> Iterator[tuple[str, Limit, np.ndarray, np.ndarray]]:
    """Each limit with its total and its base: the limit is on total / base."""
    feed = _by_period(period, periods, sent)
    yield "tonnes", destination.tonnes, feed, np.ones_like(feed)
    for grade, limit in destination.grades.items():
        yield grade, limit, _by_period(period, periods, sent * grades[grade]), feed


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
        due = np.take_along_axis(shares, mine.delivered_to(grades)[:, :, None], axis=2)[:, :, 0]
        for block in np.flatnonzero((due < 1 - TOLERANCE).any(axis=0) & (period > 0))[:SHOWN]:
            yield f"block {block} does not go whole to the first destination that it qualifies for"
