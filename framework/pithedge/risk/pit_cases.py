"""Whittle's best and worst cases: a pit's NPV if it is dug shell by shell, or bench by bench."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pithedge.mine.mine import Mine


def best_and_worst_cases(mine: Mine, pits: Sequence[np.ndarray]) -> xr.DataArray:
    """(case, pit, realisation) for nested masks. The estimate comes first among the realisations.

    A period ends when the mine or its plants are full. All that pays is processed, and a pit takes
    as many periods as it needs, at the last one's limits. No other limit or rule counts.
    """
    blocks, shell = mine.blocks, len(pits) - np.sum(pits, axis=0)
    inside, z = np.flatnonzero(pits[-1]), blocks.cells[:, 2]
    keys = np.array([-z[inside], shell[inside]])
    orders = inside[np.lexsort(keys)], inside[np.lexsort(keys[::-1])]
    limits = np.array([mine.tonnes.upper(mine.periods), _plant_room(mine)])
    grounds = [blocks.estimated_grades()]
    for k in range(blocks.realisation_count):
        grounds.append({name: own[k : k + 1] for name, own in blocks.realised_grades().items()})
    npv = np.zeros((2, len(pits), len(grounds)))
    for k, grades in enumerate(grounds):
        margins = [
            mine.margin(to, grades)[0] * to.accepts(grades)[0] for to in mine.plants.values()
        ]
        margin = np.max(margins, axis=0).clip(0)
        cash = margin * mine.feed_tonnes - mine.mining_cost
        amounts = np.array([blocks.tonnes, mine.feed_tonnes * (margin > 0), cash])
        for case, pit in np.ndindex(npv.shape[:2]):
            order = orders[case][shell[orders[case]] <= pit]
            npv[case, pit, k] = _discounted(amounts[:, order], limits, mine.discount_rate)
    return xr.DataArray(npv, {"case": ["best", "worst"]}, ("case", "pit", "realisation"))


def _plant_room(mine: Mine) -> np.ndarray:
    return np.sum([plant.tonnes.upper(mine.periods) for plant in mine.plants.values()], axis=0)


def _discounted(amounts: np.ndarray, limits: np.ndarray, rate: float) -> float:
    """Of (rock, ore, cash) by block in turn. A block may be split between periods."""
    running = np.pad(amounts.cumsum(axis=1), ((0, 0), (1, 0)))
    count, done, npv = np.arange(running.shape[1]), np.zeros(3), 0.0
    for t in range(1000):
        room = done[:2] + limits[:, min(t, limits.shape[1] - 1)]
        end = min(np.interp(room[k], running[k], count) for k in range(2))
        reached = np.array([np.interp(end, count, each) for each in running])
        npv, done = npv + (reached[2] - done[2]) / (1 + rate) ** t, reached
        if end >= count[-1]:
            break
    return npv
