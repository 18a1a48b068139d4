"""A Metropolis walk of the surface between two periods.

A move takes across one block that nothing holds back, or swaps two, or takes a small cone.
`movable[:count]` always lists exactly the blocks without blockers, so no move breaks a slope.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.problem import Chances
from pithedge.solvers.search.pair import Pair

LARGEST_CONE = 12
SAMPLES = 256  # of the totals, for their mean
LUCK = -np.log((np.arange(4096) + 0.5) / 4096)  # quantiles of the exponential distribution


class Penalty(NamedTuple):
    """(row,) arrays of a convex cost on the totals, whose slope is `price_at`.

    It is the exact price of a miss where the stiffness is infinite, a constant price where it is
    zero, and an augmented Lagrangian between the two.
    """

    lower: np.ndarray
    upper: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    centre: np.ndarray
    stiffness: np.ndarray
    softness: np.ndarray  # 1 / stiffness

    def price_at(self, totals: np.ndarray) -> np.ndarray:
        over = self.centre + self.stiffness * (totals - self.upper)
        under = self.centre + self.stiffness * (totals - self.lower)
        return np.minimum(np.maximum(over, 0), self.highest) + np.maximum(
            np.minimum(under, 0), self.lowest
        )


class Mix(NamedTuple):
    """The shares of the moves that are not those of a single block."""

    swaps: float
    cones: float


class Walker(NamedTuple):
    movable: np.ndarray
    place: np.ndarray  # (block,) in `movable`
    move: np.ndarray  # the blocks of the move in hand, each after those that hold it back
    trial: np.ndarray  # (row,) the totals after it
    priced_gain: np.ndarray  # (block,) of crossing, at the penalty's centre
    best: np.ndarray  # (block,) `early` in the state that the judge likes best
    mean: np.ndarray  # (row,)


def walk(
    pair: Pair,
    penalty: Penalty,
    temperature: float,
    moves: int,
    seed: int,
    sizes: np.ndarray,
    mix: Mix,
    judge: Penalty | None = None,
    record: np.ndarray | None = None,
) -> np.ndarray:
    """Move the pair on, and give the mean of its totals on the way.

    `sizes` is one block's usual use of each row. With a `judge`, `record` holds the best state so
    far by that penalty, and is updated.
    """
    blocks, rows = pair.change.shape
    walker = Walker(
        movable=np.empty(blocks + 1, np.uint32),
        place=np.empty(blocks, np.uint32),
        move=np.empty(2 * LARGEST_CONE + 2, np.uint32),
        trial=np.empty(rows),
        priced_gain=np.empty(blocks),
        best=pair.early if record is None else record,
        mean=np.zeros(rows),
    )
    swaps, cones = int(1024 * mix.swaps), int(1024 * sum(mix))
    judged = judge is not None
    _walk(
        pair,
        walker,
        penalty,
        judge or penalty,
        judged,
        sizes,
        temperature,
        moves,
        swaps,
        cones,
        seed,
        LUCK,
    )
    return walker.mean


@njit(cache=True, _nrt=False, fastmath=True, forceinline=True)
def _cost(penalty: Penalty, totals: np.ndarray, sizes: np.ndarray) -> tuple[float, float]:
    """The penalty, and about the most by which its slope changes a block's priced gain."""
    cost = drift = 0.0
    for row in range(len(totals)):
        over, under = totals[row] - penalty.upper[row], totals[row] - penalty.lower[row]
        centre, stiffness = penalty.centre[row], penalty.stiffness[row]
        high = min(max(centre + stiffness * over, 0.0), penalty.highest[row])
        low = max(min(centre + stiffness * under, 0.0), penalty.lowest[row])
        shift = high + low - centre
        cost += high * over + low * under - 0.5 * shift * shift * penalty.softness[row]
        drift += abs(shift) * sizes[row]
    return cost, drift


@njit(cache=True, _nrt=False, fastmath=True, forceinline=True)
def set_levels(chances: Chances, totals: np.ndarray) -> None:
    """Make the total of each chance row its level."""
    count = chances.kept.shape[2]
    for chance in range(len(chances.rows)):
        row, mean, squares, least = np.uint32(chances.rows[chance]), 0.0, 0.0, 1e300
        if chances.normal:
            for s in range(count):
                mean += totals[np.uint64(row + 1 + s)] / count
            for s in range(count):
                squares += (totals[np.uint64(row + 1 + s)] - mean) ** 2
            least = mean - chances.deviations * np.sqrt(squares / (count - 1))
        else:
            for s in range(count):
                if chances.kept[0, chance, s]:
                    least = min(least, totals[np.uint64(row + 1 + s)])
        totals[row] = least


@njit(cache=True, _nrt=False, forceinline=True)
def _cross(pair: Pair, walker: Walker, block: int, count: int) -> int:
    """Take a movable block across, and give the new number of movable blocks."""
    was_early = np.uint32(pair.early[block])
    behind, ahead = 2 * block + was_early, 2 * block + 1 - was_early
    blockers, movable, place = pair.blockers, walker.movable, walker.place
    for arc in range(pair.start[np.uint32(behind)], pair.start[np.uint32(behind + 1)]):
        other = pair.neighbours[arc]
        blockers[other] += 1
        if blockers[other] == 1:
            count -= 1
            last = movable[np.uint32(count)]
            movable[place[other]], place[last] = last, place[other]
    for arc in range(pair.start[np.uint32(ahead)], pair.start[np.uint32(ahead + 1)]):
        other = pair.neighbours[arc]
        blockers[other] -= 1
        if blockers[other] == 0:
            movable[np.uint32(count)], place[other] = other, count
            count += 1
    pair.early[block] = not was_early
    walker.priced_gain[block] = -walker.priced_gain[block]
    return count


