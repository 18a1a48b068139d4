"""A first whole-block schedule: sort by expected period, and fill each period as the LP does."""

import numpy as np

from pithedge.mine.precedence import Precedence
from pithedge.problem import Problem


def cones_first(precedence: Precedence, worth: np.ndarray) -> np.ndarray:
    """(block,) a rank that puts each block after its predecessors, and the best cones first."""
    depth = precedence.depths()
    order = np.argsort(-depth, kind="stable")
    urgency = worth.astype(float)
    for layer in np.split(order, np.flatnonzero(np.diff(depth[order])) + 1):
        block, predecessor = precedence.arcs(layer)
        np.maximum.at(urgency, predecessor, urgency[block])
    return np.argsort(np.lexsort((depth, -urgency)))


def rounded(problem: Problem, mined_by: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """(block,) periods that keep the precedences, and the mining maxima that they can.

    `rank` breaks ties, and must put each block after its predecessors. No period gets ahead of the
    number of blocks that the fractional schedule has mined by then.
    """
    expected = (1 - mined_by).sum(axis=0).round(6)
    block, predecessor = problem.precedence.arcs()
    while (late := expected[predecessor] > expected[block]).any():  # the LP's own tolerance
        np.maximum.at(expected, block[late], expected[predecessor[late]])
    order = np.lexsort((rank, expected))
    period, done = np.full(problem.blocks, problem.periods, dtype=np.int32), 0
    for t in range(problem.periods):
        due = order[done : max(done, round(mined_by[t].sum()))]
        usage = problem.usage_in(t)[due]
        over = (usage.cumsum(axis=0) > problem.rows.upper[t]) & (usage >= 0).all(axis=0)
        count = int(np.argmax(np.append(over.any(axis=1), True)))
        period[due[:count]] = t
        done += count
    return period
