"""Moves that give a block, or a bar or square of blocks, an earlier or a later period.

A move takes along all that this requires. The periods may as well be phases.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.problem import Problem
from pithedge.solvers.search.squares import Squares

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


def graph_of(problem: Problem) -> Graph:
    lists, neighbours, lags = [], [], []
    for graph, lag in [(problem.precedence, 0), *((g.graph, g.periods) for g in problem.lags)]:
        (block, predecessor), first = graph.arcs(), 2 * bool(lag)
        lists += [4 * block + first, 4 * predecessor + first + 1]
        neighbours += [predecessor, block]
        lags.append(np.full(2 * len(block), lag, np.int16))
    order = np.argsort(owner := np.concatenate(lists), kind="stable")
    start = np.searchsorted(owner[order], np.arange(4 * problem.blocks + 1)).astype(np.uint32)
    ordered = np.concatenate(neighbours)[order].astype(np.uint32)
    return Graph(start, ordered, np.concatenate(lags)[order])


class Moves(NamedTuple):
    period: np.ndarray  # (block,)
    wanted: np.ndarray  # (block,) the same, but for the move in hand
    move: np.ndarray  # (largest, 2) blocks, and the periods that they had
    edge: np.ndarray  # 2 × block + 1 if it may go later, or + 0 if earlier


def moves_towards(period: np.ndarray, never: int, largest: int = LARGEST_MOVE) -> Moves:
    """With nothing mined yet, and that (block,) schedule `wanted`."""
    return Moves(
        period=np.full(len(period), never, np.int32),
        wanted=period.astype(np.int32),
        move=np.empty((largest, 2), np.int32),
        edge=np.empty(SLIVER_TURNS * len(period), np.int32),
    )


@njit(cache=True, _nrt=False, forceinline=True)
def next_bits(state: np.uint64) -> tuple[np.uint64, int]:
    """The generator's next state, and 60 random bits."""
    state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return state, np.int64((state ^ (state >> np.uint64(29))) >> np.uint64(4)).item()


@njit(cache=True, _nrt=False, forceinline=True)
def _is_sliver(squares: Squares, block: int) -> bool:
    narrow = False
    for kind in squares.kinds:
        narrow |= squares.cover[kind, block] == 0
    return narrow


@njit(cache=True, _nrt=False)
def list_edge(graph: Graph, squares: Squares, work: Moves, state: np.uint64) -> int:
    """List the blocks that nothing holds back, by lot some that little does, and all slivers."""
    count, never = 0, squares.lacking.shape[1]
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
            state, bits = next_bits(state)
            if held == 0 or (held <= 4 and (bits >> 20) % (4 * held) == 0):
                work.edge[count] = 2 * block + later
                count += 1
    return count


@njit(cache=True, _nrt=False, forceinline=True)
def _target(graph: Graph, squares: Squares, work: Moves, block: int, later: int, bits: int) -> int:
    """The next period that way, or that of a neighbour on the bench or in the cone."""
    own, step = work.period[block], 2 * later - 1
    if len(squares.kinds) and bits & 7:
        for turn in range(4):
            side = (turn + (bits >> 3)) & 3
            offset = (squares.stride if side & 2 else 1) * (1 if side & 1 else -1)
            other = squares.block_at[squares.cell[block] + offset]
            there = (
                work.period[other]
                if other >= 0
                else squares.lacking.shape[1]
                if other == -2
                else own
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
def _want(work: Moves, size: int, block: int, t: int, step: int) -> int:
    """Put a block in the move unless it is at t or beyond. A size past the largest is a failure."""
    if step * (t - work.wanted[block]) <= 0:
        return size
    if size >= len(work.move) or t < 0:
        return size | 1024
    work.move[size, 0], work.move[size, 1] = block, work.wanted[block]
    work.wanted[block] = t
    return size + 1


@njit(cache=True, _nrt=False)
def _gather(
    graph: Graph, squares: Squares, work: Moves, block: int, later: int, t: int, bits: int
) -> int:
    """List the move and set `wanted`. Give its size, or 0 if it is too large or impossible."""
    step, never, size = 2 * later - 1, squares.lacking.shape[1], 0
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
    while done < size <= len(work.move):
        member = work.move[done, 0]
        own, first = work.wanted[member], 4 * member + later
        for arc in range(graph.start[first], graph.start[first + 1]):
            size = _want(work, size, graph.neighbours[arc], own, step)
        for arc in range(graph.start[first + 2], graph.start[first + 3]):
            due = min(own + step * graph.lag[arc], never)
            size = _want(work, size, graph.neighbours[arc], due, step)
        done += 1
    if size <= len(work.move):
        return size
    forget(work, size & 1023)
    return 0


@njit(cache=True, _nrt=False, forceinline=True)
def forget(work: Moves, size: int) -> None:
    for i in range(size - 1, -1, -1):
        work.wanted[work.move[i, 0]] = work.move[i, 1]


@njit(cache=True, _nrt=False, forceinline=True)
def propose(
    graph: Graph, squares: Squares, work: Moves, count: int, bits: int, more: int
) -> tuple[int, int]:
    """A move at one of the first `count` of the edge: its size, or 0, and its earliest period."""
    chosen, never = work.edge[((bits >> 32) * count) >> 28], squares.lacking.shape[1]
    block, later = chosen >> 1, chosen & 1
    own = work.period[block]
    if more & 1 and own < never and _is_sliver(squares, block):  # a whole square joins its period
        return _gather(graph, squares, work, block, later, own, more >> 20 | 255), own
    if own == never * later:
        return 0, own
    t = _target(graph, squares, work, block, later, bits >> 12)
    return _gather(graph, squares, work, block, later, t, more >> 20), min(own, t)
