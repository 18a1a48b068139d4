"""The problem of a mine that closes early, as a shorter problem that any method can solve."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pithedge.mine.schedule import Schedule
from pithedge.problem.problem import Problem
from pithedge.problem.routing import Routing
from pithedge.problem.rows import Rows


def closing_after(problem: Problem, life: int) -> Problem:
    """Its first `life` periods, less what the rest cost once the mine has closed."""
    assert problem.closed_cost is not None and problem.links is None
    exposure, periods = problem.exposure, problem.periods
    if exposure:  # the last period leaves nothing for a next
        rows = _first(exposure.rows, life)
        lower = np.vstack([rows.lower[:-1], [[-np.inf]]])
        exposure = replace(exposure, rows=replace(rows, lower=lower)) if life > 1 else None
    shorter = replace(
        problem,
        value=problem.value[:life],
        usage=problem.usage[:life],
        rows=_first(problem.rows, life),
        routing=_first_routing(problem.routing, life),
        discount=problem.discount[:life],
        chances=problem.chances._replace(kept=problem.chances.kept[:life]),
        exposure=exposure,
        check=partial(_checked, problem.check, life, periods),
        reroute=problem.reroute and partial(_rerouted, problem.reroute, life, periods),
        closed_cost=None,
    )
    if not (rest := problem.closed_cost[life:].sum()):
        return shorter
    each = np.ones((life, 1))
    constant = Rows(("",), each * rest / life, each * np.inf, each, each * np.inf)
    return shorter.with_rows(constant, np.zeros((1, problem.blocks, 1)))


def spanning(schedule: Schedule, life: int, periods: int) -> Schedule:
    """A schedule that closes after `life`, as one of so many `periods`."""
    reclaimed = schedule.reclaimed
    if reclaimed is not None:
        reclaimed = np.pad(reclaimed[:, :life], [(0, 0), (0, periods - life), (0, 0)])
    return replace(schedule, reclaimed=reclaimed, life=life)


def _checked(check: Callable[[Schedule], float], life: int, periods: int, plan: Schedule) -> float:
    return check(spanning(plan, life, periods))


def _rerouted(
    reroute: Callable[[Schedule], Schedule], life: int, periods: int, plan: Schedule
) -> Schedule:
    return spanning(reroute(spanning(plan, life, periods)), life, life)


def _first(rows: Rows, life: int) -> Rows:
    shorter = replace(rows, lower=rows.lower[:life], upper=rows.upper[:life])
    return shorter.repriced(lambda price: price[:life])


def _first_routing(routing: Routing, life: int) -> Routing:
    stocks = routing.stocks
    if stocks.amounts:
        kept = stocks.effect[:life].any(axis=(0, 1)) & ~stocks.reclaimed[life:].any(axis=(0, 1))
        gain, effect, reclaimed = (own[:life].compress(kept, axis=-1) for own in stocks[:3])
        stocks = stocks._replace(gain=gain, effect=effect, reclaimed=reclaimed)
    return replace(
        routing,
        worth=routing.worth[:life],
        coefficient=routing.coefficient[:life],
        rows=_first(routing.rows, life),
        stocks=stocks,
    )
