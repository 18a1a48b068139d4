"""The planning model that the others build on: a mine and its terms, as a problem."""

from dataclasses import replace
from functools import partial

import numpy as np

from pithedge.checking.check import checked_npv
from pithedge.mine.economics import discount_factors
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.scenarios import Scenarios
from pithedge.mine.schedule import Schedule
from pithedge.mine.terms import Cash, MiningLimit
from pithedge.models.chance import with_chances
from pithedge.models.destinations import limit_row, routing_stage
from pithedge.models.shapes import with_exposure, with_phases, with_sequence, with_squares
from pithedge.models.stocks import with_stocks
from pithedge.problem import Problem, Risk, RiskMeasure
from pithedge.rules.collected import Terms, terms_of


def expected_npv(
    mine: Mine,
    scenarios: Scenarios,
    risk: RiskMeasure | None = None,
    penalty_rate: float | None = None,
    terms: Terms | None = None,
) -> Problem:
    """Maximise the mean, or a `risk` measure, of discounted cash less the prices of missed limits.

    By default those prices are discounted like cash, and the terms are those of the mine's rules.
    """
    terms = terms_of(mine, scenarios.grades) if terms is None else terms
    rate = mine.discount_rate if penalty_rate is None else penalty_rate
    discount = discount_factors(rate, mine.periods)
    routing = routing_stage(mine, scenarios, terms, discount)
    cash = sum((term.amounts for term in terms.of(Cash)), -mine.mining_cost)
    problem = Problem(
        precedence=mine.precedence,
        value=mine.discount[:, None] * cash,
        usage=mine.blocks.tonnes.astype(float).reshape(1, -1, 1),
        rows=limit_row("mine.tonnes", mine.tonnes, discount),
        routing=with_stocks(routing, mine, scenarios.grades, terms),
        discount=mine.discount,
        check=partial(_objective, mine, scenarios, terms, risk, rate),
    )
    if risk is not None:
        problem = replace(problem, risk=(measured := Risk(risk, scenarios.probability)))
        measured.require_coherent()
    for term in terms.of(MiningLimit):
        row = limit_row(f"mine.{term.name}", term.limit, discount)
        problem = problem.with_rows(row, np.atleast_2d(term.amounts)[:, :, None])
    problem = _with_fixed_cost(problem, mine)
    for extended in (with_sequence, with_exposure, with_squares, with_phases, with_chances):
        problem = extended(problem, mine, terms)
    return problem


def _objective(
    mine: Mine,
    scenarios: Scenarios,
    terms: Terms,
    risk: RiskMeasure | None,
    penalty_rate: float,
    schedule: Schedule,
) -> float:
    npv = scenarios.share.pooled(checked_npv(schedule, mine, scenarios, terms, penalty_rate))
    if risk is None:
        return float(npv @ scenarios.probability)
    return Risk(risk, scenarios.probability).value(npv)


def _with_fixed_cost(problem: Problem, mine: Mine) -> Problem:
    """A constant is the price of a row that nothing can meet. The overhead is paid to the end."""
    cost = np.full(mine.periods, mine.fixed_cost, dtype=float)
    if mine.overhead is not None:
        problem = replace(problem, closed_cost=cost * mine.discount)
        cost += mine.overhead
    if not cost.any():
        return problem
    row = limit_row("", Limit(min=cost.tolist(), shortfall_cost=1.0), mine.discount)
    return problem.with_rows(row, np.zeros((1, problem.blocks, 1)))
