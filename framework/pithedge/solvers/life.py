"""The life of a mine as a decision, made above the methods and so alike for all of them.

Each possible life is a shorter problem of its own. Every one is bounded by its LP, which stops as
soon as it shows the life to be well behind another. The life with the highest bound is solved, and
then any other that might still be better. The bound is the highest of all the lives' bounds.
"""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pithedge.errors import InfeasibleError
from pithedge.mine.schedule import Schedule
from pithedge.problem import Problem
from pithedge.problem.closing import closing_after, spanning
from pithedge.ranks import Ranks
from pithedge.solvers.lp.bounds import lp_bound
from pithedge.solvers.parallel.clock import working_seconds
from pithedge.solvers.parallel.run import Progress
from pithedge.solvers.result import Result
from pithedge.workers import Workers

ROUGH, FINE = 2e-3, 1e-4  # gaps of the LPs that rank the lives, and of those that rule one out
BEHIND = 0.01  # of the highest bound; a life that is further behind needs no closer ranking
MOST_SOLVES = 3  # of lives whose results are not proven best
RANKING_SHARE, FIRST_SHARE, LEAST_SHARE = 0.25, 0.75, 0.1  # of a time limit


class _Chosen(NamedTuple):
    objective: float
    life: int  # that was solved for
    schedule: Schedule  # which closes as soon as its work is done


def solve_every_life(
    problem: Problem | None,
    solve: Callable[..., Result],
    time_limit: float | None,
    progress: Progress | None,
    ranks: Ranks,
    stop: threading.Event | None,
) -> Result:
    """All the ranks make this call, as they would `solve`, which is for one life's problem."""
    workers, stopped = Workers(ranks), (stop or threading.Event()).is_set
    shared = problem is not None and not problem.routing.feeds.share.is_whole
    led = problem.led_by(workers) if problem and shared else problem
    lives = _Lives(led, time_limit, progress or (lambda *_: None), stopped)
    while step := workers.lead(lives.next_to_solve):
        life, seconds = step
        shorter = problem and closing_after(problem, life)
        try:
            lives.results[life] = solve(shorter, time_limit=seconds, progress=progress, stop=stop)
        except InfeasibleError as error:
            lives.rule_out(life, error)
    if not lives.results:
        raise lives.failures[min(lives.failures)]
    if not shared:
        return workers.lead(lambda: lives.result(_chosen(problem, lives.results)))
    chosen = _chosen(problem, lives.results)  # each rank checks its own scenarios
    figures = workers.lead(lambda: lives.result(chosen._replace(schedule=Schedule(np.empty(0)))))
    return replace(figures, schedule=chosen.schedule)


def _chosen(problem: Problem | None, results: dict[int, Result]) -> _Chosen:
    """The best by the whole problem's check, which may be never to open."""
    assert problem is not None and problem.closed_cost is not None
    checked = []
    for life, result in results.items():
        schedule = spanning(result.schedule, life, problem.periods)
        last = max(problem.routing.feeds.share.ranks.pooled([schedule.last_period]))
        schedule = replace(schedule, life=last)
        checked.append(_Chosen(problem.check(schedule), life, schedule))
    best = max(checked, key=lambda each: each.objective)
    if best.objective >= -problem.closed_cost.sum():
        return best
    return _Chosen(problem.check(never := _never_opened(best.schedule)), best.life, never)


