"""A deposit as a network, and what a chain through it is worth (Posaner 1974, §3.2).

Eq. 85 is a fold from the last block to the first: a block and all that follows it are worth
`worth + decay × (what follows)` at the moment the dredge enters the block.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import sparse
from scipy.sparse import csgraph
from scipy.special import exprel

from pithedge.errors import InputError
from pithedge.operations.dredging.deposit import Deposit, Dredge
from pithedge.operations.grid import blocks_beside

SIDES = np.array([(0, -1), (1, 0), (0, 1), (-1, 0)])  # north, east, south, west


class Network(NamedTuple):
    neighbours: np.ndarray  # (block, 4) in the order of SIDES, or -1
    start: int
    is_end: np.ndarray  # (block,)
    worth: np.ndarray  # (block,) its profit, discounted to when the dredge enters it
    decay: np.ndarray  # (block,) the discount factor over the time it takes
    reach: np.ndarray  # (block, any) what pays to doze into it, richest first, then -1
    dozed_worth: np.ndarray  # (block,) as `worth` and `decay`, of the upper level alone
    dozed_decay: np.ndarray  # (block,)

    def valued(self, worth: np.ndarray, decay: np.ndarray) -> "Network":
        """The same links with other values, and no dozing."""
        return self._replace(worth=worth, decay=decay, reach=np.empty((len(worth), 0), np.int64))


def network(deposit: Deposit, dredge: Dredge) -> Network:
    """If no end can be reached, the ends are the nearest blocks to it that can."""
    neighbours = blocks_beside(deposit.cells, SIDES)
    start = dredge.first_block(deposit)
    _, part = csgraph.connected_components(links(neighbours))
    short = np.where(part == part[start], dredge.steps_to_end(deposit), np.inf)
    upper_profit, upper_tonnes = dozed_profit(deposit, dredge)
    worth, decay = discounted(profit(deposit, dredge), deposit.tonnes, dredge)
    return Network(
        neighbours,
        start,
        short == short.min(),
        worth,
        decay,
        _reach(deposit, dredge),
        *discounted(upper_profit, upper_tonnes, dredge),
    )


def profit(deposit: Deposit, dredge: Dredge) -> np.ndarray:
    """(block,) from dredging, undiscounted."""
    return deposit.tonnes * (dredge.revenue * deposit.grade - dredge.cost)


def dozed_profit(deposit: Deposit, dredge: Dredge) -> tuple[np.ndarray, np.ndarray]:
    """(block,) profit and tonnes from dozing. Both are 0 where there are no dozers."""
    if dredge.dozing is None:
        return np.zeros(len(deposit)), np.zeros(len(deposit))
    if deposit.upper_tonnes is None or deposit.upper_grade is None:
        raise InputError("dozing needs the tonnes and grade above the water table of each block")
    margin = dredge.revenue * deposit.upper_grade - dredge.cost - dredge.dozing.cost
    return deposit.upper_tonnes * margin, deposit.upper_tonnes


def discounted(
    profits: np.ndarray, tonnes: np.ndarray, dredge: Dredge
) -> tuple[np.ndarray, np.ndarray]:
    """The worth and decay of profits that come in evenly while their tonnes are dredged."""
    exponent = -np.log1p(dredge.discount_rate) * tonnes / dredge.rate
    return profits * exprel(exponent), np.exp(exponent)


def links(neighbours: np.ndarray, length: np.ndarray | None = None) -> sparse.csr_array:
    """The links as a matrix. Each has the `length` of the block that it enters, or 1."""
    tail, side = np.nonzero(neighbours >= 0)
    head = neighbours[tail, side]
    lengths = np.ones(len(head)) if length is None else length[head]
    indices = (tail.astype(np.int32), head.astype(np.int32))
    return sparse.csr_array((lengths, indices), shape=(len(neighbours),) * 2)


def _reach(deposit: Deposit, dredge: Dredge) -> np.ndarray:
    if dredge.dozing is None:
        return np.empty((len(deposit), 0), dtype=np.int64)
    push = dredge.dozing.push * (1 + 1e-9)
    east, north = np.minimum(push // np.array(deposit.block_size), deposit.cells.max(axis=0))
    offsets = np.mgrid[-east : east + 1, -north : north + 1].reshape(2, -1).T.astype(np.int64)
    near = blocks_beside(
        deposit.cells, offsets[np.hypot(*(offsets * deposit.block_size).T) <= push]
    )
    profits, tonnes = dozed_profit(deposit, dredge)
    margin = np.divide(profits, tonnes, out=np.zeros(len(deposit)), where=tonnes > 0)
    near[(margin[near] <= 0) | (near == np.arange(len(deposit))[:, None])] = -1
    order = np.argsort(np.where(near < 0, 0, -margin[near]), axis=1, kind="stable")
    width = (near >= 0).sum(axis=1).max()
    return np.ascontiguousarray(np.take_along_axis(near, order, axis=1)[:, :width])


@njit(cache=True)
def feed_order(net: Network, path: np.ndarray, taken: np.ndarray, feed: np.ndarray) -> int:
    """Fill `feed` with the path's blocks, each followed by `~block` for what may be dozed into it.

    `taken` is scratch space, a flag for each block. Returns the length of the feed.
    """
    taken[:] = False
    for block in path:
        taken[block] = True
    count = 0
    for block in path:
        feed[count] = block
        count += 1
        for index in range(net.reach.shape[1]):
            near = net.reach[block, index]
            if near < 0:
                break
            if not taken[near]:
                taken[near] = True
                feed[count] = ~near
                count += 1
    return count


@njit(cache=True)
def present_value(net: Network, path: np.ndarray, taken: np.ndarray, feed: np.ndarray) -> float:
    """Eq. 85, dozing only what pays for the delay it causes. Leaves the feed's blocks `taken`."""
    value = 0.0
    for index in range(feed_order(net, path, taken, feed) - 1, -1, -1):
        block = feed[index]
        if block >= 0:
            value = net.worth[block] + net.decay[block] * value
        else:
            dozed = net.dozed_worth[~block] + net.dozed_decay[~block] * value
            taken[~block] = dozed > value
            value = max(value, dozed)
    return value


def feed_of(net: Network, path: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The blocks in the order they are treated, which of them are dozed, and their value."""
    taken, feed = np.empty(len(net.worth), dtype=bool), np.empty(len(net.worth), dtype=np.int64)
    feed = feed[: feed_order(net, path, taken, feed)]
    value = present_value(net, path, taken, feed)
    blocks = np.where(feed < 0, ~feed, feed)
    return blocks[taken[blocks]], (feed < 0)[taken[blocks]], value
