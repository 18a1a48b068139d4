"""The grades at which the linear model reclaims each stockpile."""

from dataclasses import replace

import numpy as np

from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.models.deterministic import deterministic
from pithedge.risk.stockpiling import forecast, stockpiled
from pithedge.solvers.bounding import rough_relaxation


def with_stockpile_grades(mine: Mine) -> Mine:
    """Give each stockpile that has no grade that of what a rough plan on the estimate stocks."""
    if all(pile.grade is not None for pile in mine.stockpiles.values()):
        return mine
    bare = mine.changed(destinations=mine.plants, exposed_ore=None, sinking_rate=None, width=None)
    blocks, relaxed = rough_relaxation(deterministic(bare))
    period, grades = np.zeros(len(mine.blocks), dtype=np.int64), mine.blocks.estimated_grades()
    # Parts of blocks are dealt out evenly: only the grades matter here, and not the slopes.
    lot = np.arange(len(blocks)) * (np.sqrt(5) - 1) / 2 % 1
    period[blocks] = ((relaxed.mined_by <= lot).sum(axis=0) + 1) % (mine.periods + 1)
    shares = stockpiled(period, mine, grades, forecast(Schedule(period), mine)).shares

    destinations = dict(mine.destinations)
    for name, pile in mine.stockpiles.items():
        if pile.grade is None:
            stocked = shares[:, mine.destination_names.index(name)]
            weights = mine.feed_tonnes * (stocked if stocked.any() else _marginal(mine, name))
            grade = {
                g: float(np.average(mine.diluted(v[0]), weights=weights)) for g, v in grades.items()
            }
            destinations[name] = replace(destinations[name], stockpile=replace(pile, grade=grade))
    return mine.changed(destinations=destinations)


def _marginal(mine: Mine, name: str) -> np.ndarray:
    """(block,) a mask of the poorer half of the ore that would pay for its rehandling."""
    pile, own, grades = (
        mine.stockpiles[name],
        mine.destinations[name],
        mine.blocks.estimated_grades(),
    )
    margin = mine.margin(mine.destinations[pile.feeds], grades)[0]
    pays = own.accepts(grades)[0] & (margin > own.cost + pile.rehandling_cost)
    return pays & (margin <= np.median(margin[pays])) if pays.any() else ~pays
