"""Starts from shallower pits, for when a relaxation of the whole deposit is a poor guide.

An LP reaches deep ore early by mining a little of all that lies over it. Whole blocks cannot, and
may do better to leave that ore.
"""

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.lp.relaxation import Relaxation
from pithedge.solvers.lp.whole_pits import LARGE
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.reformulate.presolve import softened, useful_blocks
from pithedge.solvers.search.search import ScheduleSearch

POOR, DIRE = 0.015, 0.08  # a gap that calls for other starts, and the same in a large mine
DEPTHS = 0.9, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2  # shares of the depth that the relaxation reaches


def start_shallower(
    search: ScheduleSearch, problem: Problem, mined: np.ndarray, price: float, run: Run
) -> None:
    """Allow ever less depth than the mask `mined` has, until that can no longer pay.

    `price` is one for `softened` at which the hard limits hold.
    """
    loose = problem.exposure or problem.widths  # their bounds are, and first schedules may miss
    enough = POOR if problem.blocks <= LARGE and not loose else DIRE
    if search.gap <= enough or (loose and search.best.misses):
        return
    depth = problem.precedence.depths()
    reached = depth.max(where=mined, initial=0)
    for limit in sorted({int(share * reached) for share in DEPTHS} - {reached}, reverse=True):
        if search.gap <= enough or run.past(0.6):
            return
        blocks = np.flatnonzero(depth <= limit)
        blocks = blocks[useful_blocks(problem.among(blocks))]
        relaxation = Relaxation(softened(problem.among(blocks), price))
        rough = relaxation.solve(1e-3, late=lambda: run.past(0.6))
        if rough.bound <= search.best.value:
            return
        mined_by = np.zeros((problem.periods, problem.blocks))
        mined_by[:, blocks] = rough.mined_by
        search.start(mined_by, rough.prices, hot=0.5)
