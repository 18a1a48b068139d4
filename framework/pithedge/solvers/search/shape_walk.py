"""A Metropolis walk of a whole schedule, for rules on where each period's blocks lie.

A move gives a block, or a bar or square of blocks, an earlier or a later period, along with all
that this requires. Totals are (period + 1, row + 1), in a Pair's order. The last column holds what
a period mines that was exposed beforehand and, in the row of "never", the excess of slivers.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.problem import Chances
from pithedge.solvers.search.squares import Squares, recount
from pithedge.solvers.search.walk import LUCK, Penalty, set_levels

LARGEST_MOVE = 64
SLIVER_TURNS = 8  # the moves tried at a sliver, for each at another block
STAMPS = 0.35, 0.9  # under widths, the shares of the moves that are single blocks, or those or bars


class Graph(NamedTuple):
    """The neighbours of a block in list k are `neighbours[start[4b + k] : start[4b + k + 1]]`.

    The lists are predecessors, successors, and those two again for the lags.
    """

    start: np.ndarray
    neighbours: np.ndarray
    lag: np.ndarray  # in periods, beside each neighbour


class Tables(NamedTuple):
    """What each block does in each period, with the routing frozen. "Never" does nothing."""

    gain: np.ndarray  # (period + 1, block)
    usage: np.ndarray  # (period + 1, block, row)
    counts: np.ndarray  # (period + 1, block) for the exposure, or empty without that
    regret: np.ndarray  # (period + 1, block) what is lost by counting
    slivers: float  # the share of the weight that may be
    chances: Chances


class Work(NamedTuple):
    period: np.ndarray  # (block,)
    wanted: np.ndarray  # (block,) the same, but for the move in hand
    holders: np.ndarray  # (block,) predecessors in its own period
    totals: np.ndarray
    trial: np.ndarray  # the same, but for the move in hand
    cost: np.ndarray  # (2, period + 1) the penalty of each, and on trial
    mean: np.ndarray
    move: np.ndarray  # (LARGEST_MOVE, 2) blocks, and the periods that they had
    edge: np.ndarray  # 2 × block + 1 if it may go later, or + 0 if earlier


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
        period=np.full(len(period), shape[0] - 1, np.int32),
        wanted=period.astype(np.int32),
        holders=np.diff(graph.start)[::4].astype(np.int32),
        totals=np.zeros(shape),
        trial=np.zeros(shape),
        cost=np.zeros((2, shape[0])),
        mean=np.zeros(shape),
        move=np.empty((LARGEST_MOVE, 2), np.int32),
        edge=np.empty(SLIVER_TURNS * len(period), np.int32),
    )
    squares = squares._replace(lacking=squares.lacking.copy(), cover=squares.cover.copy())
    _walk(graph, tables, squares, penalty, work, temperature, moves, seed, LUCK)
    period[:] = work.period
    return work.mean


@njit(cache=True, _nrt=False, forceinline=True)
def _next(state: np.uint64) -> tuple[np.uint64, int]:
    """The generator's next state, and 60 random bits."""
    state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return state, np.int64((state ^ (state >> np.uint64(29))) >> np.uint64(4)).item()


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
    period, holders, old, gain = work.period, work.holders, work.period[block], 0.0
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


@njit(cache=True, _nrt=False, forceinline=True)
def _is_sliver(squares: Squares, block: int) -> bool:
    narrow = False
    for kind in squares.kinds:
        narrow |= squares.cover[kind, block] == 0
    return narrow


@njit(cache=True, _nrt=False)
def _list_edge(graph: Graph, squares: Squares, work: Work, state: np.uint64) -> int:
    """List the blocks that nothing holds back, by lot some that little does, and all slivers."""
    count, never = 0, len(work.totals) - 1
    for block in range(len(work.period)):
        own = work.period[block]
        if own < never and _is_sliver(squares, block):
            for turn in range(SLIVER_TURNS):
                work.edge[count + turn] = 2 * block + turn % 2
            count += SLIVER_TURNS
            continue
        for later in range(2):
            if own == never * later:
                continue
            held = 0
            for arc in range(graph.start[4 * block + later], graph.start[4 * block + later + 1]):
                held += work.period[graph.neighbours[arc]] == own
                if held > 4:
                    break
            state, bits = _next(state)
            if held == 0 or (held <= 4 and (bits >> 20) % (4 * held) == 0):
                work.edge[count] = 2 * block + later
                count += 1
    return count


