"""A Metropolis walk of a whole schedule, for rules on where each period's blocks lie.

Totals are (period + 1, row + 1), in a Pair's order. The last column holds what a period mines that
was exposed beforehand and, in the row of "never", the excess of slivers.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.problem import Chances
from pithedge.solvers.search.moves import (
    Graph,
    Moves,
    forget,
    list_edge,
    moves_towards,
    next_bits,
    propose,
)
from pithedge.solvers.search.squares import Squares, recount
from pithedge.solvers.search.walk import LUCK, Penalty, set_levels


class Tables(NamedTuple):
    """What each block does in each period, with the routing frozen. "Never" does nothing."""

    gain: np.ndarray  # (period + 1, block)
    usage: np.ndarray  # (period + 1, block, row)
    counts: np.ndarray  # (period + 1, block) for the exposure, or empty without that
    regret: np.ndarray  # (period + 1, block) what is lost by counting
    slivers: float  # the share of the weight that may be
    chances: Chances


class Work(NamedTuple):
    moves: Moves
    holders: np.ndarray  # (block,) predecessors in its own period
    totals: np.ndarray
    trial: np.ndarray  # the same, but for the move in hand
    cost: np.ndarray  # (2, period + 1) the penalty of each, and on trial
    mean: np.ndarray


def walk_shapes(
    graph: Graph,
    tables: Tables,
    squares: Squares,
    penalty: Penalty,
    period: np.ndarray,
    temperature: np.ndarray,
    moves: int,
    seed: int,
) -> np.ndarray:
    """Change `period` in place, and give the mean of the totals on the way.

    `squares` is for when nothing is mined, and `temperature` is by period.
    """
    shape = penalty.centre.shape
    work = Work(
        moves=moves_towards(period, shape[0] - 1),
        holders=np.diff(graph.start)[::4].astype(np.int32),
        totals=np.zeros(shape),
        trial=np.zeros(shape),
        cost=np.zeros((2, shape[0])),
        mean=np.zeros(shape),
    )
    squares = squares._replace(lacking=squares.lacking.copy(), cover=squares.cover.copy())
    _walk(graph, tables, squares, penalty, work, temperature, moves, seed, LUCK)
    period[:] = work.moves.period
    return work.mean


@njit(cache=True, _nrt=False, fastmath=True, forceinline=True)
def _period_cost(tables: Tables, penalty: Penalty, totals: np.ndarray, t: int) -> float:
    chances = tables.chances
    if len(chances.rows) and t < len(chances.kept):
        own = Chances(
            chances.rows, chances.kept[t : t + 1], chances.normal, chances.deviations, 0, False
        )
        set_levels(own, totals[t])
    cost = 0.0
    for row in range(totals.shape[1]):
        over, under = totals[t, row] - penalty.upper[t, row], totals[t, row] - penalty.lower[t, row]
        centre, stiffness = penalty.centre[t, row], penalty.stiffness[t, row]
        high = min(max(centre + stiffness * over, 0.0), penalty.highest[t, row])
        low = max(min(centre + stiffness * under, 0.0), penalty.lowest[t, row])
        cost += (
            high * over + low * under - 0.5 * (high + low - centre) ** 2 * penalty.softness[t, row]
        )
    return cost


@njit(cache=True, _nrt=False, fastmath=True, forceinline=True)
def _expose(tables: Tables, work: Work, block: int, t: int, sign: float) -> float:
    work.trial[np.uint64(t), -1] += sign * tables.counts[np.uint64(t), block]
    return -sign * tables.regret[np.uint64(t), block]


@njit(cache=True, _nrt=False, fastmath=True)
def _shift(
    graph: Graph, tables: Tables, squares: Squares, work: Work, block: int, new: int
) -> float:
    """Give a block a new period, with the last column of `trial`. Gives the gain in regrets."""
    period, holders, old, gain = work.moves.period, work.holders, work.moves.period[block], 0.0
    if len(squares.kinds):
        never = len(work.trial) - 1
        mined = squares.weight[block] * (np.int64(new < never) - np.int64(old < never))
        work.trial[never, -1] += recount(squares, period, block, new) - tables.slivers * mined
    if tables.counts.size and new != old:
        if holders[block] == 0:
            gain += _expose(tables, work, block, old, -1.0)
        holders[block] = 0
        for arc in range(graph.start[4 * block], graph.start[4 * block + 1]):
            holders[block] += period[graph.neighbours[arc]] == new
        if holders[block] == 0:
            gain += _expose(tables, work, block, new, 1.0)
        for arc in range(graph.start[4 * block + 1], graph.start[4 * block + 2]):
            below = graph.neighbours[arc]
            if period[below] == old:
                holders[below] -= 1
                if holders[below] == 0:
                    gain += _expose(tables, work, below, old, 1.0)
            elif period[below] == new:
                holders[below] += 1
                if holders[below] == 1:
                    gain += _expose(tables, work, below, new, -1.0)
    period[block] = new
    return gain


@njit(cache=True, _nrt=False, fastmath=True, forceinline=True)
def _reckon(tables: Tables, work: Work, block: int, old: int, new: int) -> float:
    """Move a block's usage in `trial`, and give the gain."""
    for row in range(tables.usage.shape[2]):
        work.trial[old, row] -= tables.usage[old, block, row]
        work.trial[new, row] += tables.usage[new, block, row]
    return tables.gain[new, block] - tables.gain[old, block]


