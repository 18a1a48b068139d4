"""The method `ph`: hedge the scenarios to a consensus, then round that and search."""

from dataclasses import dataclass

import numpy as np

from pithedge.errors import InputError
from pithedge.problem import Problem
from pithedge.solvers.bounding import closeness, relax
from pithedge.solvers.presolve import folded, softened, useful_blocks
from pithedge.solvers.pricing import Prices
from pithedge.solvers.run import Found, Run
from pithedge.solvers.search.search import Search
from pithedge.solvers.search.starts import start_shallower
from pithedge.solvers.surfaces import whole_pits

TOLERANCE = 1e-4  # of the joint relaxation, which gives a bound and nothing else
BRIEFLY = 3  # iterations of hedging for a start from a shallower pit


@dataclass(frozen=True)
class ProgressiveHedging:
    """mpi-sppy's progressive hedging on the scenarios' LP relaxations, on all cores.

    It runs for `iterations`, or until its consensus is within 0.3% of the bound or stops rising.
    """

    iterations: int = 20

    def __post_init__(self) -> None:
        if self.iterations < 0:
            raise InputError(f"hedging takes 0 or more iterations, not {self.iterations}")

    def find(self, problem: Problem, run: Run) -> Found:
        from pithedge.solvers.hedging.consensus import hedge  # mpi-sppy is slow to import

        blocks = useful_blocks(problem)
        reduced = problem.among(blocks)
        joint = folded(reduced)
        relaxed_bound, bound, price = _joint_bounds(joint, run)
        soft = softened(reduced, price)
        agreed = hedge(soft, self.iterations, relaxed_bound, run)
        mined = agreed.mined_by[-1] > 0
        search = Search(joint, mined, min(bound, agreed.bound), run)
        search.start(agreed.mined_by, agreed.prices)

        def guide(shallow: np.ndarray) -> tuple[np.ndarray, Prices, float]:
            brief = hedge(soft.among(shallow), min(self.iterations, BRIEFLY), None, run)
            return brief.mined_by, brief.prices, brief.bound

        start_shallower(search, joint, mined, guide, run)
        return search.finish().within(problem, blocks)


def _joint_bounds(problem: Problem, run: Run) -> tuple[float, float, float]:
    """The LP's bound, the best bound, and a price at which the hard limits hold."""

    def watch(value: float, bound: float) -> bool:
        run.progress("bound", closeness(value, bound, TOLERANCE), 100)
        return run.past(0.25)

    relaxed, price = relax(problem, TOLERANCE, watch)
    run.progress("bound", 100, 100)
    whole = whole_pits(problem, relaxed, run)
    return relaxed.bound, min(relaxed.bound, whole.bound if whole else np.inf), price
