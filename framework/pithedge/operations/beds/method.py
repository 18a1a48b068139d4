"""What the methods for beds share: their limits, and the check on what they find."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pithedge.errors import CheckError, InputError
from pithedge.operations.beds.access import Access, access
from pithedge.operations.beds.beds import Beds
from pithedge.operations.beds.blend import blend, solved
from pithedge.operations.beds.check import plan_faults
from pithedge.operations.beds.plan import BedPlan
from pithedge.operations.stopped import StoppedError


class Solution(NamedTuple):
    """What a method finds."""

    shares: np.ndarray  # (block, period) mined by the end of it; it may stop at any period
    bound: float
    nodes: int


@dataclass(frozen=True)
class Method(ABC):
    effort: float = 1.0  # the most work is in proportion
    time_limit: float | None = None  # seconds

    def __post_init__(self) -> None:
        if not self.effort > 0:
            raise InputError("give an effort above 0")

    @abstractmethod
    def _solve(self, beds: Beds, access: Access, periods: int, deadline: float) -> Solution:
        """Plan the first `periods`, which are known to be feasible."""

    def plan(self, beds: Beds) -> BedPlan:
        """Raises `StoppedError` if the tonnages of a period cannot be met."""
        deadline = time.monotonic() + (self.time_limit or np.inf)
        openings = access(beds)
        # Any tonnage that can be reached can be mined in order, so the LP tells what is feasible.
        feasible = beds.periods
        while feasible and not solved(blend(beds, openings, range(feasible)).highs()):
            feasible -= 1
        solution = (
            self._solve(beds, openings, feasible, deadline)
            if feasible
            else Solution(np.zeros((len(beds.tonnes), 0)), 0.0, 0)
        )
        shares = np.maximum.accumulate(solution.shares.clip(0, 1), axis=1)
        shares = np.where(abs(shares - shares.round()) < 1e-7, shares.round(), shares)
        steps = np.diff(shares, axis=1, prepend=0)
        mined = np.where(steps < 1e-10, 0, steps) * beds.tonnes[:, None]
        if faults := plan_faults(beds, mined):
            raise CheckError(faults)
        plan = BedPlan(beds, mined, solution.bound, solution.nodes)
        if mined.shape[1] < beds.periods:
            raise StoppedError(_dead_end(plan, openings, feasible), plan)
        return plan


def _dead_end(plan: BedPlan, openings: Access, feasible: int) -> str:
    beds, period = plan.beds, plan.mined.shape[1]
    free = beds.first_periods <= period + 1
    free &= np.isfinite(openings.cover(np.where(free, beds.tonnes, np.inf)))
    left = beds.tonnes * free - plan.mined.sum(axis=1)
    machines = "; ".join(
        f"{name} may mine {beds.by_period(face.min)[period]:,.0f} to "
        f"{beds.by_period(face.max)[period]:,.0f} t and has "
        f"{max(left[beds.machine == name].sum(), 0):,.0f} t left behind its face"
        for name, face in beds.faces.items()
    )
    remedy = (
        "Use the MIP, which looks ahead"
        if period < feasible
        else "Add blocks, or change these tonnages"
    )
    production = beds.production[period]
    return f"period {period + 1} cannot be given its {production:,.0f} t: {machines}. {remedy}"
