"""The mixed integer program (Posaner 1974, eqs. 52–55), on HiGHS.

As printed, it lets two blocks side by side open each other deep inside the deposit. So here each
block draws its opening from an opener, which must have drawn its own from a third.
"""

import time
from dataclasses import dataclass
from itertools import count

import highspy
import numpy as np
from scipy import sparse

from pithedge.operations.beds.access import Access
from pithedge.operations.beds.beds import Beds
from pithedge.operations.beds.blend import Blend, blend, solved
from pithedge.operations.beds.method import Method, Solution
from pithedge.solvers.lp.highs import add_precedences, add_rows, optimise

# HiGHS asks whether to stop after each round of cuts and each node, and those take longer on a
# larger model. So work is counted as questions × rows², which does not depend on the clock.
_WORK = 3e9
_PERIOD_SHARE = 0.05


@dataclass(frozen=True)
class MixedInteger(Method):
    """All periods at once, from the plan of `PeriodByPeriod`."""

    def _solve(self, beds: Beds, access: Access, periods: int, deadline: float) -> Solution:
        lp = blend(beds, access, range(periods))
        if periods == 1 and (only := _optimum(lp, access, self.effort, deadline)):
            return only
        start = period_by_period(beds, access, periods, self.effort, deadline)
        whole = start.shares if start.shares.shape[1] == periods else None
        found = _optimum(lp, access, self.effort, deadline, whole) or start
        return found._replace(bound=max(found.bound, start.bound))


@dataclass(frozen=True)
class PeriodByPeriod(Method):
    """The best bed found for each period in turn, with no thought for the next."""

    def _solve(self, beds: Beds, access: Access, periods: int, deadline: float) -> Solution:
        return period_by_period(beds, access, periods, self.effort, deadline)


def period_by_period(
    beds: Beds, access: Access, periods: int, effort: float, deadline: float
) -> Solution:
    """Its bound is that of the LP."""
    shares, nodes = [np.zeros(len(beds.tonnes))], 0
    for period in range(periods):
        lp = blend(beds, access, range(period, period + 1), shares[-1])
        if (found := _optimum(lp, access, effort * _PERIOD_SHARE, deadline)) is None:
            break
        shares.append(np.where(found.shares[:, 0] < 1e-9, 0, found.shares[:, 0].clip(max=1)))
        nodes += found.nodes
    whole = blend(beds, access, range(periods)).highs()
    bound = whole.getObjectiveValue() if solved(whole) else -np.inf
    return Solution(np.column_stack(shares)[:, 1:], bound, nodes)


def _optimum(
    lp: Blend, access: Access, effort: float, deadline: float, start: np.ndarray | None = None
) -> Solution | None:
    """Without the shares of a `start`, it runs past its limits until it has a plan."""
    highs = lp.highs()
    mined_out, flags = _add_mining_constraints(highs, lp, access)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", 1e-7)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
    if start is not None:
        highs.setSolution(len(flags), flags, 1.0 * (start[lp.column >= 0][mined_out] > 1 - 1e-7))
        highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
    asked, most = count(), effort * _WORK / highs.getNumRow() ** 2

    def stop_when_spent(event: highspy.HighsCallbackEvent) -> None:
        spent = next(asked) > most or time.monotonic() > deadline
        event.interrupt(spent and event.data_out.mip_primal_bound < np.inf)

    highs.cbMipInterrupt.subscribe(stop_when_spent)
    optimise(highs)
    info = highs.getInfo()
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return None
    bound = info.mip_dual_bound if len(flags) else info.objective_function_value
    return Solution(lp.shares(highs), bound, max(info.mip_node_count, 1))


def _add_mining_constraints(
    highs: highspy.Highs, lp: Blend, access: Access
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the columns that have a 0–1 "mined out", and the columns of those flags."""
    opener, opened = (lp.column[blocks].ravel() for blocks in access.arcs())
    usable = (opener >= 0) & (opened >= 0)
    opener, opened = opener[usable], opened[usable]
    mined_out, flag = np.unique(opener, return_inverse=True)
    extra = len(mined_out) + len(opener)
    added = np.arange(extra, dtype=np.int32) + len(lp.cost)
    flags, draws = np.split(added, [len(mined_out)])
    highs.addVars(extra, np.zeros(extra), np.ones(extra))
    highs.changeColsIntegrality(len(flags), flags, np.ones(len(flags), dtype=np.uint8))
    add_precedences(highs, np.column_stack([flags, mined_out]))  # eq. 52
    add_precedences(highs, np.column_stack([draws, flags[flag]]))

    def sums(rows: np.ndarray, columns: np.ndarray) -> sparse.csr_array:
        shape = (len(lp.cost), len(lp.cost) + extra)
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