@njit(cache=True, _nrt=False)
def _gather_cone(pair: Pair, walker: Walker, block: int, draw: int) -> int:
    """List a block that `block` holds back, after all that hold it back; or give 0 if too many."""
    early, move = pair.early[block], walker.move
    first, last = pair.start[2 * block + 1 - early], pair.start[2 * block + 2 - early]
    if first == last:
        return 0
    tip = pair.neighbours[first + draw % (last - first)]
    # A depth-first search: the list grows from the front of `move`, and the path from its back.
    size, top = 0, len(move) - 1
    move[top] = tip
    while top < len(move):
        node, listed, deeper = move[top], 0, -1
        if pair.blockers[node] >= LARGEST_CONE:
            return 0
        arc = pair.start[2 * node + early]
        while listed < pair.blockers[node] and deeper < 0:
            other = pair.neighbours[arc]
            arc += 1
            if pair.early[other] == early:
                listed, deeper = listed + 1, other
                for i in range(size):
                    if move[i] == other:
                        deeper = -1
        if deeper < 0:
            move[size] = node
            size, top = size + 1, top + 1
        elif size + len(move) - top == LARGEST_CONE:
            return 0
        else:
            top -= 1
            move[top] = deeper
    return size


@njit(cache=True, nogil=True, _nrt=False, fastmath=True)
def _walk(
    pair: Pair,
    walker: Walker,
    penalty: Penalty,
    judge: Penalty,
    judged: bool,
    sizes: np.ndarray,
    temperature: float,
    moves: int,
    swaps: int,
    cones: int,
    seed: int,
    luck: np.ndarray,
) -> None:
    totals, trial, move = pair.totals, walker.trial, walker.move
    count, ahead = 0, 0.0  # `ahead` is the gain of this state over the record
    for row in range(len(totals)):
        trial[row] = totals[row]
    for block in range(len(pair.gain)):
        priced, lag = pair.gain[block], np.int64(walker.best[block]) - np.int64(pair.early[block])
        ahead -= lag * priced
        for row in range(len(totals)):
            priced -= penalty.centre[row] * pair.change[block, row]
            trial[row] += lag * pair.change[block, row]
        walker.priced_gain[block] = -priced if pair.early[block] else priced
        if pair.blockers[block] == 0:
            walker.movable[count], walker.place[block] = block, count
            count += 1
    set_levels(pair.chances, trial)
    set_levels(pair.chances, totals)
    steadying = 0.0  # about the most that a block gains by narrowing the spread of a chance row
    for row in pair.chances.rows:
        steadying += 0.5 * abs(penalty.centre[row]) * sizes[row]
    record = -_cost(judge, trial, sizes)[0]
    cost, drift = _cost(penalty, totals, sizes)
    state = np.uint64(seed) | np.uint64(1)

    for _ in range(SAMPLES):
        for _ in range(moves // SAMPLES + 1 if count else 0):
            state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            bits = state ^ (state >> np.uint64(29))
            threshold = -temperature * luck[bits & np.uint64(4095)]
            kind = np.int64((bits >> np.uint64(12)) & np.uint64(1023))
            block = walker.movable[((bits >> np.uint64(40)) * np.uint64(count)) >> np.uint64(24)]
            move[0], size, hope = block, 1, walker.priced_gain[block] + drift
            if kind < cones:
                draw = (bits >> np.uint64(22)) & np.uint64(2**18 - 1)
                if kind < swaps:
                    move[1] = walker.movable[(draw * np.uint64(count)) >> np.uint64(18)]
                    size = 2 if pair.early[move[1]] != pair.early[block] else 0
                else:
                    size = _gather_cone(pair, walker, np.int64(block), np.int64(draw))
                hope = 0.0 if size else -1e300
                for i in range(size):
                    hope += walker.priced_gain[move[i]] + drift
            if hope + size * steadying < threshold:
                continue

            gain = 0.0
            for row in range(len(totals)):
                trial[row] = totals[row]
            for i in range(size):
                member = move[i]
                sign = -1.0 if pair.early[member] else 1.0
                gain += sign * pair.gain[member]
                for row in range(len(totals)):
                    trial[row] += sign * pair.change[member, row]
            set_levels(pair.chances, trial)
            new_cost, new_drift = _cost(penalty, trial, sizes)
            if gain - new_cost + cost < threshold or (kind < swaps and _touch(pair, move)):
                continue

            for i in range(size):
                count = _cross(pair, walker, move[i], count)
            for row in range(len(totals)):
                totals[row] = trial[row]
            cost, drift, ahead = new_cost, new_drift, ahead + gain
            if judged and ahead - _cost(judge, totals, sizes)[0] > record:
                record = ahead - _cost(judge, totals, sizes)[0]
                for member in range(len(pair.early)):
                    walker.best[member] = pair.early[member]
        for row in range(len(totals)):
            walker.mean[row] += totals[row] / SAMPLES


@njit(cache=True, _nrt=False, forceinline=True)
def _touch(pair: Pair, move: np.ndarray) -> bool:
    """Whether one of the first two blocks of the move requires the other."""
    found = False
    for arc in range(pair.start[2 * move[0]], pair.start[2 * move[0] + 2]):
        found |= pair.neighbours[arc] == move[1]
    return found
