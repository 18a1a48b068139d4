"""A limit on the benches that one period sinks."""

from dataclasses import replace

import numpy as np

from pithedge.mine.mine import Mine
from pithedge.mine.precedence import Precedence
from pithedge.problem import Problem, Rows


def with_sinking_rate(problem: Problem, mine: Mine) -> Problem:
    """A block must wait for a period after the one that lies so many benches above it."""
    if mine.sinking_rate is None:
        return problem
    left = np.flatnonzero(mine.standing)
    x, y, z = mine.blocks.cells[left].T
    grid = np.full(mine.blocks.cells.max(axis=0) + np.array([1, 1, 2]), -1)
    grid[x, y, z] = left
    above = grid[x, y, np.minimum(z + min(mine.sinking_rate, grid.shape[2]), grid.shape[2] - 1)]
    deep, above = left[above >= 0], above[above >= 0]
    # No arc can say "before the first period", so a row keeps the deep blocks out of that one.
    most = np.where(np.arange(mine.periods) == 0, 1e-3, np.inf)[:, None]
    row = Rows.hard(["mine.sinking_rate"], np.full_like(most, -np.inf), most)
    limited = problem.with_rows(row, np.bincount(deep, minlength=problem.blocks)[None, :, None])
    return replace(limited, lags=Precedence.from_arcs(deep, above, problem.blocks))
