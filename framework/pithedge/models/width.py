"""The least working width and pit-bottom width."""

from dataclasses import replace

import numpy as np

from pithedge.mine.mine import Mine
from pithedge.mine.rules import square
from pithedge.problem import Problem, Widths


def with_width(problem: Problem, mine: Mine) -> Problem:
    if (width := mine.width) is None:
        return problem
    working, bottom = (
        square(side, mine.blocks.size)[::-1] for side in (width.working, width.bottom)
    )
    margin = np.array([0, *np.maximum(working, bottom)])
    if margin.max() == 1:
        return problem
    cells = mine.blocks.cells[:, ::-1] + margin
    rock = np.zeros(cells.max(axis=0) + margin + 1, dtype=bool)
    rock[tuple(cells[mine.standing].T)] = True
    tonnes = mine.blocks.tonnes.astype(float)
    widths = Widths("mine.width", rock, cells, tonnes, working, bottom, width.slivers)
    return replace(problem, widths=widths)
