"""What a long-term plan asks of one of its periods."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pithedge import Destination, InputError
from pithedge.operations.blending import Window, WorkingPit
from pithedge.operations.blending.builds.site import PLANT, WASTE
from pithedge.operations.blending.sequences import stable_order


class Stock(NamedTuple):
    """What a stockpile holds, as it would reach the plant."""

    tonnes: float
    grades: Mapping[str, float]

    def with_more(self, other: "Stock") -> "Stock":
        """Mixed together. A grade that either lacks is then unknown."""
        if not (self.tonnes > 0 and other.tonnes > 0):
            return self if self.tonnes > 0 else other
        tonnes = self.tonnes + other.tonnes
        grades = {
            grade: (self.tonnes * value + other.tonnes * other.grades[grade]) / tonnes
            for grade, value in self.grades.items()
            if grade in other.grades
        }
        return Stock(tonnes, grades)

    def split(self, tonnes: float) -> tuple["Stock", "Stock"]:
        """So many tonnes of it, and the rest."""
        taken = min(tonnes, self.tonnes)
        return Stock(taken, self.grades), Stock(self.tonnes - taken, self.grades)


EMPTY = Stock(0.0, {})


def delivered(pit: WorkingPit, blocks: np.ndarray, tonnes: np.ndarray) -> Stock:
    """What so many tonnes in the ground of these blocks deliver, by the estimate."""
    if not (total := float(tonnes.sum())) > 0:
        return EMPTY
    grades = {
        g: float(pit.diluted(pit.grade(g)[blocks]) @ tonnes / total) for g in pit.blocks.estimate
    }
    return Stock(total * (1 - pit.ore_loss) * (1 + pit.dilution), grades)


@dataclass(frozen=True, eq=False)
class Period:
    """Period `number` of a plan, as the short horizon of one `plant` sees it."""

    config: dict[str, Any]  # of the long-term study, as written in its run folder
    number: int
    weeks: int  # in a period
    tolerance: float
    plant: str
    destinations: Mapping[str, Destination]
    untouched: WorkingPit  # as it stood when the plan was made
    # A row for each block of the model: its period, phase and order, each 0 if it has none.
    schedule: pd.DataFrame
    shares: pd.DataFrame  # (block, destination)
    reclaims: pd.DataFrame | None  # (period, stockpile) tonnes, if the run recorded them
    measured: Mapping[str, Stock] = field(default_factory=dict)  # by an earlier short-term run
    weeks_gone: int = 0  # of this period, in earlier runs

    @property
    def stockpiles(self) -> list[str]:
        """Those that feed the plant."""
        piles = {name: to.stockpile for name, to in self.destinations.items()}
        return [name for name, pile in piles.items() if pile and pile.feeds == self.plant]

    def capacity(self, name: str) -> float:
        pile = self.destinations[name].stockpile
        return np.inf if pile is None or pile.capacity is None else pile.capacity

    def blocks(self, number: int) -> np.ndarray:
        return np.flatnonzero(self.schedule["period"] == number)

    def sent(self, name: str, number: int) -> Stock:
        """What the pit sends to a destination in a period."""
        blocks = self.blocks(number)
        tonnes = self.untouched.tonnes[blocks] * self.shares[name].to_numpy()[blocks]
        return delivered(self.untouched, blocks, tonnes)

    def most_fed(self, name: str, number: int) -> float:
        return _at(self.destinations[name].tonnes.max, number, np.inf)

    @cached_property
    def planned_stocks(self) -> dict[str, tuple[Stock, Stock, Stock]]:
        """Each stockpile's opening stock, what is reclaimed of that, and its closing stock.

        Where the run does not say what is reclaimed, the stockpiles fill up their plants.
        """
        piles = {name: to.stockpile for name, to in self.destinations.items() if to.stockpile}
        held, flows = {n: Stock(pile.opening, pile.grade or {}) for n, pile in piles.items()}, {}
        for number in range(1, self.number + 1):
            plants = {pile.feeds for pile in piles.values()}
            room = {p: self.most_fed(p, number) - self.sent(p, number).tonnes for p in plants}
            for name, pile in piles.items():
                due = room[pile.feeds] if self.reclaims is None else self.reclaims[name][number]
                taken, rest = held[name].split(max(due, 0.0))
                room[pile.feeds] -= taken.tonnes
                flows[name] = held[name], taken, rest.with_more(self.sent(name, number))
                held[name] = flows[name][2]
        return flows

    @property
    def opening(self) -> dict[str, Stock]:
        """As an earlier short-term run left them, or else as planned."""
        return {name: flows[0] for name, flows in self.planned_stocks.items()} | {**self.measured}

    def weekly_reclaim(self, name: str) -> float:
        return self.planned_stocks[name][1].tonnes / self.weeks

    @cached_property
    def feed(self) -> Stock:
        feed = self.sent(self.plant, self.number)
        for name in self.stockpiles:
            feed = feed.with_more(self.planned_stocks[name][1])
        return feed

    @property
    def weekly_feed(self) -> float:
        if not self.feed.tonnes:
            raise InputError(
                f"pit.run: the plan feeds {self.plant} nothing in period {self.number}; choose "
                "another period or destination"
            )
        return self.feed.tonnes / self.weeks

    @property
    def limits(self) -> dict[str, Window]:
        """The plant's own, on the grades of this period's feed."""
        return {
            grade: Window(_at(limit.min, self.number, -np.inf), _at(limit.max, self.number, np.inf))
            for grade, limit in self.destinations[self.plant].grades.items()
            if limit.min is not None or limit.max is not None
        }

    @property
    def product(self) -> str:
        """The grade that the plant sells first."""
        sold = self.destinations[self.plant].products
        return next(iter(sold or self.untouched.blocks.estimate))

    def targets(self, ore: Stock) -> dict[str, Window]:
        """The plant's limits or, where its product has none, a window about that of this ore."""
        grade = ore.grades[self.product]
        about = Window(grade * (1 - self.tolerance), grade * (1 + self.tolerance))
        return {self.product: about} | self.limits

    @cached_property
    def destination(self) -> np.ndarray:
        """(block,) plant, a stockpile that feeds it, or waste for all else.

        A plan may split a block, and a hedged one routes it differently in each scenario. Here a
        destination has the whole blocks that it is given most of, up to its planned tonnes.
        """
        named = np.full(len(self.schedule), WASTE, dtype=object)
        tonnes, grade = self.untouched.tonnes, self.untouched.grade(self.product)
        for number in range(1, self.schedule["period"].max() + 1):
            blocks = self.blocks(number)
            for name in (self.plant, *self.stockpiles):
                share = self.shares[name].to_numpy()
                free = blocks[(named[blocks] == WASTE) & (share[blocks] > 0)]
                free = free[np.lexsort([-grade[free], -share[free].round(6)])]
                planned = tonnes[blocks] @ share[blocks] * (1 + 1e-9)
                named[free[tonnes[free].cumsum() <= planned]] = (
                    PLANT if name == self.plant else name
                )
        return named

    def sequence(self, pit: WorkingPit) -> np.ndarray:
        """The pit's diggable blocks in the plan's order, with a period's phases advancing together.

        A plan without phases is taken bench by bench.
        """
        rows = self.schedule.assign(tonnes=self.untouched.tonnes, z=-pit.blocks.cells[:, 2])
        rows = rows[rows["period"] > 0].sort_values(["order", "z"], kind="stable")
        tonnes = rows.groupby(["period", "phase"])["tonnes"]
        rows["progress"] = tonnes.cumsum() / tonnes.transform("sum")
        wanted = rows.sort_values(["period", "progress"], kind="stable").index.to_numpy()
        return stable_order(pit.precedence, wanted[pit.diggable[wanted]])


def _at(figures: Any, number: int, absent: float) -> float:
    return absent if figures is None else figures[number - 1] if np.ndim(figures) else figures
