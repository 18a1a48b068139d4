"""One more limit on what each period mines, for any model."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pithedge.checking.check import check_totals
from pithedge.errors import InputError
from pithedge.mine.limits import Limit
from pithedge.mine.schedule import Schedule
from pithedge.models.destinations import limit_row
from pithedge.problem import Problem


def with_limit(problem: Problem, name: str, amounts: ArrayLike, limit: Limit) -> Problem:
    """Hold the sum of the (block,) `amounts` of each period's blocks within a limit.

    The check verifies it. The price of a miss is discounted, and is in the objective's unit.
    The mine knows nothing of it, so for a limit that `evaluate` sees too, write a `Rule`.
    """
    amount = np.array(amounts, dtype=float)
    if amount.shape != (problem.blocks,) or not np.isfinite(amount).all():
        raise InputError(f"{name} needs a finite amount for each of {problem.blocks} blocks")
    limit.validate(name, problem.periods)
    limited = problem.with_rows(limit_row(name, limit, problem.discount), amount[None, :, None])
    return replace(limited, check=partial(_objective, problem, name, amount, limit))


def _objective(
    problem: Problem, name: str, amount: np.ndarray, limit: Limit, schedule: Schedule
) -> float:
    objective = problem.check(schedule)
    paid = check_totals(schedule, name, amount, limit, problem.periods)
    return objective - float(paid @ problem.discount)
