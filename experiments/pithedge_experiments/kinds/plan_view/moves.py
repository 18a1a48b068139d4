"""`kind: moves`: machine moves that keep a mill in its grade window."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from pithedge.errors import InputError
from pithedge.operations.blending.builds.site import PLANT
from pithedge.operations.grid import place
from pithedge.operations.moves import (
    Heuristic,
    Machine,
    Mill,
    MovePlan,
    Profits,
    Search,
    Site,
    Stockpile,
)
from pithedge_experiments.config.document import Fault
from pithedge_experiments.config.limits import Fraction
from pithedge_experiments.config.names import Name
from pithedge_experiments.config.patterns import select
from pithedge_experiments.config.section import InputFile, Section
from pithedge_experiments.findings import Chapter, Chart, Findings
from pithedge_experiments.kinds.long_term.bench import Bench, BenchPitConfig, source_faults
from pithedge_experiments.kinds.long_term.period import Stock
from pithedge_experiments.kinds.long_term.run import FromRun
from pithedge_experiments.kinds.plan_view import charts
from pithedge_experiments.kinds.plan_view.blocks import AreaConfig, BlockFile, machines_on, rising
from pithedge_experiments.kinds.plan_view.compared import (
    Compared,
    compare_methods,
    shown,
    with_realisations,
)
from pithedge_experiments.kinds.plausible import doubt_grade, doubt_limits, doubt_tonnes
from pithedge_experiments.progress import Progress

Method = Literal["search", "heuristic"]

_TURNDOWN = 0.75  # the least rate of a mill as a share of its most, as in the thesis


class RangeConfig(Section):
    min: NonNegativeFloat = 0.0
    """The least."""
    max: PositiveFloat
    """The most."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        rising(self.pair)
        return self

    @property
    def pair(self) -> tuple[float, float]:
        return self.min, self.max


class BenchConfig(Section):
    blocks: InputFile
    """Each block's `row`, `column`, `tonnes` and grade, and perhaps `machine` and `factor`."""
    grade: str = "grade"
    """The column of the grade."""
    realisations: str | None = None
    """A pattern such as `ni_*` for the columns on which the plan is judged."""
    columns: dict[Literal["row", "column", "tonnes", "machine", "factor"], str] = Field({})
    """The file's own names for these."""


class GradedBenchConfig(BenchPitConfig):
    """In place of `deposit`: the ore of one bench of a [long-term plan](horizons.md)."""

    grade: str | None = None
    """The one that is kept in the window. Default: the plant's first product."""


class MachineConfig(Section):
    rate: RangeConfig
    """Tonnes a week."""
    start: tuple[int, int] | None = None
    """The row and column of its first block. Default: its first in a long-term plan's order."""
    area: AreaConfig | None = None
    move_cost: NonNegativeFloat = 1.0
    """Of each row or column crossed, times the factor of the block entered."""
    factors: InputFile | None = None
    """A file with the `row`, `column` and `factor` of each block of its area."""
    centre: tuple[float, float] | None = None
    """A row and column. Each block's factor is then its distance from there."""
    profit: NonNegativeFloat = 0.0
    """Of each tonne that it sends straight to the mill, in the unit of `move_cost`."""
    stockpiling_cost: NonNegativeFloat = 0.0
    """Of mining each tonne that it puts on a stockpile."""

    @model_validator(mode="after")
    def _has_one_source_of_factors(self) -> Self:
        if self.factors and self.centre:
            raise ValueError("give factors or a centre, not both")
        return self

    def factors_of(self, cells: np.ndarray, default: np.ndarray) -> np.ndarray:
        if self.centre:
            return np.hypot(*(cells - self.centre).T)
        if self.factors is None:
            return default
        file = BlockFile(self.factors)
        found = pd.MultiIndex.from_arrays(file.cells().T).get_indexer(list(map(tuple, cells)))
        if found.min() < 0:
            missing = place(cells[found.argmin()])
            raise InputError(f"{self.factors.name} has no factor for {missing}; add one")
        return file.amounts("factor")[found]


