"""A checked plan of blending intervals, its statistics, and its feed in other realisations."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pithedge.errors import CheckError, InputError
from pithedge.operations.grid import place
from pithedge.operations.moves.blend import System, run_interval, set_face
from pithedge.operations.moves.bound import relax
from pithedge.operations.moves.check import plan_faults
from pithedge.operations.moves.choice import move_cost, opens_face
from pithedge.operations.moves.site import Site
from pithedge.operations.stopped import StoppedError


class Steps(NamedTuple):
    """What a method decides."""

    blocks: np.ndarray  # (interval, machine)
    flows: np.ndarray  # (interval, flow)


@dataclass(frozen=True, eq=False)
class MovePlan:
    site: Site
    # A row for each blending interval: interval, start, weeks, the tonnes from_low and from_high,
    # milled and its grade, and the closing low_stock and high_stock.
    intervals: pd.DataFrame
    # A row for each interval and machine: interval, machine, block, row, column, the distance,
    # new_face and cost of the move there, and the tonnes to_mill, to_low and to_high.
    work: pd.DataFrame
    bound: float = 0.0  # no plan that mills as much, and ends with as much stock, costs less
    profit_bound: float = np.inf  # with profits: no plan that meets the same targets earns more

    @property
    def weeks(self) -> float:
        return float(self.intervals.weeks.sum())

    @property
    def cost(self) -> float:
        """Of moves and new faces (eq. 44)."""
        return float(self.work.cost.sum())

    @property
    def profit(self) -> float:
        """Eq. 1: what the ore earns, less the cost of stockpiling it and of the moves."""
        if (profits := self.site.profits) is None:
            return -self.cost
        work, reclaimed = self.work, self.intervals[["from_low", "from_high"]].to_numpy().sum()
        earned = work.to_mill @ work.machine.map(profits.direct) + profits.reclaimed * reclaimed
        paid = (work.to_low + work.to_high) @ work.machine.map(profits.stockpiling)
        return float(earned - paid) - self.cost

    @property
    def closing_stocks(self) -> np.ndarray:
        """The tonnes in the low and the high stockpile at the end."""
        opening = [pile.tonnes for pile in self.site.piles.values()]
        return np.vstack([opening, self.intervals[["low_stock", "high_stock"]]])[-1]

    @property
    def mill_efficiency(self) -> float:
        """Tonnes milled, as a share of the mill's capacity."""
        return float(self.intervals.milled.sum() / (self.site.mill.rate[1] * self.weeks or 1))

    @property
    def weighted_distance(self) -> float:
        """Each machine's distance times its `move_cost`, without factors or new faces."""
        weights = {name: machine.move_cost for name, machine in self.site.machines.items()}
        return float((self.work.distance * self.work.machine.map(weights)).sum())

    def statistics(self) -> dict[str, float]:
        """The thesis's Table 3, by label. A stockpile's mean level is taken over time."""
        site, intervals, weeks = self.site, self.intervals, self.weeks or 1.0
        work = self.work.assign(
            long=self.work.distance > 1, mined=self.work.filter(like="to_").sum(axis=1)
        )
        sums = work.groupby("machine")[["distance", "long", "new_face", "mined"]].sum()
        sums = sums.reindex(list(site.machines), fill_value=0)
        sums["capacity"] = [machine.rate[1] * weeks for machine in site.machines.values()]
        sums = pd.concat([sums, sums.sum().to_frame("all machines").T]).astype(float)
        sums["efficiency"] = 100 * sums.mined / sums.capacity
        figures = {"Blending intervals": float(len(intervals))}
        for label, column in (
            ("Distance", "distance"),
            ("Moves of more than one block", "long"),
            ("New faces", "new_face"),
            ("Efficiency (%)", "efficiency"),
        ):
            figures |= {f"{label}, {name}": value for name, value in sums[column].items()}
        first, *others = site.machines
        for name in others:
            ratio = sums.distance[first] / sums.distance[name] if sums.distance[name] else np.nan
            figures[f"Distance ratio, {first} to {name}"] = ratio
        figures["Mill efficiency (%)"] = 100 * self.mill_efficiency
        for (name, pile), closing in zip(site.piles.items(), self.closing_stocks, strict=True):
            share = intervals[f"from_{name}"].sum() / (intervals.milled.sum() or 1)
            levels = np.append(pile.tonnes, intervals[f"{name}_stock"])
            figures[f"Feed from the {name} stockpile (%)"] = 100 * share
            figures[f"Mean {name} stock (t)"] = (
                (levels[1:] + levels[:-1]) / 2 @ intervals.weeks / weeks
            )
            figures[f"Closing {name} stock (t)"] = closing
        figures |= {"Weighted distance": self.weighted_distance, "Cost": self.cost}
        return figures | ({"Profit": self.profit} if site.profits else {})

    def summary(self) -> str:
        return (
            f"{len(self.intervals):,} blending intervals in {self.weeks:.4g} weeks; cost "
            f"{self.cost:,.1f}, bound {self.bound:,.1f}; mill efficiency {self.mill_efficiency:.1%}"
        )

    def feed_grades(self, grades: np.ndarray) -> np.ndarray:
        """(realisation, interval) the mill's grade, given (realisation, block) `grades`."""
        if np.ndim(grades) != 2 or grades.shape[1] != len(self.site.cells):
            raise InputError(f"give the grades as (realisation, {len(self.site.cells)} blocks)")
        shape = (len(grades), len(self.intervals), len(self.site.machines))

        def metal(way: str) -> np.ndarray:
            sent = grades[:, self.work.block] * self.work[way].to_numpy()
            return sent.reshape(shape).sum(axis=2)

        fed = metal("to_mill")
        for name, pile in self.site.piles.items():
            tonnes, held = pile.tonnes, np.full(len(grades), pile.tonnes * pile.opening_grade)
            added, flows = metal(f"to_{name}"), self.intervals[[f"from_{name}", f"{name}_stock"]]
            for interval, (drawn, closing) in enumerate(flows.to_numpy()):
                taken = held * min(drawn / tonnes, 1.0) if tonnes else 0.0
                fed[:, interval] += taken
                tonnes, held = closing, held - taken + added[:, interval]
        return fed / self.intervals.milled.to_numpy()

    def judge(self, grades: np.ndarray) -> pd.DataFrame:
        """For each realisation, the feed's grade, its share `in_window`, and its mean `miss`."""
        feed, (lowest, highest) = self.feed_grades(grades), self.site.mill.grade
        miss = np.maximum(lowest - feed, feed - highest).clip(0)
        share = (self.intervals.milled / self.intervals.milled.sum()).to_numpy()
        figures = {"grade": feed, "in_window": miss <= 1e-6 * highest, "miss": miss}
        means = {name: values @ share for name, values in figures.items()}
        return pd.DataFrame(means).rename_axis("realisation")


