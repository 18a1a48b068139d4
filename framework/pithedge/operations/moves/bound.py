"""A lower bound on the cost of moves, and the prices that steer the search.

The relaxation blends the whole horizon at once. Entering a block costs one step, paid pro rata by
the tonne, except for the blocks where the machines start. As each machine may end in a block that
it does not finish, paying pro rata can only understate the cost.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from pithedge.operations.moves.blend import System


class Prices(NamedTuple):
    """The relaxation's duals, in units of cost."""

    bound: float
    feed: float  # of a tonne milled
    lean: float  # of a tonne one unit of grade below the window's top
    rich: float  # and above its bottom
    time: np.ndarray  # (machine,) of a tonne of its capacity


def relax(system: System, efficiency: float) -> Prices:
    """For plans that keep the mill at this `efficiency`. All is 0 if there can be none."""
    machines, blocks = len(system.start), system.areas
    owner = np.repeat(np.arange(machines), np.diff(system.area_starts))
    (lowest, highest), unit = system.window, system.mill_rate[1]
    cost = np.where(np.isin(blocks, system.start), 0, system.entry_cost[blocks])
    cost = np.divide(
        cost, system.tonnes[blocks], out=np.zeros(len(blocks)), where=system.tonnes[blocks] > 0
    )
    # Columns: each block mined, each opening stock used, and each closing stock at its leanest and
    # its richest, which is ore that was not milled.
    stockable = [
        np.append(system.grade[system.stockable[:, p]], system.stock[1, p]) for p in (0, 1)
    ]
    closing = [extreme(grades) for grades in stockable for extreme in (np.min, np.max)]
    grade = np.concatenate([system.grade[blocks], system.stock[1], closing])
    milled = np.concatenate([np.ones(len(blocks) + 2), -np.ones(4)])
    most = np.concatenate([system.tonnes[blocks], system.stock[0], system.capacity.repeat(2)])
    mining = np.append(owner, [-1] * 6) == np.arange(machines)[:, None]
    rows = [-milled, milled, milled * (grade - highest), milled * (lowest - grade), *mining]
    limits = [-efficiency * unit, unit, 0, 0, *system.rates[:, 1], *-system.rates[:, 0]]
    found = linprog(
        np.append(cost, np.zeros(6)) * unit,
        A_ub=np.vstack([rows, -1.0 * mining]),
        b_ub=np.array(limits) * system.weeks / unit,
        bounds=np.column_stack([np.zeros(len(most)), most / unit]),
    )
    if not found.success:
        return Prices(0.0, 0.0, 0.0, 0.0, np.zeros(machines))
    duals = -found.ineqlin.marginals / unit
    time = duals[4 : 4 + machines] - duals[4 + machines :]
    return Prices(found.fun, duals[0] - duals[1], duals[2], duals[3], time)
