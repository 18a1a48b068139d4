"""The thesis's two-stage heuristic (Posaner 1974, §3.2.3–3.2.5).

Stage 1 enumerates the orders in which to take large subareas. Stage 2 enumerates the paths through
each in turn, from where the dredge entered to its border with the next.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from pithedge.errors import InputError
from pithedge.operations.dredging.bound import ceiling
from pithedge.operations.dredging.deposit import Deposit, Dredge, Point
from pithedge.operations.dredging.enumeration import Chains, chains
from pithedge.operations.dredging.network import (
    Network,
    discounted,
    dozed_profit,
    feed_of,
    links,
    network,
    profit,
)
from pithedge.operations.dredging.path import DredgePath, checked_path


@dataclass(frozen=True)
class TwoStage:
    subarea: Point  # east, north
    corner: Point | None = None  # where subareas meet; default: the deposit's north-west corner
    # Count a loss in the first block of the next subarea or, with "subarea", the best way across.
    look_ahead: bool | Literal["subarea"] = True
    second_pass: bool = True  # order the subareas again, on what stage 2 found them to be worth
    branch_and_bound: bool = True

    def __post_init__(self) -> None:
        if self.look_ahead not in (True, False, "subarea"):
            raise InputError(f"look_ahead is {self.look_ahead!r}; give true, false or subarea")

    def plan(self, deposit: Deposit, dredge: Dredge) -> DredgePath:
        net = network(deposit, dredge)
        best = max(passes(self, deposit, dredge), key=lambda found: feed_of(net, found.path)[2])
        return checked_path(deposit, dredge, net, best.path, ceiling(deposit, dredge))


@dataclass(frozen=True, eq=False)
class Pass:
    path: np.ndarray  # blocks
    subareas: np.ndarray  # of each of those blocks
    network: Network  # of stage 1
    order: Chains  # what stage 1 found
    steps: int  # the work of stage 2


def first_stage(method: TwoStage, deposit: Deposit, dredge: Dredge) -> tuple[Network, Chains]:
    """The network of subareas, and the best order through it."""
    net = network(deposit, dredge)
    subarea = _subareas(method, deposit, net)
    hoped, tonnes = _hoped(deposit, subarea, profit(deposit, dredge))
    return _order(net, subarea, *discounted(hoped, tonnes, dredge))


def passes(method: TwoStage, deposit: Deposit, dredge: Dredge) -> list[Pass]:
    """The one or two applications of the heuristic, with the work that each took."""
    net = network(deposit, dredge)
    subarea = _subareas(method, deposit, net)
    whole, dozed = profit(deposit, dredge), dozed_profit(deposit, dredge)[0]
    # Dredging a block that is better dozed loses the difference.
    profits = np.where((dozed > whole) & (dozed > 0), whole - dozed, whole)
    hoped, tonnes = _hoped(deposit, subarea, profits)
    made = []
    for _ in range(1 + method.second_pass):
        coarse, order = _order(net, subarea, *discounted(hoped, tonnes, dredge))
        fine = net.valued(*discounted(profits, deposit.tonnes, dredge))
        path, steps = _cross(method, fine, profits, subarea, order.best)
        made.append(Pass(path, subarea[path], coarse, order, steps))
        for found, values in ((hoped, profits), (tonnes, deposit.tonnes)):
            found[order.best] = np.bincount(subarea[path], values[path])[order.best]
        # What turned out to lie beyond the push is worth dredging after all.
        profits = np.where(np.isin(np.arange(len(whole)), net.reach[path]), profits, whole)
    return made


def _subareas(method: TwoStage, deposit: Deposit, net: Network) -> np.ndarray:
    """(block,) numbered from 0. One that falls into separate pieces counts as several."""
    if min(method.subarea) <= 0:
        raise InputError("a subarea's size must be above 0")
    west, north = method.corner or (
        deposit.x.min() - deposit.block_size[0] / 2,
        deposit.y.max() + deposit.block_size[1] / 2,
    )
    tile = np.column_stack([deposit.x - west, north - deposit.y]) // method.subarea
    inside = (tile[net.neighbours] == tile[:, None]).all(axis=2)
    return csgraph.connected_components(links(np.where(inside, net.neighbours, -1)))[1]


def _hoped(
    deposit: Deposit, subarea: np.ndarray, profits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A subarea's paying blocks or, if it has none, a straight run along its length."""
    cells = pd.DataFrame(deposit.cells).groupby(subarea)
    length = ((cells.max() - cells.min()).max(axis=1) + 1).to_numpy()
    pays = np.bincount(subarea, profits > 0) > 0
    share = np.where(pays[subarea], profits > 0, (length / np.bincount(subarea))[subarea])
    return np.bincount(subarea, share * profits), np.bincount(subarea, share * deposit.tonnes)


def _cross(
    method: TwoStage, net: Network, profits: np.ndarray, subarea: np.ndarray, order: np.ndarray
) -> tuple[np.ndarray, int]:
    steps, turns = 0, [*order, -1]

    def best_leg(turn: int, entry: int, whole: bool) -> tuple[np.ndarray, int]:
        """The blocks of the best path through one subarea, and the block at which it leaves."""
        nonlocal steps
        blocks, following = np.flatnonzero(subarea == turns[turn]), turns[turn + 1]
        near = net.neighbours[blocks]
        over = (near >= 0) & (subarea[near] == following)
        beyond = np.where(over, profits[near], -np.inf)
        leaving = beyond.max(axis=1).clip(max=0) if method.look_ahead else None
        if whole:
            for first in np.unique(near[over]):
                onward = best_leg(turn + 1, first, False)[0]
                beyond[over & (near == first)] = feed_of(net, onward)[2]
            leaving = beyond.max(axis=1)
        inside = (near >= 0) & (subarea[near] == turns[turn])
        local = net._replace(
            neighbours=np.where(inside, np.searchsorted(blocks, near), -1),
            start=int(np.searchsorted(blocks, entry)),
            is_end=net.is_end[blocks] if following < 0 else over.any(axis=1),
        )
        leg = chains(
            local.valued(net.worth[blocks], net.decay[blocks]),
            "choose smaller subareas, or use the search",
            leaving if following >= 0 else None,
            profits[blocks] if method.branch_and_bound else None,
        )
        steps += leg.steps
        return blocks[leg.best], near[leg.best[-1], beyond[leg.best[-1]].argmax()]

    legs, entry = [], net.start
    for turn in range(len(order)):
        leg, entry = best_leg(turn, entry, method.look_ahead == "subarea")
        legs.append(leg)
    return np.concatenate(legs), steps


def _order(
    net: Network, subarea: np.ndarray, worth: np.ndarray, decay: np.ndarray
) -> tuple[Network, Chains]:
    tail, head = links(net.neighbours).nonzero()
    pairs = np.unique(np.column_stack([subarea[tail], subarea[head]]), axis=0)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    slot = np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0])
    neighbours = np.full((len(worth), slot.max(initial=0) + 1), -1)
    neighbours[pairs[:, 0], slot] = pairs[:, 1]
    is_end = np.bincount(subarea, net.is_end) > 0
    coarse = net._replace(neighbours=neighbours, start=int(subarea[net.start]), is_end=is_end)
    coarse = coarse.valued(worth, decay)
    return coarse, chains(coarse, "choose larger subareas, or use the search")
