"""How much of each period's feed and cash comes from each resource class."""

import numpy as np
import xarray as xr

from pithedge.checking.accounts import Feed, as_mixed, by_period, received
from pithedge.mine.blocks import CLASSES
from pithedge.mine.economics import Grades
from pithedge.mine.mine import Mine
from pithedge.risk.rerouting import Rerouted


def by_class(
    period: np.ndarray, mine: Mine, grades: Grades, routed: Rerouted, direct: dict[str, Feed]
) -> xr.Dataset:
    """In one realisation. A stockpile gives up each class in proportion to what it holds.

    A class pays for mining its own blocks, ore or not. Fixed costs belong to none.
    """
    feed, cash = np.zeros((2, mine.periods, len(CLASSES)))
    for index, label in enumerate(CLASSES):
        own = np.where(mine.blocks.resource_class == label, period, 0)
        feeds = received(own, routed.shares[None], mine, grades)
        cash[:, index] = -by_period(own, mine.periods, mine.mining_cost[None])[0]
        for (name, pile), tonnes in zip(mine.stockpiles.items(), routed.reclaimed.T, strict=True):
            taken = as_mixed(direct[name], tonnes[None], part=feeds[name])
            feeds[pile.feeds] += taken
            cash[:, index] -= pile.rehandling_cost * taken.tonnes[0]
        feed[:, index] = sum(feeds[name].tonnes[0] for name in mine.plants)
        cash[:, index] += sum(
            feeds[name].cash(mine, to)[0] for name, to in mine.destinations.items()
        )
    by = ("period", "class")
    return xr.Dataset(
        {"class_feed": (by, feed), "class_cash": (by, cash)}, {"class": list(CLASSES)}
    )
