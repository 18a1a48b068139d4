"""What rock costs and earns, worked out afresh from a mine's fields.

The models use the members of `Mine` and `Product` for this. Nothing here calls those, so that a
slip in either shows as a difference between the two.
"""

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
    return mine.blocks.tonnes * mine.cost + mine.blocks.tonnes * benches * mine.cost_per_bench


def net_price(mine: Mine, grade: str, product: Product) -> np.ndarray:
    """(period,) for the metal in one tonne of rock at one unit of grade."""
    price = np.broadcast_to(product.price, mine.periods)
    net = price - price * product.royalty - product.selling_cost
    return net / GRAMS_SOLD[product.per] * GRAMS_IN_A_TONNE[mine.blocks.units[grade]]


def recoveries(mine: Mine, product: Product) -> np.ndarray:
    """(block,)"""
    each = np.full(len(mine.blocks), float(product.recovery))
    for rock, recovery in product.recovery_by_rock.items():
        each[mine.blocks.rock == rock] = recovery
    return each


def mean_recovery(mine: Mine, grade: str, product: Product) -> float:
    """Over the blocks, by their estimated metal."""
    metal = mine.blocks.tonnes * mine.blocks.estimate[grade]
    return float(np.average(recoveries(mine, product), weights=metal if metal.any() else None))


def sales(mine: Mine, plant: Destination, grades: Grades) -> np.ndarray | float:
    """(scenario, block) from a tonne of diluted feed, at the mean prices."""
    return sum(
        grades[grade] * recoveries(mine, product) * net_price(mine, grade, product).mean()
        for grade, product in plant.products.items()
    ) / (1 + mine.dilution)
