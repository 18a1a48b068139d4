"""The check of a plan of moves. It reads the two tables, and shares no code with the methods."""

from collections.abc import Iterator

import pandas as pd

from pithedge.operations.grid import place
from pithedge.operations.moves.site import Range, Site

_SLACK = 1e-6


def plan_faults(site: Site, intervals: pd.DataFrame, work: pd.DataFrame) -> list[str]:
    """One sentence for each grade, rate, stock, reserve or cost that is wrong in an interval."""
    ledger, jobs = _Ledger(site), dict(list(work.groupby("interval")))
    return [
        f"interval {interval.interval:.0f}: {fault}"
        for _, interval in intervals.iterrows()
        for fault in ledger.enter(interval, jobs.get(interval.interval, work[:0]))
    ]


def _outside(name: str, value: float, limits: Range, size: float = 0.0) -> Iterator[str]:
    slack = _SLACK * max(size, limits[1])
    if not limits[0] - slack <= value <= limits[1] + slack:
        wanted = " to ".join(f"{limit:.8g}" for limit in dict.fromkeys(limits))
        yield f"{name} is {value:.8g}, and should be {wanted}"


class _Ledger:
    def __init__(self, site: Site) -> None:
        self.site, self.now = site, 0.0
        self.block = {(row, column): index for index, (row, column) in enumerate(site.cells)}
        self.left = site.tonnes.astype(float)
        self.at = {name: machine.start for name, machine in site.machines.items()}
        self.stock = {name: (p.tonnes, p.opening_grade) for name, p in site.piles.items()}

    def enter(self, interval: pd.Series, jobs: pd.DataFrame) -> Iterator[str]:
        site = self.site
        cells = list(zip(jobs.row, jobs.column, strict=True))
        if list(jobs.machine) != list(site.machines) or not set(cells) <= self.block.keys():
            yield "each machine should be in one block"
            return
        blocks = [self.block[cell] for cell in cells]
        grades, sent = site.grade[blocks], jobs[["to_mill", "to_low", "to_high"]]
        if (sent < 0).any(axis=None) or min(interval.from_low, interval.from_high) < 0:
            yield "a flow is negative"
        mined = sent.sum(axis=1).to_numpy()
        for name, cell, tonnes, cost in zip(jobs.machine, cells, mined, jobs.cost, strict=True):
            yield from _outside(
                f"the rate of {name}", tonnes / interval.weeks, site.machines[name].rate
            )
            yield from self._move(name, cell, tonnes, cost)
        self.left[blocks] -= mined
        self.now += interval.weeks
        yield from _outside("the closing week", self.now, (0, site.weeks))
        finished = (self.left[blocks] <= _SLACK * site.tonnes[blocks]) & (mined > 0)
        if self.now < site.weeks * (1 - _SLACK) and not finished.any():
            yield "it ends before any machine has mined out its block"

        milled, metal = jobs.to_mill.sum(), jobs.to_mill @ grades
        size = site.tonnes.max()
        for name, pile in site.piles.items():
            (tonnes, grade), drawn = self.stock[name], interval[f"from_{name}"]
            added = jobs[f"to_{name}"].to_numpy()
            for received in grades[added > 0]:
                yield from _outside(f"a grade sent to the {name} stockpile", received, pile.accepts)
            yield from _outside(f"the draw on the {name} stockpile", drawn, (0, tonnes), size)
            milled, metal = milled + drawn, metal + drawn * grade
            kept = max(tonnes - drawn, 0.0)
            closing = kept + added.sum()
            self.stock[name] = closing, (kept * grade + added @ grades) / (closing or 1)
            yield from _outside(f"the {name} stock", closing, (0, pile.capacity), size)
            reported = interval[f"{name}_stock"]
            yield from _outside(f"the reported {name} stock", reported, (closing, closing), size)
        yield from _outside("the mill's rate", milled / interval.weeks, site.mill.rate)
        yield from _outside("the mill's grade", metal / milled, site.mill.grade)
        yield from _outside("the reported feed", interval.milled, (milled, milled))
        yield from _outside("the reported grade", interval.grade, (metal / milled, metal / milled))

    def _move(self, name: str, cell: tuple[int, int], tonnes: float, cost: float) -> Iterator[str]:
        site, block, (row, column) = self.site, self.block[cell], cell
        if site.machine[block] != name:
            yield f"{place(cell)} is not in the area of {name}"
        available = self.left[block] if self.left[block] >= site.remnant * (1 - _SLACK) else 0.0
        yield from _outside(
            f"the tonnage from {place(cell)}", tonnes, (0, available), site.tonnes[block]
        )
        sides = [(row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)]
        untouched = self.left[block] == site.tonnes[block]
        distance = abs(row - self.at[name][0]) + abs(column - self.at[name][1])
        due = site.machines[name].move_cost * site.factors[block] * distance
        due += site.new_face_cost * (untouched and not any(map(self._mined_out, sides)))
        yield from _outside(f"the cost of moving {name}", cost, (due, due))
        self.at[name] = cell

    def _mined_out(self, cell: tuple[int, int]) -> bool:
        if cell in self.block:
            return self.left[self.block[cell]] < self.site.remnant
        cells = self.site.cells
        return bool((cells.min(axis=0) <= cell).all() and (cell <= cells.max(axis=0)).all())