class _Lives:
    """What is known of each life. Only the leading rank reads the problem."""

    def __init__(
        self,
        problem: Problem | None,
        time_limit: float | None,
        progress: Progress,
        stopped: Callable[[], bool],
    ) -> None:
        self._given, self._progress, self._stopped = problem, progress, stopped
        self._started, self._limit = working_seconds(), time_limit or np.inf
        self._bounds: dict[int, float] = {}
        self._refined: set[int] = set()
        self._safest = 0  # the life to solve first, if there was no time to rank them all
        self.failures: dict[int, InfeasibleError] = {}
        self.results: dict[int, Result] = {}

    def rule_out(self, life: int, error: InfeasibleError) -> None:
        self.failures[life] = error
        if error.obstacle and error.obstacle.proven:
            self._bounds[life] = -np.inf

    def next_to_solve(self) -> tuple[int, float | None] | None:
        """A life and its seconds, unless no other is worth solving."""
        if not self._bounds:
            self._rank()
        while left := self._bounds.keys() - self.results.keys() - self.failures.keys():
            life = max(sorted(left), key=self._bounds.__getitem__)
            if self.failures and self._bounds[life] == -np.inf:
                break
            if not self.results:
                life = self._safest if self._safest in left else life
                near = self._bounds[life] - BEHIND * abs(self._bounds[life])
                alone = all(self._bounds[other] < near for other in left - {life})
                return life, self._seconds_until(1.0 if alone else FIRST_SHARE)
            if self._past(1 - LEAST_SHARE) or self._bounds[life] <= (enough := self._to_beat()):
                break
            if life in self._refined:
                return life, self._seconds_until(1.0)
            self._refined.add(life)
            self._bound(life, FINE, enough, until=1 - LEAST_SHARE)
        return None

    def result(self, chosen: _Chosen) -> Result:
        assert self._problem.closed_cost is not None
        (objective, life, schedule), never = chosen, -float(self._problem.closed_cost.sum())
        others = max([never, *(self._proven(other) for other in self._bounds if other != life)])
        result, floor = self.results[life], max(others, objective)
        within, stopped_by = result.bound_within_phases, result.stopped_by
        if stopped_by == "gap" and others > max(result.bound, objective) + FINE * abs(objective):
            stopped_by = "time_limit" if self._past(1 - LEAST_SHARE) else "work"
        return replace(
            result,
            schedule=schedule,
            objective=objective,
            bound=max(self._proven(life), floor),
            bound_within_phases=None if within is None else max(within, floor),
            seconds=working_seconds() - self._started,
            stopped_by="interrupted" if self._stopped() else stopped_by,
            history=result.history.assign(bound=result.history["bound"].clip(lower=floor)),
        )

    @property
    def _problem(self) -> Problem:
        assert self._given is not None
        return self._given

    def _rank(self) -> None:
        """Bisection comes near the best life early, so that the other lives' LPs stop soon."""

        def ranked(life: int) -> float:
            if life not in self._bounds:
                self._progress("life of the mine", len(self._bounds), periods)
                top = max(self._bounds.values(), default=-np.inf)
                self._bound(life, ROUGH, top * (1 - BEHIND * np.sign(top)), until=RANKING_SHARE)
            return self._bounds[life]

        low, high = 1, (periods := self._problem.periods)
        while low < high:
            middle = (low + high) // 2
            top = max(self._bounds, key=self._bounds.__getitem__, default=middle)
            rising = ranked(middle + 1) > ranked(middle)
            if self._bounds[top] > max(ranked(middle), ranked(middle + 1)):
                rising = top > middle  # both may have stopped early, and so be in either order
            if self._past(RANKING_SHARE):
                break
            low, high = (middle + 1, high) if rising else (low, middle)
        for life in sorted(range(1, periods + 1), key=lambda life: abs(life - low)):
            ranked(life)
        # An LP that is cut short flatters a short life, and a long one can still close early.
        self._safest = high if self._past(RANKING_SHARE) else 0

    def _bound(self, life: int, gap: float, enough: float, until: float) -> None:
        """Lower a life's bound, but no further than is `enough`."""
        problem, known = closing_after(self._problem, life), self._bounds.setdefault(life, np.inf)
        if problem.cycles:  # which the LP's closures cannot take
            return
        try:
            bound = lp_bound(
                problem if problem.available is None else problem.among(problem.available),
                watch=lambda value, bound: bound <= enough or bound - value <= gap * abs(bound),
                late=lambda: self._past(until),
            )
            self._bounds[life] = min(known, bound)
        except InfeasibleError:
            self._bounds[life] = -np.inf  # its solve, if it comes to that, will say why

    def _proven(self, life: int) -> float:
        solved = self.results.get(life)
        return min(self._bounds[life], solved.bound if solved else np.inf)

    def _to_beat(self) -> float:
        """Another life is hoped to end at most half as far from its bound as the best one did."""
        life, best = max(self.results.items(), key=lambda item: item[1].objective)
        slack = max(self._proven(life) - best.objective, 0.0)
        if slack > FINE * abs(best.objective) and len(self.results) >= MOST_SOLVES:
            return np.inf
        return best.objective + (slack / 2 if slack < np.inf else 0.0) + 1e-9 * abs(best.objective)

    def _past(self, share: float) -> bool:
        return self._stopped() or working_seconds() - self._started >= share * self._limit

    def _seconds_until(self, share: float) -> float | None:
        if self._limit == np.inf:
            return None
        left = share * self._limit - (working_seconds() - self._started)
        return max(left, LEAST_SHARE * self._limit)


def _never_opened(schedule: Schedule) -> Schedule:
    arrays = {name: getattr(schedule, name) for name in ("shares", "reclaimed", "exposed")}
    empty = {name: None if own is None else np.zeros_like(own) for name, own in arrays.items()}
    return replace(schedule, period=np.zeros_like(schedule.period), life=0, **empty)
