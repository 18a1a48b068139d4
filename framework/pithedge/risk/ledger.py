"""One realisation's cash, parted into what each product earns and what each activity costs."""

from typing import Any

import numpy as np

from pithedge.checking.accounts import Feed, by_period, overheads
from pithedge.checking.prices import mining_costs
from pithedge.mine.economics import MASS_FRACTION, TONNES_PER
from pithedge.mine.mine import Mine
from pithedge.mine.terms import FeedPrice
from pithedge.risk.rerouting import Rerouted
from pithedge.rules.collected import Terms

COSTS = "mining", "processing", "rehandling", "overhead", "fixed", "other"
SALES = "contained", "recovered", "sold", "revenue", "royalty", "selling_cost"


def sales_and_costs(
    period: np.ndarray,
    mine: Mine,
    terms: Terms,
    routed: Rerouted,
    feeds: dict[str, Feed],
    cash: np.ndarray,
    life: int,
) -> dict[str, Any]:
    """Variables of an Evaluation's dataset. The `other` cost is what the user's own rules take."""

    def total(amounts: np.ndarray) -> np.ndarray:
        return by_period(period, mine.periods, amounts[None])[0]

    processing, stated = np.zeros((2, mine.periods))
    for index, (name, to) in enumerate(mine.destinations.items()):
        processing += to.cost * feeds[name].tonnes[0]
        for k, term in enumerate(terms.fed_to(name)):
            if isinstance(term, FeedPrice) and to.stockpile:
                processing -= total(routed.shares[:, index] * term.amounts)
            elif isinstance(term, FeedPrice) and term.is_revenue:
                stated += feeds[name].amounts[k][0]
            elif isinstance(term, FeedPrice):
                processing -= feeds[name].amounts[k][0]
    rehandling = routed.reclaimed @ [pile.rehandling_cost for pile in mine.stockpiles.values()]
    fixed = np.full(mine.periods, mine.fixed_cost, dtype=float)
    costs = [total(mining_costs(mine)), processing, rehandling, overheads(mine, life), fixed]
    sales = _sales(mine, feeds)
    net = (sales["revenue"] - sales["royalty"] - sales["selling_cost"]).sum(axis=(1, 2))
    other = net + stated - sum(costs) - cash
    other[np.abs(other) <= 1e-9 * (np.abs(net) + np.abs(stated) + sum(costs))] = 0
    return {
        **{name: (("period", "destination", "element"), own) for name, own in sales.items()},
        "stated_value": ("period", stated),
        "cost": (("period", "item"), np.column_stack([*costs, other])),
    }


def _sales(mine: Mine, feeds: dict[str, Feed]) -> dict[str, np.ndarray]:
    """Each is (period, destination, element): tonnes of metal, or money."""
    elements = list(mine.blocks.estimate)
    sales = np.zeros((len(SALES), mine.periods, len(mine.destination_names), len(elements)))
    for index, (name, to) in enumerate(mine.destinations.items()):
        for grade, product in to.products.items():
            share, feed = MASS_FRACTION[mine.blocks.units[grade]], feeds[name]
            recovered = feed.recovered[grade][0] * share
            units = recovered * product.payable / TONNES_PER[product.per]
            revenue = units * np.asarray(product.price)
            sales[:, :, index, elements.index(grade)] = [
                *(feed.metal[grade][0] * share, recovered, recovered * product.payable),
                *(revenue, revenue * product.royalty, units * product.selling_cost),
            ]
    return dict(zip(SALES, sales, strict=True))
