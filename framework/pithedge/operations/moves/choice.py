"""The cheapest moves after which the mill can be fed (Posaner 1974, eq. 44).

The thesis tries every combination of blocks, which suits two machines. Here machines choose in
turn, cheapest combination first, and a partial choice is dropped if no later ones could rescue it.
"""

import heapq

import numpy as np
from numba import njit

from pithedge.operations.moves.blend import (
    FEWEST,
    LEANEST,
    System,
    Workspace,
    can_blend,
    set_face,
)

_MOST_TRIES = 200_000


@njit(cache=True, _nrt=False)
def opens_face(system: System, left: np.ndarray, block: int) -> bool:
    enclosed = left[block] == system.tonnes[block] and not system.exposed[block]
    for side in range(4):
        near = system.neighbours[block, side]
        enclosed = enclosed and (near < 0 or left[near] >= system.remnant)
    return enclosed


@njit(cache=True, _nrt=False)
def move_cost(system: System, left: np.ndarray, origin: int, block: int) -> float:
    cells = system.cells
    distance = abs(cells[block, 0] - cells[origin, 0]) + abs(cells[block, 1] - cells[origin, 1])
    new_face = opens_face(system, left, block)
    return distance * system.entry_cost[block] + new_face * system.new_face_cost


@njit(cache=True)
def _options(
    system: System, left: np.ndarray, at: np.ndarray, worth: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each machine's blocks by rising price, with those prices, and the faces that span them."""
    blocks, prices = system.areas.copy(), np.full(len(system.areas), np.inf)
    spans, face = np.empty((len(at), 6)), np.empty((1, 6))
    for machine in range(len(at)):
        first, last = system.area_starts[machine : machine + 2]
        found = False
        for index in range(first, last):
            block = blocks[index]
            if left[block] >= system.remnant:
                repaid = min(max(worth[block] * left[block], 0.0), system.entry_cost[block])
                prices[index] = move_cost(system, left, at[machine], block) - repaid
                set_face(system, left, block, face, 0)
                for column in range(6):
                    span, value = spans[machine, column], face[0, column]
                    if not found or (value < span) == (column in (LEANEST, FEWEST)):
                        spans[machine, column] = value
                found = True
        if not found:  # it stands idle, which only a least rate of 0 allows
            blocks[first], prices[first] = at[machine], 0.0
            set_face(system, left, at[machine], spans, machine)
        order = first + np.argsort(prices[first:last], kind="mergesort")
        blocks[first:last], prices[first:last] = blocks[order], prices[order]
    return blocks, prices, spans


@njit(cache=True)
def cheapest_moves(
    system: System,
    left: np.ndarray,
    at: np.ndarray,
    stock: np.ndarray,
    worth: np.ndarray,
    count: int,
    work: Workspace,
) -> np.ndarray:
    """(up to `count`, machine) the next blocks for machines that stand `at` these.

    A block's price is the cost of the move, less the part of one step into it that its (block,)
    `worth` a tonne repays. Where too many combinations fail, the result is any that works.
    """
    blocks, prices, spans = _options(system, left, at, worth)
    machines, starts = len(at), system.area_starts
    moves, faces, found = np.empty((count, machines), np.int64), spans.copy(), 0
    for haste in (0.0, 1e12):
        # A choice is an index into `blocks`, and the choice made by the machine before.
        choices = [(starts[0], -1)]
        queue = [(0.0, 0, 0)]  # price above the least possible, −machine, choice
        while queue and len(choices) < (_MOST_TRIES if not found else 100 * count * machines):
            price, machine, choice = heapq.heappop(queue)
            machine = -machine
            index, earlier = choices[choice]
            if index + 1 < starts[machine + 1] and prices[index + 1] < np.inf:
                choices.append((index + 1, earlier))
                step = prices[index + 1] - prices[index]
                heapq.heappush(queue, (price + step, -machine, len(choices) - 1))
            faces[:], link = spans, choice
            for chooser in range(machine, -1, -1):
                index, link = choices[link]
                moves[found, chooser] = blocks[index]
                set_face(system, left, blocks[index], faces, chooser)
            if not can_blend(system, faces, stock, work):
                continue
            if machine + 1 < machines:
                choices.append((starts[machine + 1], choice))
                heapq.heappush(queue, (price - haste, -machine - 1, len(choices) - 1))
                continue
            found += 1
            if found == count:
                break
        if found or not queue:
            break
    return moves[:found]
