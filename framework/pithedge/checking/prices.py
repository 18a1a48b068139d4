"""What rock costs and earns, worked out afresh from a mine's fields.

The models use the members of `Mine` and `Product` for this. Nothing here calls those, so that a
slip in either shows as a difference between the two.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from pithedge.mine.economics import Destination, Grades, Product
from pithedge.mine.mine import Mine

GRAMS_IN_A_TONNE = {"%": 10_000, "g/t": 1, "ppm": 1}  # of rock, for each unit of grade
GRAMS_SOLD = {"t": 1e6, "kg": 1000, "g": 1, "lb": 453.59237, "oz": 31.1034768}


def present_value(cash: np.ndarray, rate: float) -> np.ndarray:
    """Of cash whose last axis is by period. The first is not discounted."""
    return (cash / (1 + rate) ** np.arange(cash.shape[-1])).sum(axis=-1)


def mining_costs(mine: Mine) -> np.ndarray:
    """(block,)"""
    z = mine.blocks.centroids[:, 2]
    exit_level = z.max() if mine.exit_level is None else mine.exit_level
    benches = np.maximum(exit_level - z, 0) / mine.blocks.size[2]
    cost = _figures(mine, mine.cost, mine.cost_by_rock, mine.cost_column)
    return mine.blocks.tonnes * cost + mine.blocks.tonnes * benches * mine.cost_per_bench


def treatment_costs(mine: Mine, destination: Destination) -> np.ndarray:
    """(block,) for each tonne of feed."""
    return _figures(mine, destination.cost, destination.cost_by_rock, destination.cost_column)


def stated_values(mine: Mine, destination: Destination) -> np.ndarray:
    """(block,) of each whole block, less what is lost to waste."""
    value, tonnes = _figures(mine, 0.0, {}, destination.value_column), mine.blocks.tonnes
    whole = value * (tonnes if destination.value_per == "t" else tonnes > 0)
    return whole - whole * mine.ore_loss


def _figures(
    mine: Mine, usual: np.ndarray | float, by_rock: Mapping[str, float], column: str | None
) -> np.ndarray:
    each = np.zeros(len(mine.blocks)) + (mine.blocks.columns[column] if column else usual)
    for rock, figure in by_rock.items():
        each[..., mine.blocks.rock == rock] = figure
    return each


def net_price(mine: Mine, grade: str, product: Product) -> np.ndarray:
    """(period,) for the metal in one tonne of rock at one unit of grade."""
    price = np.broadcast_to(product.price, mine.periods)
    net = (price - price * product.royalty - product.selling_cost) * product.payable
    return net / GRAMS_SOLD[product.per] * GRAMS_IN_A_TONNE[mine.blocks.units[grade]]


def recoveries(mine: Mine, product: Product, in_place: np.ndarray | float) -> np.ndarray:
    """(block,) or (scenario, block), at those undiluted grades."""
    usual: np.ndarray | float = product.recovery
    if (curve := product.recovery_curve) is not None:
        fed, usual = np.asarray(in_place) / (1 + mine.dilution), curve[0][1]
        for (low, before), (high, after) in pairwise(curve):
            usual = usual + (after - before) * np.clip((fed - low) / (high - low), 0, 1)
    return _figures(mine, usual, product.recovery_by_rock, product.recovery_column)


def mean_recovery(mine: Mine, grade: str, product: Product, fed: float) -> float:
    """Of ore that is fed at that grade: the mean over the blocks, by their estimated metal."""
    metal = mine.blocks.tonnes * mine.blocks.estimate[grade]
    each = recoveries(mine, product, fed + fed * mine.dilution)
    return float(np.average(each, weights=metal if metal.any() else None))


def sales(mine: Mine, plant: Destination, grades: Grades) -> np.ndarray | float:
    """(scenario, block) from a tonne of diluted feed, at the mean prices."""
    return sum(
        grades[grade]
        * recoveries(mine, product, grades[grade])
        * net_price(mine, grade, product).mean()
        for grade, product in plant.products.items()
    ) / (1 + mine.dilution)
