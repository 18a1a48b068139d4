"""A beam search over the whole horizon.

Partial plans are sorted into slots of time, and the best few in each slot are extended by one
interval, under several moves and several aims for the flows. A plan's score is its cost so far plus
the relaxation's estimate of the cost to come, so lean ore or a full stockpile counts in its favour.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.operations.moves.blend import (
    System,
    Workspace,
    best_flows,
    rate_of,
    run_interval,
    set_face,
)
from pithedge.operations.moves.bound import Prices
from pithedge.operations.moves.choice import cheapest_moves, move_cost

_MOVES = 6
_STOCK_LEVELS = 4  # plans through the same blocks are rivals if their stocks are in the same level

# CREDIT is how far the relaxation's estimate of the cost to come has fallen, stocks aside.
NOW, WEEKS, COST, IDLE, SCORE, CREDIT = range(6)


class Steering(NamedTuple):
    """How one pass values what the relaxation does not see."""

    prices: Prices
    worth: np.ndarray  # (block,) of a tonne, by those prices
    idle_price: float  # of each tonne of the mill's capacity that goes unused
    most_idle: float  # tonnes over the horizon
    stock_price: np.ndarray  # (pile,) of a tonne kept as a buffer
    keys: np.ndarray  # (block,) random, for hashing
    usual_idle: float  # tonnes over the horizon, against which a partial plan's are held
    closing: np.ndarray  # (pile,) the least tonnes at the end
    closing_price: float  # of a tonne short of those, which comes in
    closing_share: float  # over this last share of the horizon


class Beam(NamedTuple):
    """Arrays by node. Slot s has the nodes from s × width on. The last node is the best plan."""

    parent: np.ndarray
    blocks: np.ndarray  # (node, machine)
    flows: np.ndarray  # (node, flow)
    stock: np.ndarray  # (node, 2, pile)
    figures: np.ndarray  # (node, figure), by the indices above. An empty node's score is infinite.
    route: np.ndarray  # a hash of the blocks entered
    key: np.ndarray  # and of those with the present blocks and stocks


def empty_beam(system: System, slots: int, width: int) -> Beam:
    nodes, machines = slots * width + 1, len(system.start)
    figures = np.zeros((nodes, 6))
    figures[1:, SCORE] = np.inf
    return Beam(
        np.full(nodes, -1),
        np.tile(system.start, (nodes, 1)),
        np.zeros((nodes, 3 * machines + 2)),
        np.tile(system.stock, (nodes, 1, 1)),
        figures,
        np.zeros(nodes, np.int64),
        np.zeros(nodes, np.int64),
    )


@njit(cache=True, _nrt=False)
def _ore_price(system: System, prices: Prices, grade: float) -> float:
    lowest, highest = system.window
    return prices.feed + prices.lean * (highest - grade) + prices.rich * (grade - lowest)


@njit(cache=True, _nrt=False)
def _closing_price(system: System, steering: Steering, now: float) -> float:
    to_go = 1 - now / system.weeks
    return steering.closing_price * max(1 - to_go / steering.closing_share, 0.0)


@njit(cache=True, _nrt=False)
def _set_aims(
    system: System,
    steering: Steering,
    now: float,
    blocks: np.ndarray,
    stock: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Follow the score; fill the mill, sparing costly machines; and do that but build stocks."""
    machines, feed = len(blocks), steering.prices.feed + steering.idle_price
    late = _closing_price(system, steering, now)
    for aim in range(3):
        push, spare, hoard = ((0.0, 0.0, 1.0), (20.0, 1.0, 1.0), (20.0, 0.3, 4.0))[aim]
        for machine in range(machines):
            block = blocks[machine]
            cost = max(steering.worth[block], 0.0) * (1 - spare)
            cost += spare * system.entry_cost[block] / max(system.tonnes[block], system.remnant)
            gains[aim, 3 * machine] = feed + push * steering.idle_price - cost
            for pile in range(2):
                held = _ore_price(system, steering.prices, system.grade[block])
                held += hoard * (steering.stock_price[pile] + late * (steering.closing[pile] > 0))
                gains[aim, 3 * machine + 1 + pile] = held - system.flow_cost[-1] - cost
        for pile in range(2):
            held = _ore_price(system, steering.prices, stock[1, pile])
            held += hoard * (steering.stock_price[pile] + late * (steering.closing[pile] > 0))
            held -= system.flow_cost[-1]
            gains[aim, 3 * machines + pile] = feed + push * steering.idle_price - held
        for flow in range(gains.shape[1]):
            gains[aim, flow] = (gains[aim, flow] - system.flow_cost[flow]) / steering.idle_price


@njit(cache=True, _nrt=False)
def _rent(system: System, steering: Steering, block: int, tonnes: float, occupied: bool) -> float:
    """What the ore left in a block will save, by the relaxation's prices."""
    if tonnes < system.remnant:
        return 0.0
    return max(steering.worth[block] * tonnes - (not occupied) * system.entry_cost[block], 0.0)


