"""A first whole-block schedule: sort by expected period, and fill each period as the LP does."""

import numpy as np
from numba import njit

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
    order = _in_order(problem, mined_by, rank)
    period, done = np.full(problem.blocks, problem.periods, dtype=np.int32), 0
    for t in range(problem.periods):
        due = order[done : max(done, round(mined_by[t].sum()))]
        usage = problem.usage_in(t)[due]
        over = (usage.cumsum(axis=0) > problem.rows.upper[t]) & (usage >= 0).all(axis=0)
        count = int(np.argmax(np.append(over.any(axis=1), True)))
        period[due[:count]] = t
        done += count
    return period


def hurried(problem: Problem, mined_by: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """As `rounded`, but each block takes the first period with room, so stripping runs ahead."""
    order, graph = _in_order(problem, mined_by, rank), problem.precedence
    limited = np.isfinite(problem.rows.upper).any(axis=0)
    usage = np.ascontiguousarray(problem.usage[:, :, limited], dtype=float)
    room = np.array(problem.rows.upper[:, limited], dtype=float, order="C")
    period = np.full(problem.blocks, problem.periods, dtype=np.int32)
    wanted = order[: round(mined_by[-1].sum())]
    _fill(wanted, graph.start, graph.stop, graph.offsets, usage, room, period)
    return period


def delayed(problem: Problem, period: np.ndarray) -> np.ndarray:
    """The schedule with no more blocks put off than it takes to keep the lags."""
    if not problem.lags:
        return period
    arcs = [(*lag.graph.arcs(), lag.periods) for lag in problem.lags]
    period, arcs = period.copy(), [*arcs, (*problem.precedence.arcs(), 0)]
    while True:
        before = period.sum()
        for block, predecessor, lag in arcs:
            np.maximum.at(period, block, np.minimum(period[predecessor] + lag, problem.periods))
        if period.sum() == before:
            return period


def _in_order(problem: Problem, mined_by: np.ndarray, rank: np.ndarray) -> np.ndarray:
    expected = (1 - mined_by).sum(axis=0).round(6)
    block, predecessor = problem.precedence.arcs()
    while (late := expected[predecessor] > expected[block]).any():  # the LP's own tolerance
        np.maximum.at(expected, block[late], expected[predecessor[late]])
    return np.lexsort((rank, expected))


@njit(cache=True, nogil=True, _nrt=False)
def _fill(
    order: np.ndarray,
    start: np.ndarray,
    stop: np.ndarray,
    offsets: np.ndarray,
    usage: np.ndarray,
    room: np.ndarray,
    period: np.ndarray,
) -> None:
    for block in order:
        earliest = 0
        for arc in range(start[block], stop[block]):
            earliest = max(earliest, period[block + offsets[arc]])
        for t in range(earliest, len(room)):
            used, fits = usage[t % len(usage), block], True
            for row in range(len(used)):
                fits &= used[row] <= max(room[t, row], 0.0)
            if fits:
                period[block] = t
                for row in range(len(used)):
                    room[t, row] -= used[row]
                break
