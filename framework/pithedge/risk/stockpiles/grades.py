"""The grades at which the linear model reclaims each stockpile.

Any grade gives a model whose schedules can be had, but a poor one leaves the pile unused. So the
grade is a decision too. It is first chosen by the value of the LP relaxation, among guesses that
lie within the plant's limits, and can then be fitted to a schedule. Both use a compass search.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np

from pithedge.checking.accounts import as_mixed, received
from pithedge.mine.mine import Mine
from pithedge.mine.scenarios import Scenarios
from pithedge.mine.schedule import Schedule
from pithedge.mine.terms import Stock
from pithedge.models.deterministic import deterministic
from pithedge.models.npv import expected_npv
from pithedge.risk.stockpiles.policy import forecast, routed_with_piles
from pithedge.rules.collected import terms_of
from pithedge.solvers.lp.bounds import STEEPER, rough_relaxation
from pithedge.solvers.lp.relaxation import Relaxation, Relaxed
from pithedge.solvers.lp.stocks import route_with_stocks
from pithedge.solvers.reformulate.presolve import softened, usual_value

PileGrades = dict[str, dict[str, float]]  # stockpile → grade → its level

WORK = 200_000  # blocks × periods, over all the LPs that one compass search may solve
MOST_TRIALS = 30  # of grades, in one compass search
FIRST_STEP, LAST_STEP = 0.2, 0.01  # as shares of a grade
TOLERANCE = 5e-4  # of the LPs, and the least gain for which a grade is changed
SAMPLE = 4  # realisations on which a grade is fitted to a schedule that was made on several


def with_stockpile_grades(mine: Mine) -> Mine:
    """Give each stockpile that has no grade the best that is found for the LP on the estimate."""
    piles = [name for name, pile in mine.stockpiles.items() if pile.grade is None]
    if not piles:
        return mine
    bare = _without_shapes(mine)
    plain = deterministic(bare.changed(destinations=mine.plants, rules=()))
    blocks, relaxed = rough_relaxation(plain)
    price, periods = STEEPER**2 * usual_value(plain), []

    def value(grades: PileGrades) -> float:
        problem = deterministic(reclaimed_at(bare, grades)).among(blocks)
        solved = Relaxation(softened(problem, price)).solve(TOLERANCE)
        periods.append((solved.valuation.value, _dealt_out(mine, blocks, solved)))
        return solved.valuation.value

    search, trials = (
        _CompassSearch(mine, value),
        min(WORK // (len(blocks) * mine.periods), MOST_TRIALS),
    )
    search.consider(_as_mixed(mine, piles, Schedule(_dealt_out(mine, blocks, relaxed))))
    for guess in list(usual_grades(mine, piles))[: 1 + trials]:
        search.consider(guess)
    search.consider(_as_mixed(mine, piles, Schedule(max(periods, key=lambda each: each[0])[1])))
    search.climb(trials)
    return reclaimed_at(mine, search.best)


def fitted_grades(mine: Mine, piles: Collection[str], schedule: Schedule) -> PileGrades | None:
    """Grades for these piles at which the schedule's periods earn more than at the mine's own.

    That is on the first few of any realisations that the mine has, and otherwise on its estimate.
    """
    if not schedule.period.any():
        return None
    bare, grades = _without_shapes(mine), mine.blocks.estimated_grades()
    if mine.blocks.realisation_count:
        grades = {name: values[:SAMPLE] for name, values in mine.blocks.realised_grades().items()}

    def value(levels: PileGrades) -> float:
        futures = Scenarios.equally_likely(grades)
        problem = expected_npv(reclaimed_at(bare, levels), futures).among(schedule.mined)
        return route_with_stocks(problem, schedule.period[schedule.mined] - 1).value

    search, own = (
        _CompassSearch(mine, value),
        {n: dict(mine.stockpiles[n].grade or {}) for n in piles},
    )
    for guess in (own, _as_mixed(mine, piles, schedule), *usual_grades(mine, piles)):
        search.consider(guess)
    search.climb(MOST_TRIALS)
    return None if search.best == own else search.best


def usual_grades(mine: Mine, piles: Collection[str]) -> Iterator[PileGrades]:
    """Those of the poorer half, the whole and the better half of the ore, within the limits."""
    for shares in ((0, 0.5), (0, 1), (0.5, 1)):
        yield {name: _within_limits(mine, name, _of_ore(mine, name, shares)) for name in piles}
    middles = {name: _within_limits(mine, name, _of_ore(mine, name, (0, 1))) for name in piles}
    for name, levels in middles.items():
        for grade, limit in mine.destinations[mine.stockpiles[name].feeds].grades.items():
            if limit.min is not None and limit.max is not None:
                levels[grade] = float(np.mean(limit.min) + np.mean(limit.max)) / 2
    yield middles


def reclaimed_at(mine: Mine, grades: PileGrades) -> Mine:
    destinations = dict(mine.destinations)
    for name, grade in grades.items():
        pile = replace(mine.stockpiles[name], grade=grade)
        destinations[name] = replace(destinations[name], stockpile=pile)
    return mine.changed(destinations=destinations)


class _CompassSearch:
    """The best of the grades considered. A later one must beat it by the tolerance."""

    def __init__(self, mine: Mine, value: Callable[[PileGrades], float]) -> None:
        self._mine, self._value, self._most = mine, value, -np.inf
        self._tried: list[PileGrades] = []
        self.best: PileGrades = {}

    def consider(self, grades: PileGrades) -> bool:
        if grades in self._tried:
            return False
        self._tried.append(grades)
        value = self._value(grades)
        if better := value - TOLERANCE * abs(value) > self._most:
            self.best, self._most = grades, value
        return better

    def climb(self, trials: int) -> None:
        step, last = FIRST_STEP, len(self._tried) + trials
        while step >= LAST_STEP:
            if not any(len(self._tried) < last and self.consider(g) for g in self._around(step)):
                step /= 2

    def _around(self, step: float) -> Iterator[PileGrades]:
        """Of one pile, each limited grade moves alone, and the other products together."""
        mine = self._mine
        for name, levels in self.best.items():
            plant = mine.destinations[mine.stockpiles[name].feeds]
            for moved in (set(plant.products) - set(plant.grades), *({g} for g in plant.grades)):
                for factor in (1 + step, 1 / (1 + step)):
                    yield self.best | {name: levels | {g: levels[g] * factor for g in moved}}


def _without_shapes(mine: Mine) -> Mine:
    return mine.changed(exposed_ore=None, sinking_rate=None, width=None)


def _dealt_out(mine: Mine, blocks: np.ndarray, relaxed: Relaxed) -> np.ndarray:
    """(block,) periods, with parts of blocks dealt out evenly. The slopes do not matter here."""
    period = np.zeros(len(mine.blocks), dtype=np.int64)
    lot = np.arange(len(blocks)) * (np.sqrt(5) - 1) / 2 % 1
    period[blocks] = ((relaxed.mined_by <= lot).sum(axis=0) + 1) % (mine.periods + 1)
    return period


def _as_mixed(mine: Mine, piles: Collection[str], schedule: Schedule) -> PileGrades:
    """The mean of what the piles give back when they are truly mixed, on the estimate."""
    period, grades = schedule.period, mine.blocks.estimated_grades()
    terms = terms_of(mine, grades)
    routed = routed_with_piles(period, mine, grades, terms, forecast(schedule, mine))
    stocked, found = received(period, routed.shares[None], mine, grades, terms), {}
    for name in piles:
        index = list(mine.stockpiles).index(name)
        tonnes = routed.reclaimed[:, index]
        if tonnes.sum() > 1e-6 * mine.feed_tonnes.max():
            metal = as_mixed(mine, terms.of(Stock)[index], stocked[name], tonnes[None]).metal
            found[name] = {g: float(each.sum() / tonnes.sum()) for g, each in metal.items()}
        else:
            found[name] = _within_limits(mine, name, _of_ore(mine, name, (0, 0.5)))
    return found


def _of_ore(mine: Mine, name: str, shares: tuple[float, float]) -> dict[str, float]:
    """The mean of the ore that would pay for its rehandling, between two quantiles of its worth."""
    pile, own = mine.stockpiles[name], mine.destinations[name]
    grades = mine.blocks.estimated_grades()
    margin = mine.margin(mine.destinations[pile.feeds], grades)[0]
    pays = own.accepts(grades)[0] & (margin > mine.treatment_cost(own) + pile.rehandling_cost)
    pays = pays if pays.any() else ~pays
    low, high = np.quantile(margin[pays], shares)
    chosen = pays & (margin >= low) & (margin <= high)
    weights = mine.feed_tonnes * chosen if mine.feed_tonnes[chosen].any() else None
    return {g: float(np.average(mine.diluted(v[0]), weights=weights)) for g, v in grades.items()}


def _within_limits(mine: Mine, name: str, levels: dict[str, float]) -> dict[str, float]:
    """The nearest grades that the pile may take in, and that its plant could be fed alone."""
    levels = dict(levels)
    for owner in (mine.stockpiles[name].feeds, name):
        for grade, limit in mine.destinations[owner].grades.items():
            least, most = (np.median(side(mine.periods)) for side in (limit.lower, limit.upper))
            levels[grade] = float(np.clip(levels[grade], least, most))
    return levels
