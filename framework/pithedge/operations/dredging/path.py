"""A checked dredge path, and what it earns by year and in other realisations of the grades."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pithedge.errors import CheckError, InputError
from pithedge.operations.dredging.check import path_faults
from pithedge.operations.dredging.deposit import Deposit, Dredge
from pithedge.operations.dredging.network import Network, discounted, feed_of
from pithedge.operations.stopped import StoppedError


@dataclass(frozen=True, eq=False)
class DredgePath:
    deposit: Deposit
    dredge: Dredge
    # A row for each block in the order it is treated: block, x, y, dozed, tonnes, grade, profit,
    # start and finish in years, and present_value. A dozed block follows the one it is pushed into.
    feed: pd.DataFrame
    bound: float  # no path that reaches the end is worth more

    @property
    def blocks(self) -> np.ndarray:
        """The dredged blocks, in order."""
        return self.feed.block[~self.feed.dozed].to_numpy()

    @property
    def present_value(self) -> float:
        return float(self.feed.present_value.sum())

    @property
    def gap(self) -> float:
        return max(self.bound - self.present_value, 0.0) / (abs(self.bound) or 1.0)

    def summary(self) -> str:
        dozed = f" and {self.feed.dozed.sum():,} dozed" if self.dredge.dozing else ""
        return (
            f"{len(self.blocks):,} blocks dredged{dozed} in {self.feed.finish.iloc[-1]:.1f} years; "
            f"present value {self.present_value:,.0f}, bound {self.bound:,.0f} (gap {self.gap:.1%})"
        )

    def by_year(self) -> pd.DataFrame:
        """Tonnes, mean grade and cumulative present value, as in the thesis's Tables 3.2–3.4."""
        feed = self.feed
        start, finish = feed.start.to_numpy(), feed.finish.to_numpy()
        years = np.arange(1, max(np.ceil(finish[-1]), 1) + 1, dtype=int)
        done = (np.clip(years[:, None], start, finish) - start) * self.dredge.rate  # (year, block)
        margin = (feed.profit / feed.tonnes).fillna(0).to_numpy()
        worth, _ = discounted(done * margin, done, self.dredge)
        tonnes = pd.DataFrame(np.diff(done, axis=0, prepend=0))
        return pd.DataFrame(
            {
                "year": years,
                "tonnes": tonnes.sum(axis=1),
                "grade": tonnes @ feed.grade.to_numpy() / tonnes.sum(axis=1),
                "present_value": worth @ (1 + self.dredge.discount_rate) ** -start,
            }
        )

    def judge(self, grades: np.ndarray, upper_grades: np.ndarray | None = None) -> pd.DataFrame:
        """The present value of this same path in each of (realisation, block) `grades`.

        Without `upper_grades`, an upper level moves in proportion to its block's grade.
        """
        if np.ndim(grades) != 2 or grades.shape[1] != len(self.deposit):
            raise InputError(f"give the grades as (realisation, {len(self.deposit)} blocks)")
        feed, estimate = self.feed, self.deposit.grade[self.feed.block]
        true = grades[:, feed.block]
        if upper_grades is None:
            ratio = np.divide(true, estimate, out=np.ones(true.shape), where=estimate > 0)
            upper = ratio * feed.grade.to_numpy()
        else:
            upper = upper_grades[:, feed.block]
        true, tonnes = np.where(feed.dozed, upper, true), feed.tonnes.to_numpy()
        change = (true - feed.grade.to_numpy()) * tonnes * self.dredge.revenue
        worth, _ = discounted(change, tonnes, self.dredge)
        discount = (1 + self.dredge.discount_rate) ** -feed.start.to_numpy()
        return pd.DataFrame(
            {
                "present_value": self.present_value + worth @ discount,
                "grade": true @ tonnes / tonnes.sum(),
            }
        ).rename_axis("realisation")


def checked_path(
    deposit: Deposit, dredge: Dredge, net: Network, path: np.ndarray, bound: float
) -> DredgePath:
    """What every method returns through."""
    blocks, dozed, _ = feed_of(net, path)
    tonnes, grade = deposit.tonnes[blocks].astype(float), deposit.grade[blocks].astype(float)
    cost = np.full(len(blocks), float(dredge.cost))
    if dredge.dozing and deposit.upper_tonnes is not None and deposit.upper_grade is not None:
        tonnes[dozed] = deposit.upper_tonnes[blocks[dozed]]
        grade[dozed] = deposit.upper_grade[blocks[dozed]]
        cost[dozed] += dredge.dozing.cost
    profit = tonnes * (dredge.revenue * grade - cost)
    times = np.cumsum(np.append(0.0, tonnes)) / dredge.rate
    worth, decay = discounted(profit, tonnes, dredge)
    feed = pd.DataFrame(
        {
            "block": blocks,
            "x": deposit.x[blocks],
            "y": deposit.y[blocks],
            "dozed": dozed,
            "tonnes": tonnes,
            "grade": grade,
            "profit": profit,
            "start": times[:-1],
            "finish": times[1:],
            "present_value": worth * np.cumprod(np.append(1.0, decay[:-1])),
        }
    )
    plan = DredgePath(deposit, dredge, feed, bound)
    short = dredge.steps_to_end(deposit)[net.is_end].min()
    if faults := path_faults(deposit, dredge, feed, complete=not short):
        raise CheckError(faults)
    if short:
        end = f"{dredge.end} edge" if isinstance(dredge.end, str) else f"end at {dredge.end}"
        raise StoppedError(
            f"no chain of blocks joins the start at {deposit.place(net.start)} to the {end}: "
            f"the dredge gets as far as {deposit.place(path[-1])}, {short} "
            f"{'block' if short == 1 else 'blocks'} short; add the blocks between, or move the end",
            plan,
        )
    return plan
