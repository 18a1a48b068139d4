"""`kind: beds`: blending beds built from advancing faces."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

import numpy as np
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
from pithedge_experiments.config.kinds import Kind
from pithedge_experiments.config.limits import ByPeriod
from pithedge_experiments.config.names import Name
from pithedge_experiments.config.section import InputFile, Section
from pithedge_experiments.findings import Chapter, Findings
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
    min: NonNegativeFloat = 0.0
    """The least grade of a finished bed."""
    max: NonNegativeFloat | None = None
    """The most. Default: no limit."""
    shortfall_cost: ByPeriod = 1.0
    """For each bed, and each unit of grade below `min`."""
    excess_cost: ByPeriod = 1.0
    """For each bed, and each unit of grade above `max`."""
    value: float = 0.0
    """A reward for each bed and unit of grade. A small one chooses among plans with no miss."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        rising((self.min, self.build().max))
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


class BedsStudy(Kind):
    """Blending beds built from advancing faces. See [blending beds](blending-beds.md)."""

    kind: Literal["beds"]
    deposit: FacesConfig
    """The blocks of the faces."""
    periods: PositiveInt = 1
    """Each builds one bed."""
    production: ByPeriod
    """Tonnes to mine in a period: one number, or one for each."""
    stacked: StackedConfig | None = None
    machines: Annotated[dict[Name, FaceConfig], Field(min_length=1)]
    """Each works one face."""
    constituents: Annotated[dict[Name, ConstituentConfig], Field(min_length=1)]
    """The grades that a bed should keep within limits."""
    method: Method = "mip"
    """The one whose plan is written."""
    compare: list[Method] = Field([])
    """Other methods to run and show beside it."""
    effort: PositiveFloat = 1.0
    """The most work that each method does is in proportion."""
    time_limit: PositiveFloat | None = None
    """Seconds for each method. It runs on until it has a plan."""

    @model_validator(mode="after")
    def _lists_suit_the_periods(self) -> Self:
        lists = {"production": self.production}
        for name, face in self.machines.items():
            lists |= {f"machines.{name}.tonnes.{key}": value for key, value in face.tonnes}
        for name, limits in self.constituents.items():
            lists |= {f"constituents.{name}.{key}": value for key, value in limits}
        for key, value in lists.items():
            if isinstance(value, list) and len(value) != self.periods:
                raise ValueError(
                    f"{key} has {len(value)} numbers, but periods is {self.periods}; "
                    "give one, or one for each period"
                )
        if taken := {"period", "tonnes", "penalty"} & self.constituents.keys():
            raise ValueError(f"the results use {taken.pop()} for something else; rename it")
        return self

    def build(self) -> tuple[Beds, dict[str, np.ndarray]]:
        """With the (realisation, block) grades of those constituents that have them."""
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
            {
                name: Face(one.advance, one.tonnes.max, one.tonnes.min)
                for name, one in self.machines.items()
            },
            {name: limits.build() for name, limits in self.constituents.items()},
            np.broadcast_to(self.production, self.periods).tolist(),
            Stacked(**dict(self.stacked)) if self.stacked else None,
            self.deposit.neighbours,
        )
        if len(counts := {len(found) for found in realisations.values()}) > 1:
            raise InputError(
                f"the constituents have {' and '.join(map(str, sorted(counts)))} realisations in "
                f"{self.deposit.blocks.name}; give each the same number"
            )
        self._doubt_quantities(beds.tonnes, grades)
        return beds, realisations

    def _doubt_quantities(self, tonnes: np.ndarray, grades: dict[str, np.ndarray]) -> None:
        doubt_tonnes("production", float(np.max(self.production)), tonnes)
        for name, limits in self.constituents.items():
            doubt_limits(f"constituents.{name}", limits.min, limits.max, grades[name])
            if self.stacked:
                doubt_grade(
                    f"stacked.grades.{name}", self.stacked.grades.get(name, 0), grades[name]
                )
        if self.stacked:
            doubt_tonnes("stacked.tonnes", self.stacked.tonnes, tonnes)

    def run(self, progress: Progress) -> Findings:
        beds, grades = self.build()

        def solve(name: str, _: Callable[[int, int], None]) -> BedPlan:
            return _METHODS[name](self.effort, self.time_limit).plan(beds)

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
        return with_realisations(findings, judged, "penalty", "Penalty") if judged else findings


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
