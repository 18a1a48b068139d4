"""`kind: beds`: blending beds built from advancing faces."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from pithedge.errors import InputError
from pithedge.operations.beds import (
    BedPlan,
    Beds,
    BranchAndBound,
    Constituent,
    Face,
    MixedInteger,
    PeriodByPeriod,
    Stacked,
)
from pithedge.operations.beds.beds import Direction
from pithedge.operations.blending.builds.site import PLANT
from pithedge_experiments.config.document import Fault
from pithedge_experiments.config.limits import ByPeriod
from pithedge_experiments.config.names import Name
from pithedge_experiments.config.section import InputFile, Section
from pithedge_experiments.findings import Chapter, Findings
from pithedge_experiments.kinds.long_term.bench import Bench, BenchPitConfig, source_faults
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

Method = Literal["mip", "branch-and-bound", "period-by-period"]

_METHODS: dict[str, type[MixedInteger | BranchAndBound | PeriodByPeriod]] = {
    "mip": MixedInteger,
    "branch-and-bound": BranchAndBound,
    "period-by-period": PeriodByPeriod,
}


class FacesConfig(Section):
    blocks: InputFile
    """A row for each block: `row`, `column`, `tonnes`, its grades, and perhaps `machine`."""
    columns: dict[Literal["row", "column", "tonnes", "machine"], str] = Field({})
    """The file's own names for these."""
    neighbours: Literal["sides", "corners"] = "sides"
    """Besides the block in front, the two that open a block: beside it, or beside that one."""
    earliest: str | None = None
    """A column with the first period in which each block may be mined."""
    priority: str | None = None
    """A column by which `branch-and-bound` branches: it first tries to mine out the highest."""


class TonnesConfig(Section):
    min: ByPeriod = 0.0
    """One number, or one for each period."""
    max: ByPeriod
    """One number, or one for each period."""


class FaceConfig(Section):
    advance: Direction
    """The way its face moves. Rows run southward, and columns eastward."""
    tonnes: TonnesConfig
    """In a period: one number, or one for each."""
    area: AreaConfig | None = None


