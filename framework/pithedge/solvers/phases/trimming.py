"""Phases made lawful by force: what breaks a rule waits for the next phase, with all under it."""

import numpy as np
from scipy import ndimage

from pithedge.mine.precedence import Precedence
from pithedge.problem import Problem
from pithedge.solvers.search.squares import sliver_mask


def trimmed(problem: Problem, phase: np.ndarray) -> np.ndarray:
    """(block,) phases with few enough slivers. It costs value, so it is only a last resort.

    The highest slivers of the earliest phase go first, since that may widen the next.
    """
    phasing, phase = problem.phasing, phase.copy()
    assert phasing is not None
    widths, successors = phasing.widths(), problem.precedence.reversed()
    while True:
        in_one_piece(phase, phasing.count, phasing.cells, successors)
        narrow = sliver_mask(widths, phase, phasing.count)
        if phasing.weight @ narrow <= phasing.slivers * (phasing.weight @ (phase < phasing.count)):
            return phase
        number = phase[narrow].min()
        narrow &= phase == number
        narrow &= phasing.cells[:, 0] == phasing.cells[narrow, 0].max()
        phase[narrow] += 1


def in_one_piece(
    phase: np.ndarray, count: int, cells: np.ndarray, successors: Precedence
) -> np.ndarray:
    """In place, each phase keeps only its largest piece, of what lies under no later phase."""
    for number in range(count):
        phase[successors.cone(phase > number) & (phase == number)] += 1
        while (pieces := pieces_of(phase == number, cells)).max() > 1:
            stray = (pieces > 0) & (pieces != np.bincount(pieces, pieces > 0).argmax())
            phase[successors.cone(stray) & (phase == number)] += 1
    return phase


def pieces_of(chosen: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """(block,) a number from 1 for each group of the chosen that share sides, else 0."""
    grid = np.zeros(cells.max(axis=0) + 1, dtype=bool)
    grid[tuple(cells[chosen].T)] = True
    return ndimage.label(grid)[0][tuple(cells.T)]
