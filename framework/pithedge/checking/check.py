"""A schedule against its mine's own fields and the terms of its rules."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from pithedge.checking.accounts import (
    Total,
    as_assumed,
    by_period,
    fed_tonnes,
    life_of,
    mined_totals,
    received,
    settled,
)
from pithedge.checking.cones import Cones
from pithedge.checking.phases import phase_faults
from pithedge.checking.prices import present_value, sales, stated_values, treatment_costs
from pithedge.checking.terms import (
    SHOWN,
    TOLERANCE,
    chance_faults,
    exposure_faults,
    sequence_faults,
    stock_faults,
)
from pithedge.errors import CheckError
from pithedge.extensions import blamed
from pithedge.mine.economics import Grades, grades_shape
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.scenarios import Scenarios
from pithedge.mine.schedule import Schedule
from pithedge.mine.terms import ChanceLimit, ExposedLimit, FeedLimit, FeedPrice, InPhases, Stock
from pithedge.rules.collected import Terms, rules_of, terms_of


def check(schedule: Schedule, mine: Mine) -> None:
    """Raise CheckError unless all the rules hold that do not depend on the grades.

    Those are the periods, slopes, areas, orders, widths and hard limits on what is mined. If the
    schedule says where its blocks go, so are a rule's limits on a feed whose amounts are by block.
    Phases that are to be designed are checked only if the schedule has its own.
    """
    check_sequence(schedule, mine, terms := terms_of(mine))
    shares, names = schedule.shares, mine.destination_names
    if shares is None or shares.shape[1:] != (len(mine.blocks), len(names)):
        return
    for term in terms.of(FeedLimit):
        if term.amounts.ndim == 1 and all(s.feeds != term.destination for s in terms.of(Stock)):
            sent = shares[..., names.index(term.destination)] * term.amounts
            total = by_period(schedule.period, mine.periods, sent)
            limited = Total(term.destination, term.name, term.limit, total)
            _raise_any(_limit_faults(limited._replace(life=life_of(schedule, mine))))


def check_sequence(schedule: Schedule, mine: Mine, terms: Terms) -> Cones:
    """Check all that depends on the periods alone."""
    period = schedule.period
    _raise_any(period_faults(period, len(mine.blocks), mine.periods))
    cones = Cones(period, mine)
    faults = slope_faults(period, cones.undercuts())
    for rule in rules_of(mine):
        with blamed(rule, "faults_in"):
            faults += map(str, islice(rule.faults_in(schedule, mine), SHOWN))
    faults += sequence_faults(period, mine, terms)
    faults += (f for term in terms.of(InPhases) for f in phase_faults(schedule, mine, term))
    if (life := life_of(schedule, mine)) < schedule.last_period and mine.overhead is not None:
        faults += [f"the mine closes after period {life}, but works in {schedule.last_period}"]
    faults += (f for total in mined_totals(period, mine, terms, life) for f in _limit_faults(total))
    faults += _price_faults(mine, terms)
    _raise_any(faults)
    return cones


def checked_npv(
    schedule: Schedule, mine: Mine, scenarios: Scenarios, terms: Terms, penalty_rate: float
) -> np.ndarray:
    """Check a schedule with its routing, and give its NPV in each scenario.

    That is less the prices of missed limits, which are discounted at their own rate. Stockpiles
    are taken by their linear model.
    """
    cones, life = check_sequence(schedule, mine, terms), life_of(schedule, mine)
    period, shares, reclaimed = schedule.period, schedule.shares, schedule.reclaimed
    if shares is None:
        raise CheckError(["the schedule does not say where its blocks go"])
    if terms.of(InPhases) and schedule.order is None:
        raise CheckError(["the schedule does not say what its phases are"])
    if reclaimed is None:
        reclaimed = np.zeros((len(shares), mine.periods, len(mine.stockpiles)))
    faults = [
        *_share_faults(period, shares, mine, scenarios.grades),
        *chance_faults(period, terms.of(ChanceLimit), life),
    ]
    for term in terms.of(ExposedLimit):
        sent = shares[..., mine.destination_names.index(term.destination)]
        uncovered = cones.uncovered * sent
        faults += exposure_faults(period, term, uncovered, scenarios.probability, life)
    direct, reclaims = received(period, shares, mine, scenarios.grades, terms), {}
    for stock, tonnes in zip(terms.of(Stock), np.moveaxis(reclaimed, 2, 0), strict=True):
        reclaims[stock.name] = as_assumed(mine, stock, tonnes)
        faults += stock_faults(mine, terms, stock, direct[stock.name], tonnes)
    accounts = settled(period, shares, mine, terms, direct, reclaims, life)
    _raise_any([*faults, *(f for total in accounts.totals for f in _limit_faults(total))])
    penalty = sum(present_value(total.penalty(), penalty_rate) for total in accounts.totals)
    return present_value(accounts.cash, mine.discount_rate) - penalty


def check_totals(
    schedule: Schedule, name: str, amounts: np.ndarray, limit: Limit, periods: int
) -> np.ndarray:
    """Check a limit on each period's sum of (block,) amounts. Give each one's price of misses."""
    total = Total("", name, limit, by_period(schedule.period, periods, amounts[None]))
    total = total._replace(life=schedule.life)
    _raise_any(_limit_faults(total))
    return total.penalty()[0]


def period_faults(period: np.ndarray, blocks: int, periods: int) -> list[str]:
    if period.shape != (blocks,):
        return [f"the schedule has {period.size} blocks, and the model has {blocks}"]
    wrong = np.flatnonzero((period < 0) | (period > periods) | (period != np.round(period)))
    return [
        f"block {block} is mined in period {period[block]}, outside 1 to {periods}"
        for block in wrong[:SHOWN]
    ]


def slope_faults(period: np.ndarray, undercuts: Iterator[tuple[int, int]]) -> list[str]:
    faults = [
        f"slope: block {below} is mined in period {period[below]}, but block {above} over it is "
        + (f"not mined until period {period[above]}" if period[above] else "never mined")
        for below, above in islice(undercuts, SHOWN)
    ]
    return faults + ["slope: more precedences are broken" for _ in islice(undercuts, 1)]


def _raise_any(faults: Iterable[str]) -> None:
    if listed := list(faults):
        raise CheckError(listed)


def _limit_faults(limited: Total) -> Iterator[str]:
    place, what, limit, total, base, *_ = limited
    name, periods, (shortfall, excess) = f"{place} {what}".strip(), total.shape[1], limited.misses()
    for side, miss, price, bound in (
        ("below the min", shortfall, limit.shortfall_cost, limit.lower(periods)),
        ("above the max", excess, limit.excess_cost, limit.upper(periods)),
    ):
        if price is not None:
            continue
        allowed = TOLERANCE * np.maximum(np.abs(total), 1.0)
        for scenario, t in np.argwhere(miss > allowed)[:SHOWN]:
            where = f" of scenario {scenario}" if len(total) > 1 else ""
            found = total[scenario, t] / np.broadcast_to(base, total.shape)[scenario, t]
            yield f"{name} in period {t + 1}{where}: {found:,.10g} is {side} of {bound[t]:,.10g}"


def _price_faults(mine: Mine, terms: Terms) -> Iterator[str]:
    """Costs and values by block reach the accounts as terms, so those are worked out afresh."""
    for name, to in mine.destinations.items():
        given = sum(term.amounts for term in terms.of(FeedPrice) if term.destination == name)
        due = stated_values(mine, to) + fed_tonnes(mine) * (to.cost - treatment_costs(mine, to))
        wrong = np.abs(given - due) > TOLERANCE * np.maximum(np.abs(due), 1.0)
        for block in np.flatnonzero(wrong)[:1]:
            yield f"block {block} is not valued at its own cost and value at {name}"


def _share_faults(
    period: np.ndarray, shares: np.ndarray, mine: Mine, grades: Grades
) -> Iterator[str]:
    whole = np.abs(shares.sum(axis=2) - (period > 0)) <= TOLERANCE
    for block in np.flatnonzero(~(whole & (shares >= -TOLERANCE).all(axis=2)).all(axis=0))[:SHOWN]:
        yield f"block {block}: its shares do not add up to what is mined of it"
    astray, taken = np.zeros((2, *grades_shape(grades)), dtype=bool)
    for index, (name, destination) in enumerate(mine.destinations.items()):
        sent, reaches = shares[..., index], np.ones_like(taken)
        for grade, cutoff in destination.cutoff.items():
            reaches &= grades[grade] >= cutoff
        for block in np.flatnonzero(((sent > TOLERANCE) & ~reaches).any(axis=0))[:SHOWN]:
            yield f"block {block} goes to {name} but is below its cut-off"
        if mine.routing == "cutoff":
            may, must = (reaches, reaches) if destination.cutoff else _pays(mine, name, grades)
            # What a stockpile does not take is dumped.
            kept = sent + shares[..., -1] if destination.stockpile else sent
            astray |= (sent > TOLERANCE) & (taken | ~may | (kept < 1 - TOLERANCE))
            astray |= must & ~taken & (kept < 1 - TOLERANCE)
            taken |= must | (sent > TOLERANCE)
    for block in np.flatnonzero(astray.any(axis=0) & (period > 0))[:SHOWN]:
        yield f"block {block} does not go whole to the first destination that it qualifies for"


def _pays(mine: Mine, name: str, grades: Grades) -> tuple[np.ndarray, np.ndarray]:
    """(scenario, block) whether each may break even there, and whether it does beyond rounding."""
    plant = mine.destinations[name]
    cost = treatment_costs(mine, plant)
    if pile := plant.stockpile:
        plant = mine.destinations[pile.feeds]
        cost += pile.rehandling_cost + treatment_costs(mine, plant)
    stated = stated_values(mine, plant) / np.maximum(fed_tonnes(mine), 1e-300)
    margin = np.broadcast_to(sales(mine, plant, grades) + stated - cost, grades_shape(grades))
    rounding = 1e-9 * np.abs(cost)
    return margin >= -rounding, margin >= rounding
