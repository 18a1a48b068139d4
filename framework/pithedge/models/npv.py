"""The planning model that the others build on: the mean NPV over scenarios of the grades."""

from dataclasses import replace

import numpy as np

from pithedge.checking.check import checked_accounts
from pithedge.mine.economics import Grades
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.models.destinations import limit_row, routing_stage
from pithedge.models.exposed_ore import with_exposed_ore
from pithedge.models.sinking_rate import with_sinking_rate
from pithedge.models.stockpiles import with_stockpiles
from pithedge.models.width import with_width
from pithedge.problem import Aversion, Problem

NEUTRAL = Aversion()


def expected_npv(
    mine: Mine,
    grades: Grades,
    probability: np.ndarray | None = None,
    aversion: Aversion = NEUTRAL,
    penalty_discount: np.ndarray | None = None,
) -> Problem:
    """Maximise discounted cash less the prices of missed limits, over the scenarios of `grades`.

    By default they are equally likely, and those prices are discounted like cash.
    """
    tonnes = mine.blocks.tonnes.astype(float)
    discount = mine.discount if penalty_discount is None else penalty_discount
    routing = with_stockpiles(routing_stage(mine, grades, discount), mine, grades)
    routing = routing if probability is None else replace(routing, probability=probability)

    def check(schedule: Schedule) -> float:
        cash, penalty = checked_accounts(schedule, mine, grades, routing.probability)
        npv, (weight, tail) = cash @ mine.discount - penalty @ discount, aversion
        cvar = (npv - (npv[:, None] - npv).clip(0) @ routing.probability / tail).max()
        return float((1 - weight) * npv @ routing.probability + weight * cvar)

    problem = Problem(
        precedence=mine.precedence,
        value=np.outer(mine.discount, -mine.mining_cost),
        usage=tonnes.reshape(1, -1, 1),
        rows=limit_row("mine.tonnes", mine.tonnes, discount),
        routing=routing,
        discount=mine.discount,
        check=check,
        aversion=aversion,
        available=None
        if mine.available is None and mine.mined_out is None
        else mine.minable_blocks(),
    )
    problem = with_exposed_ore(_with_fixed_cost(problem, mine), mine, grades)
    return with_width(with_sinking_rate(problem, mine), mine)


def _with_fixed_cost(problem: Problem, mine: Mine) -> Problem:
    """A constant is the price of a row that nothing can meet."""
    if not np.any(mine.fixed_cost):
        return problem
    row = limit_row("", Limit(min=mine.fixed_cost, shortfall_cost=1.0), mine.discount)
    return problem.with_rows(row, np.zeros((1, problem.blocks, 1)))
