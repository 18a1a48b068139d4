"""How much of each period's feed and cash comes from each resource class."""

import numpy as np
import xarray as xr

from pithedge.checking.accounts import Feed, as_mixed, received, settled
from pithedge.mine.blocks import CLASSES
from pithedge.mine.economics import Grades
from pithedge.mine.mine import Mine
from pithedge.mine.terms import Stock
from pithedge.risk.rerouting import Rerouted
from pithedge.rules.collected import Terms


def by_class(
    period: np.ndarray,
    mine: Mine,
    grades: Grades,
    terms: Terms,
    routed: Rerouted,
    direct: dict[str, Feed],
) -> xr.Dataset:
    """In one realisation. A stockpile gives up each class in proportion to what it holds.

    A class pays for mining its own blocks, ore or not. Fixed costs and opening stocks are in none.
    """
    (feed, cash), shares = np.zeros((2, mine.periods, len(CLASSES))), routed.shares[None]
    for index, label in enumerate(CLASSES):
        own = np.where(mine.blocks.resource_class == label, period, 0)
        part = received(own, shares, mine, grades, terms)
        reclaims = {
            stock.name: as_mixed(mine, stock, direct[stock.name], tonnes[None], part[stock.name])
            for stock, tonnes in zip(terms.of(Stock), routed.reclaimed.T, strict=True)
        }
        accounts = settled(own, shares, mine, terms, part, reclaims, life=0)
        feed[:, index] = sum(accounts.feeds[name].tonnes[0] for name in mine.plants)
        cash[:, index] = accounts.cash[0] + np.asarray(mine.fixed_cost)
    by = ("period", "class")
    return xr.Dataset(
        {"class_feed": (by, feed), "class_cash": (by, cash)}, {"class": list(CLASSES)}
    )