@njit(cache=True, _nrt=False, forceinline=True)
def _target(graph: Graph, squares: Squares, work: Work, block: int, later: int, bits: int) -> int:
    """The next period that way, or that of a neighbour on the bench or in the cone."""
    own, step = work.period[block], 2 * later - 1
    if len(squares.kinds) and bits & 7:
        for turn in range(4):
            side = (turn + (bits >> 3)) & 3
            offset = (squares.stride if side & 2 else 1) * (1 if side & 1 else -1)
            other = squares.block_at[squares.cell[block] + offset]
            there = (
                work.period[other] if other >= 0 else len(work.totals) - 1 if other == -2 else own
            )
            if step * (there - own) > 0:
                return there
    first, last = graph.start[4 * block + later], graph.start[4 * block + later + 1]
    if bits & 32 and last > first:
        there = work.period[graph.neighbours[first + (bits >> 6 & 63) % (last - first)]]
        if there != own:
            return there
    return own + step


@njit(cache=True, _nrt=False, forceinline=True)
def _want(work: Work, size: int, block: int, t: int, step: int) -> int:
    """Put a block in the move unless it is at t or beyond. A size past the largest is a failure."""
    if step * (t - work.wanted[block]) <= 0:
        return size
    if size >= LARGEST_MOVE or t < 0:
        return size | 1024
    work.move[size, 0], work.move[size, 1] = block, work.wanted[block]
    work.wanted[block] = t
    return size + 1


@njit(cache=True, _nrt=False)
def _gather(
    graph: Graph, squares: Squares, work: Work, block: int, later: int, t: int, bits: int
) -> int:
    """List the move and set `wanted`. Give its size, or 0 if it is too large or impossible."""
    step, never, size = 2 * later - 1, len(work.totals) - 1, 0
    if len(squares.kinds) and (bits & 255) >= 256 * STAMPS[0]:
        kind = squares.kinds[(bits >> 8 & 1) % len(squares.kinds)]
        rows, columns = squares.sides[kind, 0], squares.sides[kind, 1]
        if (bits & 255) < 256 * STAMPS[1]:
            rows, columns = (1, columns) if bits >> 9 & 1 else (rows, 1)
        corner = squares.cell[block] - (bits >> 10 & 255) % rows * squares.stride
        corner -= (bits >> 18 & 255) % columns
        for y in range(rows):
            for x in range(columns):
                other = squares.block_at[corner + y * squares.stride + x]
                if other >= 0:
                    size = _want(work, size, other, t, step)
    else:
        size = _want(work, size, block, t, step)
    done = 0
    while done < size <= LARGEST_MOVE:
        member = work.move[done, 0]
        own, first = work.wanted[member], 4 * member + later
        for arc in range(graph.start[first], graph.start[first + 1]):
            size = _want(work, size, graph.neighbours[arc], own, step)
        for arc in range(graph.start[first + 2], graph.start[first + 3]):
            due = min(own + step * graph.lag[arc], never)
            size = _want(work, size, graph.neighbours[arc], due, step)
        done += 1
    if size <= LARGEST_MOVE:
        return size
    _forget(work, size & 1023)
    return 0


@njit(cache=True, _nrt=False, forceinline=True)
def _forget(work: Work, size: int) -> None:
    for i in range(size - 1, -1, -1):
        work.wanted[work.move[i, 0]] = work.move[i, 1]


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
        block = work.move[i, 0]
        old, new = work.period[block], work.wanted[block]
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
        _forget(work, size)
        for i in range(size):
            _shift(graph, tables, squares, work, work.move[i, 0], work.wanted[work.move[i, 0]])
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
    for block in range(len(work.period)):
        _reckon(tables, work, block, periods - 1, work.wanted[block])
        _shift(graph, tables, squares, work, block, work.wanted[block])
    for t in range(periods):
        work.cost[0, t] = _period_cost(tables, penalty, work.trial, t)
        for row in range(rows):
            work.totals[t, row] = work.trial[t, row]
    done = samples = 0
    while done < moves or not samples:
        state, bits = _next(state)
        count = _list_edge(graph, squares, work, np.uint64(bits))
        for _ in range(min(2 * count, moves - done)):
            state, bits = _next(state)
            state, more = _next(state)
            chosen = work.edge[((bits >> 32) * count) >> 28]
            block, later = chosen >> 1, chosen & 1
            own = work.period[block]
            if more & 1 and own < periods - 1 and _is_sliver(squares, block):
                t = own  # a whole square round it joins its period
                size = _gather(graph, squares, work, block, later, t, more >> 20 | 255)
            elif own != (periods - 1) * later:
                t = _target(graph, squares, work, block, later, bits >> 12)
                size = _gather(graph, squares, work, block, later, t, more >> 20)
            else:
                continue
            if size:
                threshold = -temperature[min(own, t)] * luck[bits & 4095]
                _try(graph, tables, squares, penalty, work, size, threshold)
        done, samples = done + max(2 * count, 1), samples + 1
        for t in range(periods):
            for row in range(rows):
                work.mean[t, row] += (work.totals[t, row] - work.mean[t, row]) / samples
