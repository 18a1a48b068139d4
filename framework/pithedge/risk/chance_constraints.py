"""Chance constraints whose promise is about realisations that the plan has not seen.

An optimiser picks the blocks that happen to look good in its sample. That in-sample bias is
measured by planning on half of the planning realisations and looking at the other half.
"""

import logging
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from pithedge.errors import InfeasibleError, InputError, Obstacle
from pithedge.mine.economics import Grades
from pithedge.mine.mine import Mine
from pithedge.mine.scenarios import Scenarios
from pithedge.models.npv import expected_npv
from pithedge.problem import Problem
from pithedge.problem.closing import closing_after
from pithedge.risk.deliveries import using_deliveries
from pithedge.rules.collected import Terms, terms_of
from pithedge.rules.reliability import Event, Reliability, events, without_events
from pithedge.solvers.dispatch import explained
from pithedge.solvers.lp.bounds import refuse_if_infeasible, rough_relaxation
from pithedge.solvers.reformulate.presolve import narrowed
from pithedge.solvers.restrict.exclusion import with_exclusions

log = logging.getLogger(__name__)

ENOUGH = 5  # realisations that the confidence should allow to miss


def chance_constrained(
    mine: Mine,
    confidence: float,
    *,
    form: Literal["normal", "scenarios"] = "normal",
    joint: bool = False,
    guard: bool = True,
) -> Problem:
    """Maximise the mean NPV, with each limit on delivered ore met with probability `confidence`.

    That is for each side of each limit in each period or, if `joint`, for all of them together.
    The `normal` form uses the mean and covariance of the realisations; the `scenarios` form counts
    them. The `guard` adds margins against overfitting. Raises InfeasibleError, with about what
    confidence can be reached, if this one cannot.
    """
    promise, grades = Reliability(confidence, form, joint), mine.blocks.realised_grades()
    count, needed = mine.blocks.realisation_count, int(np.ceil(ENOUGH / (1 - confidence) - 1e-9))
    if not events(mine, mine.blocks.estimated_grades()):
        raise InputError(
            "a chance-constrained plan has no limit to keep; give a destination a minimum of "
            "tonnes or a limit on a grade"
        )
    if count < (least := 4 if guard else 2):
        raise InputError(f"a chance-constrained plan needs {least} or more planning realisations")
    if count < needed:
        log.warning(
            "%d planning realisations are too few to trust a confidence of %g; use %d or more",
            *(count, confidence, needed),
        )
    promise = replace(promise, margins=_margins(mine, grades, promise) if guard else {})
    if failure := _failure(mine, grades, promise):
        error = InfeasibleError(_what_is_reachable(mine, grades, promise, failure))
        error.obstacle = failure
        raise error
    problem = _model(mine, grades, promise, Scenarios.equally_likely(grades))
    return replace(problem, reroute=partial(using_deliveries, mine=mine, grades=grades))


def _model(mine: Mine, grades: Grades, promise: Reliability, valued: Scenarios) -> Problem:
    """Maximise the mean NPV over `valued`, and keep the promise on `grades`."""
    terms = terms_of(mine, valued.grades).all + terms_of(mine, grades, [promise]).all
    return expected_npv(without_events(mine), valued, terms=Terms(terms))


def _quick(mine: Mine, grades: Grades, promise: Reliability) -> Problem:
    """The model with its chance rows convex, valued on the mean grades alone."""
    problem = _model(mine, grades, promise, Scenarios.equally_likely(grades).mean())
    return with_exclusions(problem) if problem.chances.misses else problem


def _margins(mine: Mine, grades: Grades, promise: Reliability) -> dict[str, float]:
    """For each event, the in-sample bias of a plan's level, in its blocks' standard deviations."""
    count = len(next(iter(grades.values())))
    half = np.arange(count) // 2 % 2  # antithetic pairs stay together
    halves = [{name: values[half == k] for name, values in grades.items()} for k in (0, 1)]
    found: dict[str, np.ndarray] = {}
    for seen, unseen in (halves, halves[::-1]):
        problem = _quick(mine, seen, promise)
        blocks, relaxed = rough_relaxation(problem)
        mined = np.zeros((mine.periods, len(mine.blocks)))
        mined[:, blocks] = np.diff(relaxed.mined_by, axis=0, prepend=0)
        deviations = problem.chances.deviations
        levels = relaxed.valuation.totals[:, problem.chances.rows].T
        for event, level, other in zip(
            events(mine, seen), levels, events(mine, unseen), strict=True
        ):
            sums = _in_sample_bias(event, other, mined, level, deviations)
            found[event.name] = found.get(event.name, 0) + sums
    return {
        name: max(lost / spread, 0.0) if spread else 0.0 for name, (lost, spread) in found.items()
    }


def _in_sample_bias(
    seen: Event, unseen: Event, mined: np.ndarray, level: np.ndarray, deviations: float
) -> np.ndarray:
    """The level lost on unseen grades, and the blocks' deviations, over the periods at risk."""
    totals = (unseen.amounts * mined[:, None]).sum(axis=2)
    deviation = totals.std(axis=1, ddof=1)
    truer = totals.mean(axis=1) - deviations * deviation
    at_risk = level < seen.least + deviation
    spread = (seen.amounts.std(axis=1) * mined).sum(axis=1)
    return np.array([(level - truer)[at_risk].sum(), spread[at_risk].sum()])


def _failure(mine: Mine, grades: Grades, promise: Reliability) -> Obstacle | None:
    problem = _quick(mine, grades, promise)
    if problem.closed_cost is not None:  # a mine that may close needs only its shortest life
        problem = closing_after(problem, 1)
    try:
        refuse_if_infeasible(narrowed(problem)[1])
    except InfeasibleError as error:
        return explained(error, problem).obstacle
    return None


def _what_is_reachable(mine: Mine, grades: Grades, promise: Reliability, failure: Obstacle) -> str:
    what = f"at a confidence of {promise.confidence:g}, {failure.finding}"
    low, high = 0.5, promise.confidence
    if _failure(mine, grades, replace(promise, confidence=low)):
        return f"{what}. Not even 0.5 can be reached; loosen the limit"
    for _ in range(5):
        middle = (low + high) / 2
        failed = _failure(mine, grades, replace(promise, confidence=middle))
        low, high = (low, middle) if failed else (middle, high)
    about = np.floor(100 * low) / 100
    return f"{what}. About {about:.2f} can be reached; lower the confidence, or loosen the limit"
