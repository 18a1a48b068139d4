"""The thesis's beach sand and its dredge."""

import pandas as pd

from pithedge.operations.dredging import Deposit, Dredge, TwoStage
from pithedge_experiments.papers.posaner.part import TABLES

RECOVERY, CONCENTRATE = 0.47, 59.0  # % Fe
CORNER = (0, 5600)
STAGES = TwoStage((500, 800), CORNER)
ROUNDING = 5  # k$


def deposit(north: int = 2) -> Deposit:
    blocks = pd.read_csv(TABLES / "beach_sand.csv")
    x, y, tonnes, fe, *upper = (
        blocks[["x", "y", "tonnes", "fe", "upper_tonnes", "upper_fe"]].to_numpy(float).T
    )
    return Deposit(x, y, tonnes, fe, (100, 400), *upper).split(1, north)


def dredge(break_even: float = 8.0) -> Dredge:
    """The cost is what that grade earns. The thesis prints it rounded, as 31, 38 or 48 ¢."""
    revenue = 6.00 * RECOVERY / CONCENTRATE
    return Dredge(rate=4.6e6, cost=break_even * revenue, revenue=revenue, discount_rate=0.2)
