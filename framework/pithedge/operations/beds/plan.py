"""A checked plan of beds, and its grades in other realisations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pithedge.errors import CheckError, InputError
from pithedge.operations.beds.access import Access, access
from pithedge.operations.beds.beds import Beds
from pithedge.operations.beds.blend import blend, solved
from pithedge.operations.beds.check import plan_faults
from pithedge.operations.stopped import StoppedError


class Solution(NamedTuple):
    """What a method finds."""

    shares: np.ndarray  # (block, period) mined by the end of it; it may stop at any period
    bound: float
    nodes: int


@dataclass(frozen=True, eq=False)
class BedPlan:
    beds: Beds
    mined: np.ndarray  # (block, period) tonnes
    bound: float  # no plan has a lower objective
    nodes: int  # of branch and bound

    @property
    def grades(self) -> pd.DataFrame:
        """Of the finished beds: a row for each period, from 1, and a column a constituent."""
        return pd.DataFrame(
            {
                name: self.bed_grades(name, self.beds.grades[name])
                for name in self.beds.constituents
            },
            index=pd.RangeIndex(1, self.mined.shape[1] + 1, name="period"),
        )

    @property
    def penalties(self) -> np.ndarray:
        """(period,) the price of each bed's deviations."""
        return np.sum(
            [self._penalty(name, grade.to_numpy()) for name, grade in self.grades.items()], axis=0
        )

    @property
    def objective(self) -> float:
        """The penalties, less any `value` of the grades."""
        values = [limits.value for limits in self.beds.constituents.values()]
        return float(self.penalties.sum() - self.grades.sum() @ values)

    def table(self) -> pd.DataFrame:
        """A row for each block that is worked in each period."""
        beds, (period, block) = self.beds, np.nonzero(self.mined.T)
        return pd.DataFrame(
            {
                "period": period + 1,
                "machine": beds.machine[block],
                "row": beds.cells[block, 0],
                "column": beds.cells[block, 1],
                "tonnes": self.mined[block, period],
                "left": (beds.tonnes[block] - self.mined.cumsum(axis=1)[block, period]).round(6)
                + 0,
            }
        )

    def summary(self) -> str:
        return (
            f"{self.mined.shape[1]} beds; penalty {self.penalties.sum():,.4g}, "
            f"objective {self.objective:,.6g}, bound {self.bound:,.6g}"
        )

    def bed_grades(self, name: str, grades: np.ndarray) -> np.ndarray:
        """(…, period) one constituent of each bed, from its (…, block) `grades`."""
        planned = self.mined.shape[1]
        stacked, tonnes = self.beds.stacked_share(name), self.beds.bed_tonnes
        return stacked[:planned] + grades @ self.mined / tonnes[:planned]

    def judge(self, grades: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """The `penalty`, and the share of beds `in_limits`, in each realisation.

        `grades` are (realisation, block). A constituent that is left out keeps its estimate.
        """
        beds, shapes = self.beds, {np.shape(values) for values in grades.values()}
        if [shape[1:] for shape in shapes] != [
            (len(beds.tonnes),)
        ] or grades.keys() - beds.constituents.keys():
            raise InputError(
                f"give grades of {', '.join(beds.constituents)}, each for the same realisations "
                f"and as (realisation, {len(beds.tonnes)} blocks)"
            )
        penalty = np.zeros((shapes.pop()[0], self.mined.shape[1]))
        within = np.ones(penalty.shape, dtype=bool)
        for name, limits in beds.constituents.items():
            grade = self.bed_grades(name, grades.get(name, beds.grades[name]))
            penalty += self._penalty(name, grade)
            within &= np.isclose(grade, grade.clip(limits.lowest, limits.highest), rtol=1e-6)
        figures = {"penalty": penalty.sum(axis=1), "in_limits": within.mean(axis=1)}
        return pd.DataFrame(figures).rename_axis("realisation")

    def _penalty(self, name: str, grade: np.ndarray) -> np.ndarray:
        limits, planned = self.beds.constituents[name], self.mined.shape[1]
        miss = (grade - grade.clip(limits.lowest, limits.highest)).round(10)
        shortfall, excess = map(self.beds.by_period, (limits.shortfall_cost, limits.excess_cost))
        return abs(miss) * np.where(miss < 0, shortfall[:planned], excess[:planned])


def checked_plan(beds: Beds, solve: Callable[[Access, int], Solution]) -> BedPlan:
    """Have `solve` plan as many periods as the tonnages allow. If not all, raise `StoppedError`."""
    openings = access(beds)
    # Any tonnage that can be reached can be mined in order, so the LP tells what is feasible.
    feasible = beds.periods
    while feasible and not solved(blend(beds, openings, range(feasible)).highs()):
        feasible -= 1
    solution = (
        solve(openings, feasible) if feasible else Solution(np.zeros((len(beds.tonnes), 0)), 0.0, 0)
    )
    shares = np.maximum.accumulate(solution.shares.clip(0, 1), axis=1)
    shares = np.where(abs(shares - shares.round()) < 1e-7, shares.round(), shares)
    steps = np.diff(shares, axis=1, prepend=0)
    mined = np.where(steps < 1e-10, 0, steps) * beds.tonnes[:, None]
    if faults := plan_faults(beds, mined):
        raise CheckError(faults)
    plan = BedPlan(beds, mined, solution.bound, solution.nodes)
    if (planned := mined.shape[1]) < beds.periods:
        left = beds.tonnes * np.isfinite(openings.cover(beds.tonnes)) - mined.sum(axis=1)
        machines = "; ".join(
            f"{name} may mine {beds.by_period(face.least)[planned]:,.0f} to "
            f"{beds.by_period(face.most)[planned]:,.0f} t and has "
            f"{max(left[beds.machine == name].sum(), 0):,.0f} t left behind its face"
            for name, face in beds.faces.items()
        )
        remedy = "Add blocks, or change these tonnages"
        if planned < feasible:
            remedy = "A plan exists: plan all the periods together, with no limit on the work"
        raise StoppedError(
            f"period {planned + 1} cannot be given its {beds.production[planned]:,.0f} t: "
            f"{machines}. {remedy}",
            plan,
        )
    return plan
