"""The best pit within a capacity, by branch and bound on closures.

Pricing the capacity gives a bound, reached by a mix of a pit that fits and one that does not. A
branch then mines a block that only the larger holds, with its cone, or leaves it with all below it.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.mine.precedence import Precedence
from pithedge.solvers.closure.pseudoflow import ClosureSolver

CANDIDATES = 24  # blocks looked at for each branching
MOST_VISITS = 1e8  # of blocks, in weighing all the cones


class Pit(NamedTuple):
    blocks: np.ndarray  # a mask
    value: float
    weight: float


class Branch(NamedTuple):
    urgency: float  # minus its bound
    number: int
    fixed: np.ndarray  # (2, block) packed masks of the blocks mined and the blocks left
    price: float
    block: int  # to branch on


class Knapsack:
    """`best` is the best pit so far, and no pit within the capacity is worth more than `bound`."""

    def __init__(
        self,
        graphs: tuple[Precedence, Precedence],
        value: np.ndarray,
        weight: np.ndarray,
        capacity: float,
        barred: np.ndarray,
        price: float,
    ) -> None:
        """`graphs` are predecessors and successors. `barred` masks blocks that can be in no such
        pit, with all their successors. `price` is a guess at that of a unit of weight.
        """
        self._graphs, self._value, self._weight, self._capacity = graphs, value, weight, capacity
        self._closures = ClosureSolver(graphs[0])
        self._open: list[Branch] = []
        self.closures = 0
        self.best = self._pit(np.zeros_like(barred))
        self._bound_branch(self.best.blocks, barred, price, np.inf)

    @property
    def bound(self) -> float:
        return max(-self._open[0].urgency, self.best.value) if self._open else self.best.value

    @property
    def gap(self) -> float:
        return self.bound - self.best.value

    def branch(self, times: int) -> None:
        above, below = self._graphs
        for _ in range(times):
            if not self.gap:
                return
            urgency, _, fixed, price, block = heapq.heappop(self._open)
            mined, left = np.unpackbits(fixed, axis=1, count=len(self._value)).view(bool)
            tip = np.arange(len(mined)) == block
            self._bound_branch(mined | above.cone(tip), left, price, -urgency)
            self._bound_branch(mined, left | below.cone(tip), price, -urgency)

    def _pit(self, blocks: np.ndarray) -> Pit:
        return Pit(blocks, self._value.sum(where=blocks), self._weight.sum(where=blocks))

    def _bound_branch(
        self, mined: np.ndarray, left: np.ndarray, price: float, bound: float
    ) -> None:
        """Find the price that gives the least bound, by cutting planes, and queue the branch."""
        small, large, free = self._pit(mined), None, ~(mined | left)
        if small.weight > self._capacity:
            return
        for attempt in range(30):
            self.closures += 1
            closure = self._closures.solve((self._value - price * self._weight) * free)
            pit = self._pit(mined | closure)
            bound = min(bound, pit.value + price * (self._capacity - pit.weight))
            if pit.weight > self._capacity:
                large = pit
            else:
                small, self.best = pit, max(self.best, pit, key=lambda own: own.value)
            if bound <= self.best.value:
                return
            if large is None:
                price *= max(1 - 0.03 * 3**attempt, 0)
                continue
            price = max((large.value - small.value) / (large.weight - small.weight), 0)
            mixed = small.value + price * (self._capacity - small.weight)
            if bound - mixed <= 0.02 * (bound - self.best.value):
                break
        assert large is not None  # at a price of zero, a pit that fits meets its own bound
        block = self._most_telling(small, large, price, bound - self.best.value)
        fixed = np.packbits([mined, left], axis=1)
        heapq.heappush(self._open, Branch(-bound, self.closures, fixed, price, block))

    def _most_telling(self, small: Pit, large: Pit, price: float, gap: float) -> int:
        """The block whose two branches both seem to lower the bound most."""
        disputed = large.blocks & ~small.blocks
        candidates = np.random.default_rng(self.closures).permutation(np.flatnonzero(disputed))
        candidates, spread = candidates[:CANDIDATES], large.weight - small.weight
        amounts = np.column_stack([self._value - price * self._weight, self._weight / spread])
        (cost, above), (prize, below) = (
            _cone_sums(graph.start, graph.stop, graph.offsets, disputed, amounts, candidates).T
            for graph in self._graphs
        )
        level = (self._capacity - small.weight) / spread
        if_mined = -cost * (1 - level) / np.maximum(1 - above, 1e-3)
        if_left = prize * level / np.maximum(1 - below, 1e-3)
        score = if_mined.clip(1e-6 * gap, gap) * if_left.clip(1e-6 * gap, gap)
        return int(candidates[np.argmax(score)])


def cone_weights(precedence: Precedence, depth: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(block, row) the weight of each cone. In a large mine, the deep blocks are left at 0."""
    cones, visits = np.zeros_like(weights), 0.0
    everywhere = np.ones(len(precedence), dtype=bool)
    counted = np.column_stack([weights, np.ones(len(weights))])
    for level in range(depth.max() + 1):
        layer = np.flatnonzero(depth == level)
        graph = precedence.start, precedence.stop, precedence.offsets
        sums = _cone_sums(*graph, everywhere, counted, layer)
        cones[layer], visits = sums[:, :-1], visits + sums[:, -1].sum()
        if visits > MOST_VISITS:
            break
    return cones


@njit(cache=True, nogil=True)
def _cone_sums(
    start: np.ndarray,
    stop: np.ndarray,
    offsets: np.ndarray,
    within: np.ndarray,
    amounts: np.ndarray,
    tips: np.ndarray,
) -> np.ndarray:
    """(tip, column) sums of (block, column) amounts over each tip's cone within a mask."""
    sums, unseen = np.zeros((len(tips), amounts.shape[1])), within.copy()
    cone = np.empty(len(start) + 1, np.uint32)
    for i, tip in enumerate(tips):
        cone[0], unseen[tip], done, size = tip, False, 0, 1
        while done < size:
            block = cone[done]
            done += 1
            for arc in range(np.uint32(start[block]), np.uint32(stop[block])):
                other = np.uint32(block + offsets[arc])
                if unseen[other]:
                    cone[size], unseen[other] = other, False
                    size += 1
        for member in range(size):
            unseen[cone[member]] = True
            for column in range(amounts.shape[1]):
                sums[i, column] += amounts[cone[member], column]
    return sums
