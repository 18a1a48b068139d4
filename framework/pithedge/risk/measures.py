"""What planning on scenarios is worth, and how far a plan may be from the true optimum.

A hard limit that cannot be met in a realisation is treated as `evaluate` treats it.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from pithedge.errors import InputError
from pithedge.mine.blocks import Blocks
from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.models.deterministic import deterministic
from pithedge.models.scenarios import scenarios
from pithedge.risk.evaluation import Estimate, evaluate
from pithedge.solvers.lp.bounds import lp_bound
from pithedge.solvers.solve import solve
from pithedge.workers import Workers


def value_of_stochastic_solution(schedule: Schedule, mine: Mine, **solving: Any) -> float:
    """The schedule's mean NPV over the mine's realisations, less that of the plan on their mean.

    Give the planning realisations. `solving` is passed to `solve`.
    """
    on_the_mean = solve(deterministic(mine, basis="mean"), **solving).schedule
    return float(np.mean(_npv(schedule, mine) - _npv(on_the_mean, mine)))


def value_of_perfect_information(schedule: Schedule, mine: Mine, **solving: Any) -> float:
    """The mean NPV of a plan made for each realisation alone, less that of the schedule."""
    each = range(len(evaluation := _npv(schedule, mine)))
    foreseen = [
        solve(scenarios(_with(mine, mine.blocks.with_only([k]))), **solving).objective for k in each
    ]
    return float(np.mean(foreseen - evaluation))


def optimality_gap(schedule: Schedule, mine: Mine, replications: int = 5) -> Estimate:
    """How much more mean NPV any schedule could earn over all possible realisations.

    The mine's realisations, which the plan must not have seen, are split into batches. On each, the
    LP bound less the schedule's mean NPV overstates that gap on average (Mak, Morton and Wood
    1999). So the interval runs from 0 to a one-sided 95% limit, and larger batches narrow it.
    """
    count = mine.blocks.share.count
    if not 2 <= replications <= count:
        raise InputError(
            f"{count} realisations allow 2 to {count} replications, not {replications}"
        )
    npv, batches = _npv(schedule, mine), np.array_split(np.arange(count), replications)
    bounds = [_bound(_with(mine, mine.blocks.with_shared(own.tolist()))) for own in batches]
    gaps = np.array(bounds) - [npv[own].mean() for own in batches]
    half = stdtrit(replications - 1, 0.95) * gaps.std(ddof=1) / np.sqrt(replications)
    return Estimate(float(gaps.mean()), 0.0, float(gaps.mean() + half))


def _npv(schedule: Schedule, mine: Mine) -> np.ndarray:
    """Under grade control it is on the expected grades, as are the objectives beside it."""
    return evaluate(schedule, mine.changed(blocks=replace(mine.blocks, actual={}))).npv


def _with(mine: Mine, blocks: Blocks) -> Mine:
    return mine.changed(blocks=replace(blocks, actual={}))


def _bound(mine: Mine) -> float:
    workers = Workers(mine.blocks.share.ranks)
    if mine.exposed_ore is not None:
        whole = mine.gathered()
        return workers.lead(lambda: lp_bound(scenarios(whole)))
    problem = scenarios(mine).led_by(workers)
    return workers.lead(lambda: lp_bound(problem))
