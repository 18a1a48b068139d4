"""Gholamnejad and Moosavi's (2012) plan, which mines the surest ore first."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.economics import discount_factors
from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.models.deterministic import deterministic
from pithedge.problem import Problem, Routing


class Ideal(NamedTuple):
    """The most that each objective can reach alone: F1° and F2°."""

    npv: float
    certainty: float


def risk_discounted(
    mine: Mine, risk_rate: float, ideal: Ideal, weights: tuple[float, float] = (1.0, 1.0)
) -> Problem:
    """Maximise W1 F1 / F1° + W2 F2 / F2° (eq. 16), where F1 is NPV and F2 is `certainty`."""
    if min(weights) < 0 or not any(weights) or risk_rate < 0:
        raise InputError("the risk rate and the weights are 0 or more, and one weight is above 0")
    if any(weight and most <= 0 for weight, most in zip(weights, ideal, strict=True)):
        raise InputError(f"each objective is scaled by its optimum, which must be above 0: {ideal}")
    # Each objective is divided by its own optimum, so neither's unit decides the trade-off.
    npv, sure = (weight and weight / most for weight, most in zip(weights, ideal, strict=True))
    problem = deterministic(mine).scaled(npv)
    probability, worth = _ore_probability(mine), sure * discount_factors(risk_rate, mine.periods)
    if mine.routing == "cutoff":
        problem = replace(problem, value=problem.value + np.outer(worth, probability))
    else:
        problem = replace(problem, routing=_earning(problem.routing, probability, worth))
    return replace(problem, check=partial(_utility, problem.check, sure, mine, risk_rate))


def _utility(
    npv: Callable[[Schedule], float], sure: float, mine: Mine, risk_rate: float, plan: Schedule
) -> float:
    return npv(plan) + sure * certainty(plan, mine, risk_rate)


def certainty(schedule: Schedule, mine: Mine, risk_rate: float) -> float:
    """F2 (eq. 10): the mined blocks' probabilities of being ore, discounted at the risk rate.

    Under optimal routing, a block counts only for the share of it that is not dumped.
    """
    counted = _ore_probability(mine)
    if mine.routing == "optimal" and schedule.shares is not None:
        counted = counted * schedule.shares[0, :, :-1].sum(axis=1)
    discount = np.append(0.0, discount_factors(risk_rate, mine.periods))
    return float((counted * discount[schedule.period]).sum())


def _ore_probability(mine: Mine) -> np.ndarray:
    if mine.blocks.ore_probability is None:
        raise InputError(
            "a risk-discounted plan needs each block's ore probability; set geostat.cutoff"
        )
    return mine.blocks.ore_probability.astype(float)


def _earning(routing: Routing, amount: np.ndarray, worth: np.ndarray) -> Routing:
    """Give each destination but the last a new stream of that amount from each block."""
    for destination in range(routing.allowed.shape[2] - 1):
        routing = routing.with_streams(destination, amount[None, :, None], worth[:, None])
    return routing
