"""The mixed integer program (Posaner 1974, eqs. 52–55), on HiGHS.

As printed, it lets two blocks side by side open each other deep inside the deposit. So here each
block draws its opening from an opener, which must have drawn its own from a third.
"""

import time
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from pithedge.operations.beds.access import Access
from pithedge.operations.beds.beds import Beds
from pithedge.operations.beds.blend import Blend, blend, solved
from pithedge.operations.beds.plan import BedPlan, Solution, checked_plan
from pithedge.solvers.highs import add_precedences, add_rows, optimise

_START_NODES = 200


@dataclass(frozen=True)
class MixedInteger:
    """All periods at once, from the plan of `PeriodByPeriod`."""

    most_nodes: int = 2000
    time_limit: float | None = None  # seconds

    def plan(self, beds: Beds) -> BedPlan:
        deadline = time.monotonic() + (self.time_limit or np.inf)

        def solve(access: Access, periods: int) -> Solution:
            start = first_plan(beds, access, periods, deadline) if periods > 1 else None
            lp = blend(beds, access, range(periods))
            found = _solve(lp, access, self.most_nodes, deadline, start)
            return found or start or Solution(np.zeros((len(beds.tonnes), 0)), -np.inf, 0)

        return checked_plan(beds, solve)


@dataclass(frozen=True)
class PeriodByPeriod:
    """The best bed for each period in turn, with no thought for the next."""

    most_nodes: int = 2000  # in each period
    time_limit: float | None = None  # seconds

    def plan(self, beds: Beds) -> BedPlan:
        deadline = time.monotonic() + (self.time_limit or np.inf)
        return checked_plan(
            beds,
            lambda access, periods: first_plan(beds, access, periods, deadline, self.most_nodes),
        )


def first_plan(
    beds: Beds, access: Access, periods: int, deadline: float, most_nodes: int = _START_NODES
) -> Solution:
    """Period by period. Its bound is that of the LP."""
    shares, nodes = [np.zeros(len(beds.tonnes))], 0
    for period in range(periods):
        lp = blend(beds, access, range(period, period + 1), shares[-1])
        if (found := _solve(lp, access, most_nodes, deadline)) is None:
            break
        shares.append(np.where(found.shares[:, 0] < 1e-9, 0, found.shares[:, 0].clip(max=1)))
        nodes += found.nodes
    whole = blend(beds, access, range(periods)).highs()
    bound = whole.getObjectiveValue() if solved(whole) else -np.inf
    return Solution(np.column_stack(shares)[:, 1:], bound, nodes)


def _solve(
    lp: Blend, access: Access, most_nodes: int, deadline: float, start: Solution | None = None
) -> Solution | None:
    highs = lp.highs()
    mined_out, flags = _add_mining_constraints(highs, lp, access)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", 1e-7)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
    if start is not None and start.shares.shape == lp.column.shape:
        done = start.shares[lp.column >= 0][mined_out] > 1 - 1e-7
        highs.setSolution(len(flags), flags, done.astype(float))
    highs.setOptionValue("mip_max_nodes", most_nodes)
    highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
    optimise(highs)
    if not _has_plan(highs) and highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible:
        highs.setOptionValue("time_limit", np.inf)
        highs.setOptionValue("mip_max_nodes", highspy.kHighsIInf)
        highs.setOptionValue("mip_max_improving_sols", 1)
        optimise(highs)
    if not _has_plan(highs):
        return None
    info = highs.getInfo()
    bound = info.mip_dual_bound if len(flags) else info.objective_function_value
    return Solution(lp.shares(highs), bound, max(info.mip_node_count, 1))


def _has_plan(highs: highspy.Highs) -> bool:
    return highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible


def _add_mining_constraints(
    highs: highspy.Highs, lp: Blend, access: Access
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the columns that have a 0–1 "mined out", and the columns of those flags."""
    opener, opened = (lp.column[blocks].ravel() for blocks in access.arcs())
    usable = (opener >= 0) & (opened >= 0)
    opener, opened = opener[usable], opened[usable]
    mined_out, flag = np.unique(opener, return_inverse=True)
    count = len(mined_out) + len(opener)
    added = np.arange(count, dtype=np.int32) + len(lp.cost)
    flags, draws = np.split(added, [len(mined_out)])
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsIntegrality(len(flags), flags, np.ones(len(flags), dtype=np.uint8))
    add_precedences(highs, np.column_stack([flags, mined_out]))  # eq. 52
    add_precedences(highs, np.column_stack([draws, flags[flag]]))

    def sums(rows: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
        shape = (len(lp.cost), len(lp.cost) + count)
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)

    covered = lp.column[~access.exposed]
    covered = covered[covered >= 0]
    add_rows(highs, (sums(opened, draws) - sums(covered, covered))[covered], 0, np.inf)  # 53, 54
    # If a block draws its opening from one beside it, that one was opened some other way. Saying so
    # both forbids the pair and tightens the LP.
    draw_of = dict(zip(zip(opener, opened, strict=True), draws, strict=True))
    for (one, two), there in draw_of.items():
        if (two, one) in draw_of:
            others = draws[(opened == one) & (opener != two)]
            highs.addRow(0, np.inf, 1 + len(others), [*others, there], [1.0] * len(others) + [-1])
    return mined_out, flags