@njit(cache=True, _nrt=False)
def _place(beam: Beam, first: int, last: int, key: int, score: float) -> int:
    """The node in `first:last` that a newcomer displaces: its rival, else the worst, or -1."""
    worst = first
    for node in range(first, last):
        if beam.key[node] == key:
            worst = node
            break
        if beam.figures[node, SCORE] > beam.figures[worst, SCORE]:
            worst = node
    return worst if score < beam.figures[worst, SCORE] else -1


@njit(cache=True)
def _offer(
    system: System,
    steering: Steering,
    beam: Beam,
    width: int,
    parent: int,
    left: np.ndarray,
    blocks: np.ndarray,
    faces: np.ndarray,
    flows: np.ndarray,
) -> None:
    """Add the plan that follows `parent` with these blocks and flows, if it is good enough."""
    now, _, cost, idle, _, credit = beam.figures[parent]
    stock, route, key = beam.stock[parent].copy(), beam.route[parent], 0
    weeks = run_interval(faces, flows, system.weeks - now, stock)
    milled = flows[-1] + flows[-2]
    for machine, block in enumerate(blocks):
        origin = beam.blocks[parent, machine]
        cost += move_cost(system, left, origin, block)
        milled += flows[3 * machine]
        if block != origin:
            route += steering.keys[block]
            credit += _rent(system, steering, origin, left[origin], False)
            credit -= _rent(system, steering, origin, left[origin], True)
        credit -= _rent(system, steering, block, left[block], block == origin)
        credit += _rent(
            system, steering, block, left[block] - weeks * rate_of(flows, machine), True
        )
        price = steering.prices.time[machine]
        credit -= weeks * price * system.rates[machine, int(price > 0)]
        key += steering.keys[block] >> 7
    unused = weeks * max(system.mill_rate[1] - milled, 0.0)
    now, idle, cost = now + weeks, idle + unused, cost + unused * system.best_profit
    for flow in range(len(flows)):
        cost += weeks * flows[flow] * system.flow_cost[flow]
    due = system.mill_rate[1] - steering.usual_idle / system.weeks
    credit += weeks * (milled - due) * steering.prices.feed
    short = max(steering.closing[0] - stock[0, 0], 0) + max(steering.closing[1] - stock[0, 1], 0)
    # Missing the mill's target, or the closing stocks, outweighs any saving.
    score = cost + 1e4 * steering.idle_price * max(idle - steering.most_idle, 0.0)
    nodes = len(beam.parent) - 1
    if now >= system.weeks * (1 - 1e-9):
        score += steering.idle_price * (1e-6 * idle + 1e4 * short)
        node = _place(beam, nodes, nodes + 1, 0, score)
    else:
        score += steering.idle_price * (idle - steering.usual_idle * now / system.weeks) - credit
        score += _closing_price(system, steering, now) * short
        for pile in range(2):
            price = _ore_price(system, steering.prices, stock[1, pile]) - system.flow_cost[-1]
            fade = min(10 * (1 - now / system.weeks), 1.0)  # a buffer is of no use at the end
            score -= stock[0, pile] * (price + fade * steering.stock_price[pile])
            level = int(_STOCK_LEVELS * stock[0, pile] / (1.001 * system.capacity[pile] + 1))
            key = key * _STOCK_LEVELS + level
        slot = max(int(now / system.weeks * (nodes // width) / 2), parent // width + 1)
        if slot * width >= nodes:
            return
        node = _place(beam, slot * width, (slot + 1) * width, key + route, score)
    if node >= 0:
        beam.parent[node], beam.route[node], beam.key[node] = parent, route, key + route
        beam.figures[node] = now, weeks, cost, idle, score, credit
        beam.blocks[node], beam.flows[node], beam.stock[node] = blocks, flows, stock


@njit(cache=True)
def sweep(system: System, steering: Steering, beam: Beam, width: int, work: Workspace) -> None:
    """Extend every node in turn. The first half of the slots span the horizon.

    The rest are for plans of many short intervals, as a child goes in a later slot than its parent.
    """
    machines = len(system.start)
    faces, gains = np.empty((machines, 6)), np.empty((3, 3 * machines + 2))
    for parent in range(len(beam.parent) - 1):
        if beam.figures[parent, SCORE] == np.inf:
            continue
        left, node = system.tonnes.copy(), parent
        while node > 0:
            for machine in range(machines):
                mined = beam.figures[node, WEEKS] * rate_of(beam.flows[node], machine)
                left[beam.blocks[node, machine]] -= mined
            node = beam.parent[node]
        at, stock = beam.blocks[parent], beam.stock[parent]
        for blocks in cheapest_moves(system, left, at, stock, steering.worth, _MOVES, work):
            for machine in range(machines):
                set_face(system, left, blocks[machine], faces, machine)
            _set_aims(system, steering, beam.figures[parent, NOW], blocks, stock, gains)
            for flows in best_flows(system, faces, stock, gains, work):
                _offer(system, steering, beam, width, parent, left, blocks, faces, flows)