def checked_plan(site: Site, system: System, steps: Steps) -> MovePlan:
    """What every method returns through. If it stops short, raise `StoppedError`."""
    left, stock, at = system.tonnes.copy(), system.stock.copy(), system.start
    faces, now, intervals, work = np.empty((len(at), 6)), 0.0, [], []
    for number, (blocks, flows) in enumerate(zip(*steps, strict=True), start=1):
        for machine, block in enumerate(blocks):
            set_face(system, left, block, faces, machine)
        pile_grades = stock[1].copy()
        weeks = run_interval(faces, flows, site.weeks - now, stock)
        sent, drawn = weeks * flows[:-2].reshape(-1, 3), weeks * flows[-2:]
        for name, origin, block, tonnes in zip(site.machines, at, blocks, sent, strict=True):
            distance = abs(site.cells[block] - site.cells[origin]).sum()
            move = distance, opens_face(system, left, block), move_cost(system, left, origin, block)
            work.append((number, name, block, *site.cells[block], *move, *tonnes))
        milled = sent[:, 0].sum() + drawn.sum()
        grade = (sent[:, 0] @ site.grade[blocks] + drawn @ pile_grades) / milled
        intervals.append((number, now, weeks, *drawn, milled, grade, *stock[0]))
        left[blocks] -= sent.sum(axis=1)
        now, at = now + weeks, blocks
    plan = MovePlan(site, _table(intervals, _INTERVAL_COLUMNS), _table(work, _WORK_COLUMNS))
    if faults := plan_faults(site, plan.intervals, plan.work):
        raise CheckError(faults)
    if now < site.weeks * (1 - 1e-9):
        raise StoppedError(_dead_end(site, now, at, left, stock), plan)
    return plan


def with_bounds(plan: MovePlan, system: System, efficiency: float, closing: np.ndarray) -> MovePlan:
    """For plans that meet these targets, or come as near to them as this one does."""
    targets = min(efficiency, plan.mill_efficiency), np.minimum(closing, plan.closing_stocks)
    moves_alone = system._replace(best_profit=0.0, flow_cost=0 * system.flow_cost)
    plan = replace(plan, bound=relax(moves_alone, *targets).bound)
    if plan.site.profits is None:
        return plan
    ideal = system.best_profit * system.mill_rate[1] * system.weeks
    return replace(plan, profit_bound=ideal - relax(system, *targets).bound)


_INTERVAL_COLUMNS = {"interval": int} | dict.fromkeys(
    ("start", "weeks", "from_low", "from_high", "milled", "grade", "low_stock", "high_stock"), float
)
_WORK_COLUMNS = (
    {"interval": int, "machine": object}
    | dict.fromkeys(("block", "row", "column", "distance"), int)
    | {"new_face": bool}
    | dict.fromkeys(("cost", "to_mill", "to_low", "to_high"), float)
)


def _table(rows: list, columns: dict) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def _dead_end(site: Site, now: float, at: np.ndarray, left: np.ndarray, stock: np.ndarray) -> str:
    states = []
    for name, block in zip(site.machines, at, strict=True):
        grades = site.grade[(site.machine == name) & (left >= site.remnant)]
        ore = f"grades of {grades.min():g} to {grades.max():g}" if len(grades) else "no ore"
        states.append(f"{name} is at {place(site.cells[block])}, with {ore} left in its area")
    return (
        f"at week {now:.2f} of {site.weeks:g}, no move was found that gives the mill a blend of "
        f"{site.mill.grade[0]:g} to {site.mill.grade[1]:g} at its least rate: {'; '.join(states)}; "
        f"the stockpiles hold {stock[0, 0]:,.0f} t (low) and {stock[0, 1]:,.0f} t (high). Widen "
        "the window, lower the least rates, add stock or blocks, or plan fewer weeks"
    )
