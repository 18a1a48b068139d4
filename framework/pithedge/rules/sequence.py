"""Which blocks can be mined, and after which others, under the slopes and the terms together."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pithedge.errors import InputError
from pithedge.mine.mine import Mine
from pithedge.mine.precedence import Precedence
from pithedge.mine.terms import Order, Unavailable
from pithedge.rules.collected import Terms, terms_of


class Sequencing(NamedTuple):
    precedence: Precedence  # what each block requires, with or without a lag
    orders: list[Order]  # without the pairs that hold already
    available: np.ndarray | None  # ids, with all that they require; None for every block
    cycles: tuple[str, ...]  # the orders under which available blocks require one another


def minable_blocks(mine: Mine) -> np.ndarray:
    """The ids of those that the mine's rules leave open."""
    available = sequence_of(mine, terms_of(mine)).available
    return np.arange(len(mine.blocks)) if available is None else available


def sequence_of(mine: Mine, terms: Terms) -> Sequencing:
    standing, never = mine.standing, np.zeros(len(mine.blocks), dtype=bool)
    orders = []
    for order in terms.of(Order):
        kept = standing[order.blocks] & standing[order.after]
        kept &= (order.blocks != order.after) | (order.lag > 0)
        if kept.any():
            orders.append(Order(order.name, order.blocks[kept], order.after[kept], order.lag))
    precedence, looped = _with_orders(mine, orders)
    for order, loop in zip(orders, looped, strict=True):
        never[order.blocks[(loop & (order.lag > 0)) | (order.lag >= mine.periods)]] = True
    for term in terms.of(Unavailable):
        never |= term.blocks
    minable = standing & ~precedence.reversed().cone(never) if never.any() else standing
    if not minable.any():
        raise InputError("no block can be mined: each is unavailable, or lies under one that is")
    pairs = zip(orders, looped, strict=True)
    cycles = (order.name for order, loop in pairs if minable[order.blocks[loop]].any())
    available = None if minable.all() else np.flatnonzero(minable)
    return Sequencing(precedence, orders, available, tuple(dict.fromkeys(cycles)))


def _with_orders(mine: Mine, orders: list[Order]) -> tuple[Precedence, list[np.ndarray]]:
    """The slopes' arcs and the orders', and a mask of each order's pairs that lie on a cycle."""
    if not orders:
        return mine.precedence, []
    count = len(mine.blocks)
    blocks, after = np.hstack([(order.blocks, order.after) for order in orders])
    if _straight_above(mine, blocks, after).all():
        return mine.precedence, [np.zeros(len(order.blocks), dtype=bool) for order in orders]
    arcs = np.hstack([mine.precedence.arcs(), (blocks, after)])
    graph = sparse.csr_array((np.ones(arcs.shape[1], dtype=bool), arcs), shape=(count, count))
    component = connected_components(graph, connection="strong")[1]
    looped = [component[order.blocks] == component[order.after] for order in orders]
    block, required = graph.nonzero()
    return Precedence.from_arcs(block, required, count), looped


def _straight_above(mine: Mine, blocks: np.ndarray, after: np.ndarray) -> np.ndarray:
    """(pair,) whether solid rock leads straight up from one to the other, which any slope holds."""
    lower, upper = mine.blocks.pairs(offset=(0, 0, 1))
    solid, up = mine.standing[upper], np.full(len(mine.blocks) + 1, -1)
    up[lower[solid]] = upper[solid]
    found = np.zeros(len(blocks), dtype=bool)
    while ((blocks >= 0) & ~found).any():
        blocks = up[blocks]
        found |= blocks == after
    return found
