"""The best whole-block schedule that rounding has made of any consensus."""

from typing import NamedTuple

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.reformulate.presolve import free_values
from pithedge.solvers.search.candidates import Valuer
from pithedge.solvers.search.rounding import cones_first, rounded


class Incumbent(NamedTuple):
    value: float = -np.inf
    period: np.ndarray | None = None  # (block,) within all the hard limits


class Rounder:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._valuer = problem, Valuer(problem)
        self._rank = cones_first(problem.precedence, free_values(problem)[0])

    def improved(self, best: Incumbent, mined_by: np.ndarray) -> Incumbent:
        """Rules on the shape of a period's blocks are left to the search."""
        if self._problem.shaped:
            return best
        new = self._valuer(rounded(self._problem, mined_by, self._rank))
        return best if new.misses or new.value < best.value else Incumbent(new.value, new.period)
