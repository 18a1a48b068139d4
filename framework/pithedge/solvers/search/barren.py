"""Barren pits, which a search under widths may dig only to dilute its slivers."""

import numpy as np
from scipy import ndimage

from pithedge.problem import Problem
from pithedge.solvers.reformulate.presolve import free_values


def without_barren_pits(problem: Problem, period: np.ndarray) -> np.ndarray:
    """The schedule less each group of mined blocks that touches no other, and loses money."""
    if (widths := problem.widths) is None:
        return period
    mined = period < problem.periods
    pits = ndimage.label(widths.grid(mined, 0, 0))[0][tuple(widths.cells.T)]
    values = free_values(problem)[period.clip(max=problem.periods - 1), np.arange(len(period))]
    paying = (np.bincount(pits, values) > 0)[pits] & mined
    return np.where(problem.precedence.cone(paying), period, problem.periods).astype(period.dtype)
