"""A plan of beds, and its grades in other realisations."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge.operations.beds.beds import Beds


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
        left = beds.tonnes[block] - self.mined.cumsum(axis=1)[block, period]
        return pd.DataFrame(
            {
                "period": period + 1,
                "machine": beds.machine[block],
                "row": beds.cells[block, 0],
                "column": beds.cells[block, 1],
                "tonnes": self.mined[block, period],
                "left": left.round(6) + 0,  # adding 0 turns −0 into 0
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
        alike = [shape[1:] for shape in shapes] == [(len(beds.tonnes),)]
        if not alike or grades.keys() - beds.constituents.keys():
            raise InputError(
                f"give grades of {', '.join(beds.constituents)}, each for the same realisations "
                f"and as (realisation, {len(beds.tonnes)} blocks)"
            )
        penalty = np.zeros((shapes.pop()[0], self.mined.shape[1]))
        within = np.ones(penalty.shape, dtype=bool)
        for name in beds.constituents:
            grade = self.bed_grades(name, grades.get(name, beds.grades[name]))
            penalty += self._penalty(name, grade)
            within &= np.isclose(grade, self._nearest(name, grade), rtol=1e-6)
        figures = {"penalty": penalty.sum(axis=1), "in_limits": within.mean(axis=1)}
        return pd.DataFrame(figures).rename_axis("realisation")

    def _nearest(self, name: str, grade: np.ndarray) -> np.ndarray:
        """The grades within each period's limits that are nearest to these (…, period)."""
        return grade.clip(*(end[: self.mined.shape[1]] for end in self.beds.window(name)))

    def _penalty(self, name: str, grade: np.ndarray) -> np.ndarray:
        limits, planned = self.beds.constituents[name], self.mined.shape[1]
        miss = (grade - self._nearest(name, grade)).round(10)
        shortfall, excess = map(self.beds.by_period, (limits.shortfall_cost, limits.excess_cost))
        return abs(miss) * np.where(miss < 0, shortfall[:planned], excess[:planned])
