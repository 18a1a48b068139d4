"""A plan whose stockpiles' grades were left to us is solved again at any that suit it better."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pithedge import Ideal, Mine, Result
from pithedge.errors import InfeasibleError
from pithedge.ranks import Ranks
from pithedge.risk.stockpiles.grades import (
    SAMPLE,
    PileGrades,
    fitted_grades,
    reclaimed_at,
    usual_grades,
)
from pithedge_experiments.launch.together import on_leader, stopped

REFITS = 2  # the most solves after the first that succeeds; under a time limit, one
FIRST_SHARE = 0.6  # of a time limit, for the first solve


class Solved(NamedTuple):
    result: Result
    ideal: Ideal | None
    grades: PileGrades  # of the piles whose grades were left to us
    realised: bool  # whether it was made on several realisations; its routing is their mean


Solve = Callable[[PileGrades, float | None], Solved]  # at those grades, in so many seconds


def regraded(
    mine: Mine,
    piles: Collection[str],
    solve: Solve,
    seconds_left: Callable[[], float | None],
    ranks: Ranks,
) -> Solved:
    """The best of the solves. All the `ranks` make this call, and must see the same clock."""
    best = _first(mine, piles, solve, seconds_left, ranks)
    # A utility is measured against its own mine's ideal, so two of them cannot be compared.
    for _ in range(0 if best.ideal else REFITS if seconds_left() is None else 1):
        if stopped(ranks):
            return _cut_short(best)
        first = range(min(SAMPLE, mine.blocks.share.count) * best.realised * ranks.leads)
        few = reclaimed_at(mine, best.grades).changed(blocks=mine.blocks.with_only(first))
        fit = partial(fitted_grades, few, piles, best.result.schedule)
        if (grades := on_leader(ranks, fit)) is None or _is_spent(left := seconds_left()):
            break
        try:
            again = solve(grades, left)
        except InfeasibleError:
            again = best
        if again.result.objective <= best.result.objective:
            break
        best = again
    return _cut_short(best) if stopped(ranks) else best


def _first(
    mine: Mine,
    piles: Collection[str],
    solve: Solve,
    seconds_left: Callable[[], float | None],
    ranks: Ranks,
) -> Solved:
    """At the mine's own grades or, if no schedule is found at those, at other usual ones."""
    own = {name: dict(mine.stockpiles[name].grade or {}) for name in piles}
    guesses, failures = [own, *usual_grades(mine, piles)], list[InfeasibleError]()
    for k, grades in enumerate(guesses):
        left = seconds_left()
        if grades in guesses[:k] or (failures and (_is_spent(left) or stopped(ranks))):
            continue
        try:
            return solve(grades, left and FIRST_SHARE * left)
        except InfeasibleError as error:
            failures.append(error)
    raise failures[0]


def _is_spent(seconds: float | None) -> bool:
    return seconds is not None and seconds <= 0


def _cut_short(solved: Solved) -> Solved:
    return solved._replace(result=replace(solved.result, stopped_by="interrupted"))