class ConstituentConfig(Section):
    column: str | None = None
    """Default: the constituent's name."""
    realisations: str | None = None
    """A pattern such as `fe_*` for the columns on which the plan is judged."""
    min: ByPeriod = 0.0
    """The least grade of a finished bed: one number, or one for each period."""
    max: ByPeriod | None = None
    """The most. Default: no limit."""
    shortfall_cost: ByPeriod = 1.0
    """For each bed, and each unit of grade below `min`."""
    excess_cost: ByPeriod = 1.0
    """For each bed, and each unit of grade above `max`."""
    value: float = 0.0
    """A reward for each bed and unit of grade. A small one chooses among plans with no miss."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        ends = np.atleast_1d(self.min), np.atleast_1d(self.build().max)
        for pair in zip(*(np.resize(end, max(map(len, ends))) for end in ends), strict=True):
            rising(pair)
        return self

    def build(self) -> Constituent:
        highest = np.inf if self.max is None else self.max
        return Constituent(self.min, highest, self.shortfall_cost, self.excess_cost, self.value)


class StackedConfig(Section):
    """Ore that is already on the first bed."""

    tonnes: NonNegativeFloat
    """On the bed."""
    grades: dict[Name, NonNegativeFloat]
    """Of that ore, by constituent."""


class BedsStudy(FromRun):
    """Blending beds built from advancing faces. See [blending beds](blending-beds.md)."""

    kind: Literal["beds"]
    deposit: FacesConfig | None = None
    """The blocks of the faces."""
    pit: BenchPitConfig | None = None
    periods: PositiveInt = 1
    """Each builds one bed."""
    production: ByPeriod | None = None
    """Tonnes in a period: one number, or one for each. Default: a long-term plan's weekly feed."""
    stacked: StackedConfig | None = None
    machines: Annotated[dict[Name, FaceConfig], Field(min_length=1)]
    """Each works one face."""
    constituents: Annotated[dict[Name, ConstituentConfig], Field(min_length=1)] | None = None
    """The grades that a bed should keep within limits. Default: a long-term plan's targets."""
    method: Method = "mip"
    """The one whose plan is written."""
    compare: list[Method] = Field([])
    """Other methods to run and show beside it."""
    effort: PositiveFloat = 1.0
    """The most work that each method does is in proportion."""
    time_limit: PositiveFloat | None = None
    """Seconds for each method. It runs on until it has a plan."""

    @classmethod
    def reference_faults(cls, data: dict[str, Any]) -> Iterable[Fault]:
        return source_faults(data, ["production", "constituents"])

    @model_validator(mode="after")
    def _lists_suit_the_periods(self) -> Self:
        lists = {"production": self.production}
        for name, face in self.machines.items():
            lists |= {f"machines.{name}.tonnes.{key}": value for key, value in face.tonnes}
        for name, limits in (self.constituents or {}).items():
            lists |= {f"constituents.{name}.{key}": value for key, value in limits}
        for key, value in lists.items():
            if isinstance(value, list) and len(value) != self.periods:
                raise ValueError(
                    f"{key} has {len(value)} numbers, but periods is {self.periods}; "
                    "give one, or one for each period"
                )
        if taken := {"period", "tonnes", "penalty"} & set(self.constituents or ()):
            raise ValueError(f"the results use {taken.pop()} for something else; rename it")
        return self

    def build(self) -> tuple[Beds, dict[str, np.ndarray]]:
        """With the (realisation, block) grades of those constituents that have them."""
        if self.pit:
            return self._on(self.pit.read())
        assert self.deposit and self.constituents and self.production is not None
        file = BlockFile(self.deposit.blocks, self.deposit.columns)
        cells, grades, realisations = file.cells(), {}, {}
        for name, limits in self.constituents.items():
            grades[name] = file.grade(limits.column or name, f"constituents.{name}.column")
            if (found := file.realisations(limits.realisations, limits.column or name)) is not None:
                realisations[name] = found
        beds = Beds(
            cells,
            file.amounts("tonnes"),
            grades,
            file.machines(cells, {name: face.area for name, face in self.machines.items()}),
            self._faces(),
            {name: limits.build() for name, limits in self.constituents.items()},
            np.broadcast_to(self.production, self.periods).tolist(),
            Stacked(**dict(self.stacked)) if self.stacked else None,
            self.deposit.neighbours,
            self._column("earliest"),
        )
        if len(counts := {len(found) for found in realisations.values()}) > 1:
            raise InputError(
                f"the constituents have {' and '.join(map(str, sorted(counts)))} realisations in "
                f"{self.deposit.blocks.name}; give each the same number"
            )
        self._doubt_quantities(beds)
        return beds, realisations

    def _faces(self) -> dict[str, Face]:
        return {n: Face(m.advance, m.tonnes.max, m.tonnes.min) for n, m in self.machines.items()}

    def _column(self, key: str) -> np.ndarray | None:
        if not self.deposit or not (name := getattr(self.deposit, key)):
            return None
        table = BlockFile(self.deposit.blocks).table
        return table.numbers(table.require(name, remedy=f"correct deposit.{key}"))

    def _on(self, bench: Bench) -> tuple[Beds, dict[str, np.ndarray]]:
        """Each stockpile that the plan draws on is one more block, south of the bench's own."""
        period, faces, piles = bench.period, self._faces(), _drawn_on(bench)
        for name in faces.keys() & piles:
            raise InputError(f"machines.{name} has the name of a stockpile; choose another")
        faces |= {name: Face("south", period.weekly_reclaim(name)) for name in piles}
        limits = {name: one.build() for name, one in (self.constituents or {}).items()} or {
            name: Constituent(max(window.min, 0), window.max)
            for name, window in period.targets(bench.ore).items()
        }
        stocks, grades, realisations = [period.opening[name] for name in piles], {}, {}
        for name in limits:
            column = self.constituents[name].column or name if self.constituents else name
            in_pit = bench.grade(column, f"constituents.{name}")
            grades[name] = np.append(in_pit, [stock.grades[column] for stock in stocks])
            if (sims := bench.realisations(column)) is not None:
                stated = np.tile(grades[name][len(in_pit) :], (len(sims), 1))
                realisations[name] = np.hstack([sims, stated])
        row, column_of = bench.cells[:, 0].max() + 2, bench.cells[:, 1].min()
        cells = np.array([(row, column_of + 2 * k) for k in range(len(piles))], np.int64)
        owner = machines_on(bench, {name: face.area for name, face in self.machines.items()})
        production = period.weekly_feed if self.production is None else self.production
        beds = Beds(
            np.vstack([bench.cells, cells.reshape(-1, 2)]),
            np.append(bench.tonnes, [stock.tonnes for stock in stocks]),
            grades,
            np.array([*owner, *piles], dtype=object),
            faces,
            limits,
            np.broadcast_to(production, self.periods).tolist(),
            Stacked(**dict(self.stacked)) if self.stacked else None,
        )
        self._doubt_quantities(beds)
        return beds, realisations

    def _doubt_quantities(self, beds: Beds) -> None:
        doubt_tonnes("production", float(np.max(beds.production)), beds.tonnes)
        for name, grades in beds.grades.items():
            if self.constituents:
                least, most = (end.max() for end in beds.window(name))
                doubt_limits(f"constituents.{name}", least, most if most < np.inf else None, grades)
            if self.stacked:
                doubt_grade(f"stacked.grades.{name}", self.stacked.grades.get(name, 0), grades)
        if self.stacked:
            doubt_tonnes("stacked.tonnes", self.stacked.tonnes, beds.tonnes)

    def run(self, progress: Progress) -> Findings:
        bench = self.pit.read() if self.pit else None
        beds, grades = self._on(bench) if bench else self.build()

        def solve(name: str, _: Callable[[int, int], None]) -> BedPlan:
            method = _METHODS[name](self.effort, self.time_limit)
            if isinstance(method, BranchAndBound):
                method = replace(method, priority=self._column("priority"))
            return method.plan(beds)

        compared = compare_methods([self.method, *self.compare], solve, progress)
        findings = compared.complete(
            _findings(compared, grades),
            lambda plan: {
                "penalty": plan.penalties.sum(),
                "objective": plan.objective,
                "bound": plan.bound,
                "nodes": plan.nodes,
            },
        )
        judged = {
            m: plan.judge(grades)
            for m, plan in compared.plans.items()
            if grades and plan.mined.any()
        }
        if judged:
            findings = with_realisations(findings, judged, "penalty", "Penalty")
        return _joined(findings, compared.plan, bench) if bench else findings