class MillConfig(Section):
    rate: RangeConfig
    """Tonnes a week. `min` must be above 0."""
    grade: RangeConfig
    """Of the feed, in every blending interval."""


class StockpileConfig(Section):
    accepts: RangeConfig
    """The grades that may be sent to it."""
    capacity: NonNegativeFloat
    """Tonnes that it can hold."""
    tonnes: NonNegativeFloat = 0.0
    """At the start."""
    grade: NonNegativeFloat | None = None
    """At the start. Default: the middle of `accepts`."""
    closing: NonNegativeFloat | None = None
    """The least tonnes that the search leaves in it. Default: what the heuristic leaves."""

    def build(self) -> Stockpile:
        return Stockpile(self.accepts.pair, self.capacity, self.tonnes, self.grade)


class PrioritiesConfig(Section):
    """What each flow counts for in the heuristic, beside 1 for ore sent straight to the mill."""

    to_low: float = Heuristic.to_low
    """Ore sent to the low stockpile."""
    to_high: float = Heuristic.to_high
    """Ore sent to the high stockpile."""
    from_low: float = Heuristic.from_low
    """Ore drawn from the low stockpile."""
    from_high: float = Heuristic.from_high
    """Ore drawn from the high stockpile."""


class MovesStudy(FromRun):
    """Where each machine digs on one bench. See [machine moves](machine-moves.md)."""

    kind: Literal["moves"]
    deposit: BenchConfig | None = None
    """The blocks of the bench."""
    pit: GradedBenchConfig | None = None
    weeks: PositiveFloat
    """How long to plan for."""
    machines: Annotated[dict[Name, MachineConfig], Field(min_length=1)]
    """Each works its own area."""
    mill: MillConfig | None = None
    """What it takes. Default: 75% to 100% of a long-term plan's weekly feed, at its target."""
    stockpiles: dict[Literal["low", "high"], StockpileConfig] = Field({})
    """For ore below the mill's window, and above it."""
    reclaim_profit: NonNegativeFloat = 0.0
    """Of each tonne that is milled from a stockpile."""
    new_face_cost: NonNegativeFloat = 0.0
    """Of entering an untouched block that has no mined-out side."""
    remnant: PositiveFloat = 1.0
    """A block with fewer tonnes than this counts as mined out."""
    method: Method = "search"
    """The one whose plan is written."""
    compare: list[Method] = Field([])
    """Other methods to run and show beside it."""
    mill_efficiency: Fraction | None = None
    """The share of the mill's capacity that the search must use. Default: the heuristic's, or with
    profits whatever pays.
    """
    effort: PositiveFloat = 1.0
    """The search's work is in proportion."""
    priorities: PrioritiesConfig = PrioritiesConfig()

    @classmethod
    def reference_faults(cls, data: dict[str, Any]) -> Iterable[Fault]:
        yield from source_faults(data, ["mill"])
        for key, machine in select(data, "machines.*") if data.get("deposit") else ():
            if isinstance(machine, dict) and machine.get("start") is None:
                yield (*key, "start"), "missing; add it"

    def build(self) -> tuple[Site, np.ndarray | None]:
        """With the (realisation, block) grades, if there are any."""
        if self.pit:
            return self._on(self.pit.read())[:2]
        assert self.deposit and self.mill
        file = BlockFile(self.deposit.blocks, self.deposit.columns)
        cells = file.cells()
        site = self._site(
            (cells, file.amounts("tonnes"), file.grade(self.deposit.grade, "deposit.grade")),
            file.machines(cells, {name: one.area for name, one in self.machines.items()}),
            file.amounts("factor") if file.has("factor") else np.ones(len(cells)),
            Mill(self.mill.rate.pair, self.mill.grade.pair),
            {side: pile.build() for side, pile in self.stockpiles.items()},
        )
        return site, file.realisations(self.deposit.realisations, self.deposit.grade)

    def _on(self, bench: Bench) -> tuple[Site, np.ndarray | None, dict[str, tuple[str, Stock]]]:
        """With the name and the opening stock of the low and the high stockpile."""
        assert self.pit
        period, name = bench.period, self.pit.grade or bench.period.product
        grade = bench.grade(name, "pit.grade")
        if self.mill:
            mill = Mill(self.mill.rate.pair, self.mill.grade.pair)
        elif window := period.targets(bench.ore).get(name):
            rate, most = period.weekly_feed, max(grade.max(), window.min)
            ends = max(window.min, 0), window.max if window.max < np.inf else 2 * most
            mill = Mill((_TURNDOWN * rate, rate), ends)
        else:
            raise InputError(f"the plan has no target for {name}; give mill, or another pit.grade")
        piles: dict[str, Stockpile] = {}
        stocks = {}
        for own in period.stockpiles:
            stock = period.opening[own]
            held = stock.grades.get(name, 0.0)
            side = "low" if held <= sum(mill.grade) / 2 else "high"
            if stock.tonnes and side not in (*piles, *self.stockpiles):
                accepts = (
                    (0, mill.grade[0])
                    if side == "low"
                    else (mill.grade[1], grade.max() + mill.grade[1])
                )
                room = min(period.capacity(own), stock.tonnes + bench.tonnes.sum())
                piles[side] = Stockpile(accepts, room, min(stock.tonnes, room), held)
                stocks[side] = own, stock
        for side, config in self.stockpiles.items():
            pile = config.build()
            stock = period.measured.get(side, Stock(pile.tonnes, {name: pile.opening_grade}))
            tonnes = min(stock.tonnes, pile.capacity)
            piles[side] = replace(pile, tonnes=tonnes, grade=stock.grades.get(name))
            stocks[side] = side, stock
        owner = machines_on(bench, {key: one.area for key, one in self.machines.items()})
        blocks = bench.cells, bench.tonnes, grade
        site = self._site(blocks, owner, np.ones(len(grade)), mill, piles)
        return site, bench.realisations(name), stocks

    def _site(
        self,
        blocks: tuple[np.ndarray, np.ndarray, np.ndarray],
        owner: np.ndarray,
        factor: np.ndarray,
        mill: Mill,
        piles: dict[Any, Stockpile],
    ) -> Site:
        """`blocks` are the cells, tonnes and grades."""
        cells, machines = blocks[0], {}
        for name, one in self.machines.items():
            area = owner == name
            factor[area] = one.factors_of(cells[area], factor[area])
            machines[name] = Machine(
                one.rate.pair, one.start or tuple(cells[area][0]), one.move_cost
            )
        direct = {name: one.profit for name, one in self.machines.items()}
        stockpiling = {name: one.stockpiling_cost for name, one in self.machines.items()}
        priced = any([*direct.values(), *stockpiling.values(), self.reclaim_profit])
        site = Site(
            *blocks,
            owner,
            machines,
            mill,
            self.weeks,
            piles.get("low"),
            piles.get("high"),
            factor,
            self.new_face_cost,
            self.remnant,
            Profits(direct, stockpiling, self.reclaim_profit) if priced else None,
        )
        self._doubt_quantities(site)
        return site

    def _doubt_quantities(self, site: Site) -> None:
        doubt_limits("mill.grade", *site.mill.grade, site.grade)
        doubt_tonnes(
            "mill.rate.max over all the weeks", site.mill.rate[1] * site.weeks, site.tonnes
        )
        for name, machine in site.machines.items():
            label = f"machines.{name}.rate.max over all the weeks"
            doubt_tonnes(label, machine.rate[1] * site.weeks, site.tonnes)
        for name, pile in self.stockpiles.items():
            doubt_limits(f"stockpiles.{name}.accepts", *pile.accepts.pair, site.grade)
            doubt_grade(f"stockpiles.{name}.grade", pile.grade or 0, site.grade)
            doubt_tonnes(f"stockpiles.{name}.capacity", pile.capacity, site.tonnes)

    def run(self, progress: Progress) -> Findings:
        bench = self.pit.read() if self.pit else None
        site, grades, stocks = self._on(bench) if bench else (*self.build(), {})
        low, high = (self.stockpiles.get("low"), self.stockpiles.get("high"))
        closing = (low.closing if low else None, high.closing if high else None)

        def solve(method: str, report: Callable[[int, int], None]) -> MovePlan:
            if method == "heuristic":
                return Heuristic(**dict(self.priorities)).plan(site)
            return Search(self.mill_efficiency, self.effort, self.seed, closing).plan(site, report)

        compared = compare_methods([self.method, *self.compare], solve, progress)
        figures = [
            "weeks",
            "cost",
            "bound",
            "weighted_distance",
            "mill_efficiency",
            "closing_stocks",
        ]
        figures += ["profit", "profit_bound"] if site.profits else []
        findings = compared.complete(
            _findings(compared, grades),
            lambda plan: {name: getattr(plan, name) for name in figures},
        )
        if not compared.plan.weeks:
            return findings
        if grades is not None:
            judged = {
                name: plan.judge(grades) for name, plan in compared.plans.items() if plan.weeks
            }
            findings = with_realisations(
                findings, judged, "in_window", "Share of feed in the window"
            )
        return _joined(findings, compared.plan, bench, stocks) if bench else findings