@njit(cache=True, _nrt=False, fastmath=True)
def _try(
    graph: Graph,
    tables: Tables,
    squares: Squares,
    penalty: Penalty,
    work: Work,
    size: int,
    threshold: float,
) -> None:
    """Make the move, and take it back if it gains less than the threshold."""
    never, gain = len(work.totals) - 1, 0.0
    first, last = never, 0
    for i in range(size):
        block = work.moves.move[i, 0]
        old, new = work.moves.period[block], work.moves.wanted[block]
        first, last = min(first, old, new), max(last, old, new)
        gain += _reckon(tables, work, block, old, new)
        gain += _shift(graph, tables, squares, work, block, new)
    # Blocks that the move uncovers or covers lie in the same periods. The slivers are in "never".
    for t in range(first, last + 1 + (last < never)):
        own = t if t <= last else never
        work.cost[1, own] = _period_cost(tables, penalty, work.trial, own)
        gain -= work.cost[1, own] - work.cost[0, own]
    kept = gain >= threshold
    if not kept:
        forget(work.moves, size)
        for i in range(size):
            _shift(
                graph,
                tables,
                squares,
                work,
                work.moves.move[i, 0],
                work.moves.wanted[work.moves.move[i, 0]],
            )
    source, copy = (work.trial, work.totals) if kept else (work.totals, work.trial)
    for t in range(first, last + 1 + (last < never)):
        own = t if t <= last else never
        work.cost[0, own] = work.cost[np.int64(kept), own]
        for row in range(source.shape[1]):
            copy[own, row] = source[own, row]


@njit(cache=True, nogil=True, _nrt=False, fastmath=True)
def _walk(
    graph: Graph,
    tables: Tables,
    squares: Squares,
    penalty: Penalty,
    work: Work,
    temperature: np.ndarray,
    moves: int,
    seed: int,
    luck: np.ndarray,
) -> None:
    (periods, rows), state = work.totals.shape, np.uint64(seed) | np.uint64(1)
    for block in range(len(work.moves.period)):
        _reckon(tables, work, block, periods - 1, work.moves.wanted[block])
        _shift(graph, tables, squares, work, block, work.moves.wanted[block])
    for t in range(periods):
        work.cost[0, t] = _period_cost(tables, penalty, work.trial, t)
        for row in range(rows):
            work.totals[t, row] = work.trial[t, row]
    done = samples = 0
    while done < moves or not samples:
        state, bits = next_bits(state)
        count = list_edge(graph, squares, work.moves, np.uint64(bits))
        for _ in range(min(2 * count, moves - done)):
            state, bits = next_bits(state)
            state, more = next_bits(state)
            size, t = propose(graph, squares, work.moves, count, bits, more)
            if size:
                threshold = -temperature[t] * luck[bits & 4095]
                _try(graph, tables, squares, penalty, work, size, threshold)
        done, samples = done + max(2 * count, 1), samples + 1
        for t in range(periods):
            for row in range(rows):
                work.mean[t, row] += (work.totals[t, row] - work.mean[t, row]) / samples
