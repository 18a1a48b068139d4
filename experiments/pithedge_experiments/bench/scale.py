"""How time and memory grow with the size of a mine: MineFlow's cucase, at three resolutions."""

import time

import numpy as np
import pandas as pd

from pithedge import Instance, minelib, solve
from pithedge.solvers.closure.pseudoflow import maximum_closure
from pithedge_experiments.bench.closures import grid_precedence, grid_values
from pithedge_experiments.bench.schedules import result_figures
from pithedge_experiments.bench.trial import Figures, apart

PERIODS, LIFE, DISCOUNT_RATE = 15, 12, 0.1


def growth() -> pd.DataFrame:
    return pd.DataFrame(apart(_scheduled, share) for share in (0.1, 0.32, 1.0))


def cucase(share: float) -> tuple[Instance, int]:
    """The model resampled to that share of its blocks, and the number of blocks in its pit.

    Every block weighs 1, and one of positive value is ore. The mine and the mill can each empty
    the ultimate pit in LIFE periods.
    """
    grid = grid_values("cucase")
    counts = [round(cells * share ** (1 / 3)) for cells in grid.shape]
    nearest = [
        (np.arange(n) + 0.5) * cells // n for n, cells in zip(counts, grid.shape, strict=True)
    ]
    grid = grid[np.ix_(*(index.astype(int) for index in nearest))]
    values, precedence = grid.ravel(), grid_precedence(grid.shape)
    usage = np.column_stack([np.ones(len(values)), values > 0])
    pit = maximum_closure(values, precedence)
    limits = np.full((PERIODS, 2, 2), -np.inf)
    limits[:, :, 1] = np.ceil(usage[pit].sum(axis=0) / LIFE)
    profit, used = values[:, None], usage[:, None]
    return Instance("cucase", "cpit", precedence, profit, used, limits, DISCOUNT_RATE), int(
        pit.sum()
    )


def _scheduled(share: float) -> Figures:
    instance, pit_blocks = cucase(share)
    started = time.perf_counter()
    result = solve(minelib(instance))
    sizes = {"blocks": len(instance.profit), "pit_blocks": pit_blocks}
    return sizes | result_figures(result) | {"seconds": round(time.perf_counter() - started, 1)}