def _joined(
    findings: Findings, plan: MovePlan, bench: Bench, stocks: dict[str, tuple[str, Stock]]
) -> Findings:
    """An interval is two steps, since its draws come before its deliveries."""
    names = {side: name for side, (name, _) in stocks.items()}
    to = {"to_mill": PLANT} | {f"to_{side}": name for side, name in names.items()}
    work = plan.work.assign(step=2 * plan.work["interval"] + 1)
    digs = work.melt(["step", "block"], list(to), "destination", "tonnes").replace(
        {"destination": to}
    )
    reclaims = pd.DataFrame(
        [
            (2 * interval, name, tonnes)
            for side, name in names.items()
            for interval, tonnes in plan.intervals[["interval", f"from_{side}"]].to_numpy()
        ],
        columns=["step", "stockpile", "tonnes"],
    )
    return bench.joined(findings, digs[digs["tonnes"] > 0], reclaims, dict(stocks.values()))


def _findings(compared: Compared[MovePlan], grades: np.ndarray | None) -> Findings:
    best = compared.plan
    maps = [
        (
            f"Moves by {method}",
            "Each machine starts at its dot. Grey is mined out.",
            charts.moves_map(plan),
        )
        for method, plan in compared.plans.items()
    ]
    profiles: list[Chart] = []
    if best.weeks:
        profiles.append(
            ("Mill feed", "The dashed lines are the window.", charts.moves_feed(best, grades))
        )
        if any(pile.capacity for pile in best.site.piles.values()):
            profiles.append(("Stockpiles", "", charts.moves_stocks(best)))
    return Findings(
        answer=f"Moves and new faces cost {shown(best.cost)} over {best.weeks:.4g} weeks, with the "
        f"mill at {best.mill_efficiency:.1%} of its capacity."
        + f" The profit after them is {shown(best.profit)}."
        * bool(best.site.profits),
        table={
            method: {"Weeks": shown(plan.weeks)}
            | {label: shown(value) for label, value in plan.statistics().items()}
            | {"Lower bound on cost": "" if method in compared.stopped else shown(plan.bound)}
            | {"Upper bound on profit": shown(plan.profit_bound)}
            for method, plan in compared.plans.items()
        },
        key=[
            "Distance counts the rows and columns crossed. Weighted distance multiplies it by each "
            "machine's move cost. Cost also has the blocks' factors, and the new faces."
        ],
        files={"intervals.csv": best.intervals, "moves.csv": best.work.drop(columns="block")},
        chapters=[Chapter("The moves", "", maps), Chapter("Week by week", "", profiles)],
    )
