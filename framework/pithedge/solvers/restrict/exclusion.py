"""Chance rows that may miss in some scenarios, made convex by choosing those scenarios first."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from pithedge.problem import Problem
from pithedge.solvers.lp.bounds import lp_bound, rough_relaxation
from pithedge.solvers.parallel.run import Finder, Found, Run
from pithedge.solvers.phases.order import relaxed_in_order
from pithedge.solvers.routing.valuation import row_sizes


def find_excluding(problem: Problem, method: Finder, run: Run) -> Found:
    """Another choice might do better, so the bound is that of the problem without these rows."""
    run.progress("choosing scenarios", 0, 1)
    bound = lp_bound(problem, lambda value, bound: run.past(0.2))
    return method.find(with_exclusions(problem), run).with_bound(bound, run)


def with_exclusions(problem: Problem) -> Problem:
    """Leave out the scenarios that fare worst when the same rows are solved in the normal form."""
    chances = problem.chances
    periods, count, scenarios = chances.kept.shape
    risk = (chances.misses + 0.5) / (scenarios + 1) / (periods * count if chances.joint else 1)
    normal = chances._replace(normal=True, deviations=max(-float(ndtri(risk)), 0.0), misses=0)
    totals = rough_relaxation(relaxed_in_order(replace(problem, chances=normal)))[
        1
    ].valuation.totals
    room = totals[:, chances.columns] - problem.rows.lower[:, chances.rows, None]
    if chances.joint:
        room = room / (room.std(axis=2, keepdims=True) + row_sizes(problem)[0][chances.rows, None])
        room = np.broadcast_to(room.min(axis=(0, 1)), room.shape)
    kept = room.argsort(axis=2, kind="stable").argsort(axis=2) >= chances.misses
    return replace(problem, chances=chances._replace(kept=np.ascontiguousarray(kept), misses=0))
