"""Two periods in a row, laid out so that blocks can cross between them quickly.

The routing is frozen at given prices: each block keeps its best destination in each scenario, so
the routing rows become rows like the mining ones. What is lost by freezing is returned as `give`:
how far a row's total would move, by rerouting, for each unit of its price. A block that two
destinations value within `blur` of each other is split between them, which keeps that finite.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.mine.precedence import Precedence
from pithedge.problem import Chances
from pithedge.solvers.routing.simplex import Flows, net_worth, sent


class Whole(NamedTuple):
    """A problem, with all its scenarios at hand."""

    value: np.ndarray
    usage: np.ndarray
    flows: Flows
    chances: Chances


class Pair(NamedTuple):
    """Arrays by the pair's own blocks. Rows are the early period's, then the late period's.

    A period's rows are its mining rows, then each scenario's routing rows.
    """

    blocks: np.ndarray  # ids in the problem
    early: np.ndarray
    start: np.ndarray  # (2 × block + 1,) into `neighbours`: predecessors, then successors
    neighbours: np.ndarray
    blockers: np.ndarray  # neighbours that must cross before the block can
    gain: np.ndarray  # from being early and not late, before the rows are paid for
    change: np.ndarray  # (block, row) likewise
    totals: np.ndarray  # (row,)
    give: np.ndarray  # (row,)
    chances: Chances  # of both periods, as if they were one


def pair_at(
    model: Whole,
    graphs: tuple[Precedence, Precedence],
    period: np.ndarray,
    t: int,
    prices: np.ndarray,
    blur: np.ndarray,
) -> Pair:
    """Periods t and t + 1. `graphs` are predecessors and successors; `prices` is (2, row)."""
    blocks = np.flatnonzero((period == t) | (period == t + 1))
    early = period[blocks] == t
    up, down = ((graph.start, graph.stop, graph.offsets) for graph in graphs)
    rows = prices.size
    start, neighbours, blockers = _local_graph(blocks, early, up, down)
    pair = Pair(
        blocks,
        early,
        start,
        neighbours,
        blockers,
        gain=np.zeros(len(blocks)),
        change=np.zeros((len(blocks), rows)),
        totals=np.zeros(rows),
        give=np.zeros(rows),
        chances=_both(model.chances, t, rows // 2),
    )
    scratch = np.empty(model.flows.worth.shape[1])
    for side in range(min(2, len(model.value) - t)):
        _add_period(pair, model, t + side, side, prices[side], blur[side], scratch)
    return pair


def frozen_period(
    model: Whole, period: np.ndarray, t: int, prices: np.ndarray, blur: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gain and the change that each block would make in period t, and that period's `give`."""
    blocks, rows, none = len(period), len(prices), np.empty(0, np.uint32)
    pair = Pair(
        *(np.arange(blocks), period == t, none, none, none),
        *(np.zeros(blocks), np.zeros((blocks, rows)), np.zeros(rows), np.zeros(rows)),
        _both(model.chances, t, rows),
    )
    _add_period(pair, model, t, 0, prices, blur, np.empty(model.flows.worth.shape[1]))
    return pair.gain, pair.change, pair.give


def _both(chances: Chances, t: int, width: int) -> Chances:
    kept = chances.kept[t : t + 2]
    rows = (chances.rows + width * np.arange(len(kept))[:, None]).ravel()
    return chances._replace(rows=rows, kept=kept.reshape(1, len(rows), kept.shape[2]))


Graph = tuple[np.ndarray, np.ndarray, np.ndarray]


@njit(cache=True, nogil=True)
def _local_graph(
    blocks: np.ndarray, early: np.ndarray, up: Graph, down: Graph
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    number, room = np.zeros(len(up[0]), np.uint32), 1  # from 1, and 0 outside the pair
    for i, block in enumerate(blocks):
        number[block] = i + 1
        room += up[1][block] - up[0][block] + down[1][block] - down[0][block]
    start, neighbours = np.zeros(2 * len(blocks) + 1, np.uint32), np.empty(room, np.uint32)
    blockers, count = np.zeros(len(blocks), np.uint32), 0
    for i, block in enumerate(blocks):
        for side, (first, last, offsets) in enumerate((up, down)):
            for arc in range(np.uint32(first[block]), np.uint32(last[block])):
                other = number[np.uint32(block + offsets[arc])]
                neighbours[np.uint32(count)] = other - 1
                count += other > 0
            start[2 * i + side + 1] = count
        behind = 2 * i + early[i]
        for arc in range(start[behind], start[behind + 1]):
            blockers[i] += early[neighbours[arc]] == early[i]
    return start, neighbours, blockers


@njit(cache=True, nogil=True, _nrt=False)
def _add_period(
    pair: Pair,
    model: Whole,
    t: int,
    side: int,
    prices: np.ndarray,
    blur: float,
    net: np.ndarray,
) -> None:
    """`prices` are those of the expected value: a routing row's includes its probability."""
    flows, sign, first = model.flows, 1 - 2 * side, side * len(prices)
    mining, rows = model.usage.shape[2], flows.coefficient.shape[1]
    for i, block in enumerate(pair.blocks):
        pair.gain[i] += sign * model.value[t, block]
        for row in range(mining):
            pair.change[i, first + row] = sign * model.usage[t % len(model.usage), block, row]
    for s, probability in enumerate(flows.probability):
        own = mining + s * rows
        net_worth(flows, t, prices[own : own + rows], net, 1 / probability)
        for i, block in enumerate(pair.blocks):
            best, second, lead = _two_best(flows, s, block, net)
            spill, present = max(0.5 - 0.5 * lead / blur, 0.0), pair.early[i] != side
            earned = sent(flows, s, block, best, flows.worth[t])
            if spill:
                earned += spill * (sent(flows, s, block, second, flows.worth[t]) - earned)
            pair.gain[i] += sign * probability * earned
            for row in range(rows):
                used = sent(flows, s, block, best, flows.coefficient[t, row])
                if spill:
                    step = sent(flows, s, block, second, flows.coefficient[t, row]) - used
                    used += spill * step
                    pair.give[first + own + row] += present * step**2 / (2 * blur * probability)
                pair.change[i, first + own + row] = sign * used
    for i in range(len(pair.blocks)):
        if pair.early[i] != side:
            for row in range(first, first + len(prices)):
                pair.totals[row] += sign * pair.change[i, row]


@njit(cache=True, _nrt=False, forceinline=True)
def _two_best(flows: Flows, s: int, block: int, net: np.ndarray) -> tuple[int, int, float]:
    """The two best destinations, and the lead of the first."""
    best, second, most, next_most = 0, 0, -np.inf, -np.inf
    for destination in range(flows.allowed.shape[2]):
        if flows.allowed[s, block, destination]:
            earned = sent(flows, s, block, destination, net)
            if earned >= most:
                best, second, most, next_most = destination, best, earned, most
            elif earned > next_most:
                second, next_most = destination, earned
    return best, second, most - next_most