def _drawn_on(bench: Bench) -> list[str]:
    period = bench.period
    return [n for n in period.stockpiles if period.weekly_reclaim(n) and period.opening[n].tonnes]


def _joined(findings: Findings, plan: BedPlan, bench: Bench) -> Findings:
    block, step = np.nonzero(plan.mined)
    rows = pd.DataFrame({"step": step, "block": block, "tonnes": plan.mined[block, step]})
    in_pit = block < len(bench.ids)
    reclaims = rows.assign(stockpile=plan.beds.machine[block])[~in_pit]
    return bench.joined(findings, rows[in_pit].assign(destination=PLANT), reclaims, {})


def _findings(compared: Compared[BedPlan], grades: dict[str, np.ndarray]) -> Findings:
    best = compared.plan
    planned, gap = len(best.penalties), best.objective - best.bound
    proven = gap <= 1e-5 * max(abs(best.objective), 1)
    beds = best.grades.reset_index().assign(penalty=best.penalties)
    beds.insert(1, "tonnes", best.beds.bed_tonnes[:planned])
    profiles = [
        (
            name,
            "Of each finished bed. Dashed lines are its limits.",
            charts.beds_grades(compared.plans, name, grades.get(name)),
        )
        for name in best.beds.constituents
    ]
    caption = "Numbers are the periods in which a block is worked. Grey is mined out."
    return Findings(
        answer=f"Deviations from the limits cost {shown(best.penalties.sum().round(6))}. "
        + (
            "No plan is better."
            if proven
            else f"A plan may exist that is better by up to {shown(gap)}."
        ),
        table={
            method: {
                "Beds": str(len(plan.penalties)),
                "Beds within limits": str((plan.penalties < 1e-6).sum()),
                "Penalty": shown(plan.penalties.sum().round(6)),
                "Objective": shown(round(plan.objective, 6)),
                "Lower bound": shown(round(plan.bound, 6)),
                "Nodes": f"{plan.nodes:,}",
            }
            for method, plan in compared.plans.items()
        },
        key=["The objective is the penalty less the value of the grades, where they have one."],
        files={"plan.csv": best.table(), "beds.csv": beds},
        chapters=[
            Chapter("The faces", "", [("What is mined", caption, charts.beds_map(best))], True),
            Chapter("The beds", "", profiles if planned else []),
        ],
    )
