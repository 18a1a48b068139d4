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
    way: np.ndarray  # (machine,) the least profit forgone in getting its tonne to the mill


def relax(system: System, efficiency: float, closing: np.ndarray | None = None) -> Prices:
    """For plans that keep the mill at this `efficiency`, and end with these (pile,) tonnes.

    With profits, the bound includes those that are forgone. All is 0 if there can be no plan.
    """
    machines, blocks = len(system.start), system.areas
    owner = np.repeat(np.arange(machines), np.diff(system.area_starts))
    (lowest, highest), unit = system.window, system.mill_rate[1]
    cost = np.where(np.isin(blocks, system.start), 0, system.entry_cost[blocks])
    cost = np.divide(
        cost, system.tonnes[blocks], out=np.zeros(len(blocks)), where=system.tonnes[blocks] > 0
    )
    # Ore takes the cheaper way to the mill, and what stays in stock has paid only to get there.
    direct, stocking, _ = system.flow_cost[:-2].reshape(-1, 3).T
    reclaiming = system.flow_cost[-1]
    way = np.minimum(direct, stocking + reclaiming)
    cost = np.concatenate([cost + way[owner], [reclaiming] * 2, [(stocking - way).min()] * 4])
    # Columns: each block mined, each opening stock used, and each closing stock at its leanest and
    # its richest, which is ore that was not milled.
    stockable = [
        np.append(system.grade[system.stockable[:, p]], system.stock[1, p]) for p in (0, 1)
    ]
    left = [extreme(grades) for grades in stockable for extreme in (np.min, np.max)]
    grade = np.concatenate([system.grade[blocks], system.stock[1], left])
    milled = np.concatenate([np.ones(len(blocks) + 2), -np.ones(4)])
    most = np.concatenate([system.tonnes[blocks], system.stock[0], system.capacity.repeat(2)])
    mining = np.append(owner, [-1] * 6) == np.arange(machines)[:, None]
    drawn = milled * (np.append([-1] * len(blocks), [0, 1, 0, 0, 1, 1]) == np.arange(2)[:, None])
    rows = [-milled, milled, milled * (grade - highest), milled * (lowest - grade), *mining]
    limits = [-efficiency * unit, unit, 0, 0, *system.rates[:, 1], *-system.rates[:, 0]]
    spare = system.stock[0] - (0 if closing is None else closing)
    found = linprog(
        (cost - system.best_profit * milled) * unit,
        A_ub=np.vstack([rows, -1.0 * mining, drawn]),
        b_ub=np.append(np.array(limits) * system.weeks, spare) / unit,
        bounds=np.column_stack([np.zeros(len(most)), most / unit]),
    )
    if not found.success:
        return Prices(0.0, 0.0, 0.0, 0.0, np.zeros(machines), way)
    duals = -found.ineqlin.marginals / unit
    time = duals[4 : 4 + machines] - duals[4 + machines : 4 + 2 * machines]
    feed = duals[0] - duals[1] + system.best_profit
    bound = found.fun + system.best_profit * unit * system.weeks
    return Prices(bound, feed, duals[2], duals[3], time, way)
