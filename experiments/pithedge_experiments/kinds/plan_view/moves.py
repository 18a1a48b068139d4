"""`kind: moves`: machine moves that keep a mill in its grade window."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from pithedge.errors import InputError
from pithedge.operations.grid import place
from pithedge.operations.moves import Heuristic, Machine, Mill, MovePlan, Search, Site, Stockpile
from pithedge_experiments.config.kinds import Kind
from pithedge_experiments.config.limits import Fraction
from pithedge_experiments.config.names import Name
from pithedge_experiments.config.section import InputFile, Section
from pithedge_experiments.findings import Chapter, Chart, Findings
from pithedge_experiments.kinds.plan_view import charts
from pithedge_experiments.kinds.plan_view.blocks import AreaConfig, BlockFile, rising
from pithedge_experiments.kinds.plan_view.compared import (
    Compared,
    compare_methods,
    shown,
    with_realisations,
)
from pithedge_experiments.kinds.plausible import doubt_grade, doubt_limits, doubt_tonnes
from pithedge_experiments.progress import Progress

Method = Literal["search", "heuristic"]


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


class MachineConfig(Section):
    rate: RangeConfig
    """Tonnes a week."""
    start: tuple[int, int]
    """The row and column of its first block."""
    area: AreaConfig | None = None
    move_cost: NonNegativeFloat = 1.0
    """Of each row or column crossed, times the factor of the block entered."""
    factors: InputFile | None = None
    """A file with the `row`, `column` and `factor` of each block of its area."""
    centre: tuple[float, float] | None = None
    """A row and column. Each block's factor is then its distance from there."""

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


class MovesStudy(Kind):
    """Where each machine digs on one bench. See [machine moves](machine-moves.md)."""

    kind: Literal["moves"]
    deposit: BenchConfig
    """The blocks of the bench."""
    weeks: PositiveFloat
    """How long to plan for."""
    machines: Annotated[dict[Name, MachineConfig], Field(min_length=1)]
    """Each works its own area."""
    mill: MillConfig
    """What it takes."""
    stockpiles: dict[Literal["low", "high"], StockpileConfig] = Field({})
    """For ore below the mill's window, and above it."""
    new_face_cost: NonNegativeFloat = 0.0
    """Of entering an untouched block that has no mined-out side."""
    remnant: PositiveFloat = 1.0
    """A block with fewer tonnes than this counts as mined out."""
    method: Method = "search"
    """The one whose plan is written."""
    compare: list[Method] = Field([])
    """Other methods to run and show beside it."""
    mill_efficiency: Fraction | None = None
    """The share of the mill's capacity that the search must use. Default: the heuristic's."""
    effort: PositiveFloat = 1.0
    """The search's work is in proportion."""
    priorities: PrioritiesConfig = PrioritiesConfig()

    def build(self) -> tuple[Site, np.ndarray | None]:
        """With the (realisation, block) grades, if there are any."""
        file = BlockFile(self.deposit.blocks, self.deposit.columns)
        cells = file.cells()
        owner = file.machines(cells, {name: one.area for name, one in self.machines.items()})
        factor = file.amounts("factor") if file.has("factor") else np.ones(len(cells))
        for name, machine in self.machines.items():
            factor[owner == name] = machine.factors_of(cells[owner == name], factor[owner == name])
        low, high = self.stockpiles.get("low"), self.stockpiles.get("high")
        site = Site(
            cells,
            file.amounts("tonnes"),
            file.grade(self.deposit.grade, "deposit.grade"),
            owner,
            {
                name: Machine(one.rate.pair, one.start, one.move_cost)
                for name, one in self.machines.items()
            },
            Mill(self.mill.rate.pair, self.mill.grade.pair),
            self.weeks,
            low.build() if low else None,
            high.build() if high else None,
            factor,
            self.new_face_cost,
            self.remnant,
        )
        self._doubt_quantities(site)
        return site, file.realisations(self.deposit.realisations, self.deposit.grade)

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
        site, grades = self.build()

        def solve(method: str, report: Callable[[int, int], None]) -> MovePlan:
            if method == "heuristic":
                return Heuristic(**dict(self.priorities)).plan(site)
            return Search(self.mill_efficiency, self.effort, self.seed).plan(site, report)

        compared = compare_methods([self.method, *self.compare], solve, progress)
        figures = ("weeks", "cost", "bound", "weighted_distance", "mill_efficiency")
        findings = compared.complete(
            _findings(compared, grades),
            lambda plan: {name: getattr(plan, name) for name in figures},
        )
        if grades is None or not compared.plan.weeks:
            return findings
        judged = {
            method: plan.judge(grades) for method, plan in compared.plans.items() if plan.weeks
        }
        return with_realisations(findings, judged, "in_window", "Share of feed in the window")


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
        f"mill at {best.mill_efficiency:.1%} of its capacity.",
        table={
            method: {"Weeks": shown(plan.weeks)}
            | {label: shown(value) for label, value in plan.statistics().items()}
            | {"Lower bound on cost": "" if method in compared.stopped else shown(plan.bound)}
            for method, plan in compared.plans.items()
        },
        key=[
            "Distance counts the rows and columns crossed. Weighted distance multiplies it by each "
            "machine's move cost. Cost also has the blocks' factors, and the new faces."
        ],
        files={"intervals.csv": best.intervals, "moves.csv": best.work.drop(columns="block")},
        chapters=[Chapter("The moves", "", maps), Chapter("Week by week", "", profiles)],
    )
