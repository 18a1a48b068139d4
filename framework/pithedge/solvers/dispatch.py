"""From a problem with any features to one that a method can solve, and back to a schedule."""

import numpy as np

from pithedge.mine.schedule import Schedule
from pithedge.problem import Problem
from pithedge.solvers.exact import Exact
from pithedge.solvers.exempting import find_exempting
from pithedge.solvers.linking import find_linked
from pithedge.solvers.presolve import strict
from pithedge.solvers.pricing import model_of
from pithedge.solvers.run import Found, Method, Run
from pithedge.solvers.valuation import value_of, whole

TINY_LINKED, TINY_EXEMPTING = 1000, 100  # nodes in such problems that are better solved exactly


def find(problem: Problem, method: Method, run: Run) -> Found:
    if problem.available is not None:
        blocks = problem.available
        return find(problem.among(blocks), method, run).within(problem, blocks)
    if isinstance(method, Exact) or not (problem.links or problem.chances.misses):
        return method.find(problem, run)
    if problem.blocks * problem.periods <= (TINY_LINKED if problem.links else TINY_EXEMPTING):
        return Exact().find(problem, run)
    if problem.links:
        return find_linked(problem, problem.links, method, run)
    return find_exempting(problem, method, run)


def schedule_of(problem: Problem, found: Found) -> Schedule:
    """The periods that were found, with their best routing."""
    model = model_of(strict(found.routed_in or problem))
    valuation = value_of(model, whole(found.period, problem.periods), shares=True)
    return Schedule(
        period=(found.period.astype(np.int64) + 1) % (problem.periods + 1),
        shares=valuation.routed.shares if problem.routing.scenarios else None,
    )
