"""`kind: dredge`: the path of a dredge through a sand deposit."""

import logging
from collections.abc import Callable
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from pithedge.errors import InputError
from pithedge.operations.dredging import (
    Deposit,
    Dozing,
    Dredge,
    DredgePath,
    Enumeration,
    Search,
    TwoStage,
)
from pithedge.operations.dredging.deposit import Edge, Point
from pithedge_experiments.config.kinds import Kind
from pithedge_experiments.config.limits import Fraction
from pithedge_experiments.config.section import InputFile, Section
from pithedge_experiments.findings import Chapter, Findings, amount
from pithedge_experiments.kinds.plan_view import charts
from pithedge_experiments.kinds.plan_view.blocks import BlockFile
from pithedge_experiments.kinds.plan_view.compared import (
    Compared,
    compare_methods,
    with_realisations,
)
from pithedge_experiments.progress import Progress

log = logging.getLogger(__name__)

_USUAL_YEARS = (1 / 365, 100)  # of a path; outside them the rate's unit is in doubt
_MOST_YEARS = 1000  # and beyond this it is surely wrong

Method = Literal["search", "two-stage", "exact"]
Size = tuple[PositiveFloat, PositiveFloat]


class SandConfig(Section):
    blocks: InputFile
    """Each block's centre `x`, `y`, its `tonnes` and grade. One without a grade is barren."""
    block_size: Size
    """East and north, as in the file."""
    split: tuple[PositiveInt, PositiveInt] = (1, 1)
    """Cut each block into so many, east and north, before planning."""
    grade: str = "grade"
    """The column of the grade. For dozing, the upper level's has `upper_` before that."""
    realisations: str | None = None
    """A pattern such as `fe_*` for the columns on which the path is judged."""
    columns: dict[Literal["x", "y", "tonnes", "upper_tonnes", "upper_grade"], str] = Field({})
    """The file's own names for these."""


class ProductConfig(Section):
    price: NonNegativeFloat
    """Of a tonne of concentrate."""
    grade: PositiveFloat
    """Of the concentrate, in the unit of the blocks' grades."""
    recovery: Fraction
    """The share of the mineral that reaches the concentrate."""


class DredgeConfig(Section):
    rate: PositiveFloat
    """Tonnes a year."""
    cost: NonNegativeFloat
    """Of each tonne dredged and treated."""
    discount_rate: Fraction = 0.0
    """A year, applied continuously."""
    start: Point | None = None
    """A point in the first block. Default: the western block of the northern row."""
    end: Edge | Point = "south"
    """The edge of the deposit on which to stop, `anywhere`, or a point."""


class DozingConfig(Section):
    cost: NonNegativeFloat
    """Of each tonne dozed, on top of the dredge's cost."""
    push: NonNegativeFloat
    """The furthest that sand is pushed, from centre to centre."""


class TwoStageConfig(Section):
    subarea: Size | None = None
    """East and north. Default: 5 blocks by 4."""
    corner: Point | None = None
    """A point where subareas meet. Default: the deposit's north-west corner."""
    look_ahead: bool | Literal["subarea"] = True
    """Whether a path counts a loss in the next subarea's first block, or the best way across it."""
    second_pass: bool = True
    """Whether to choose the subareas again, by what the first pass earned in them."""
    branch_and_bound: bool = True
    """Whether to skip paths that cannot win. Under discounting it can lose a little."""


class DredgeStudy(Kind):
    """The path of a dredge through a sand deposit. See [dredge paths](dredging.md)."""

    kind: Literal["dredge"]
    deposit: SandConfig
    """The sand. The dredge cannot enter a cell with no block."""
    product: ProductConfig
    """The concentrate that is sold."""
    dredge: DredgeConfig
    """Its rate, its cost, and the ends of its path."""
    dozing: DozingConfig | None = None
    """Lets the upper level of nearby blocks be pushed to the dredge."""
    method: Method = "search"
    """The one whose plan is written."""
    compare: list[Method] = Field([])
    """Other methods to run and show beside it."""
    effort: PositiveFloat = 1.0
    """The search's work is in proportion."""
    two_stage: TwoStageConfig = TwoStageConfig()
    """The options of the method `two-stage`."""

    def build(self) -> tuple[Deposit, Dredge, np.ndarray | None]:
        """With the (realisation, block) grades, if there are any."""
        sand = self.deposit
        file = BlockFile(sand.blocks, sand.columns)
        x, y = (file.table.numbers(file.column(axis)) for axis in "xy")
        steps = np.column_stack([x - x[0], y - y[0]]) / sand.block_size
        cells = steps.round().astype(np.int64)
        file.refuse(
            (abs(steps - cells) > 0.005).any(axis=1),
            "the centre is not a whole number of blocks from the first; correct deposit.block_size",
        )
        file.require_distinct(cells)
        if any(np.gcd.reduce(axis) > 1 and len(set(axis)) > 2 for axis in cells.T):
            raise InputError(
                f"{sand.blocks.name}: centres are several blocks apart, with nothing between "
                "them; correct deposit.block_size"
            )
        tonnes, upper_tonnes, upper_grade = file.amounts("tonnes"), None, None
        if self.dozing:
            upper_tonnes = file.amounts("upper_tonnes")
            file.refuse(upper_tonnes > tonnes, "the upper level outweighs its block; correct it")
            column = sand.columns.get("upper_grade", f"upper_{sand.grade}")
            upper_grade = file.grade(column, "deposit.columns.upper_grade", barren=True)
        grade = file.grade(sand.grade, "deposit.grade", barren=True)
        deposit = Deposit(x, y, tonnes, grade, sand.block_size, upper_tonnes, upper_grade)
        dredge = Dredge(
            **dict(self.dredge),
            revenue=self.product.price * self.product.recovery / self.product.grade,
            dozing=Dozing(**dict(self.dozing)) if self.dozing else None,
        )
        grades = file.realisations(sand.realisations, sand.grade, barren=True)
        parts = sand.split[0] * sand.split[1]
        return (
            deposit.split(*sand.split),
            dredge,
            None if grades is None else grades.repeat(parts, 1),
        )

    def run(self, progress: Progress) -> Findings:
        deposit, dredge, grades = self.build()
        _require_a_lifetime(_fewest_tonnes(deposit, dredge), dredge)
        self._doubt_product(deposit, dredge)

        def solve(method: str, report: Callable[[int, int], None]) -> DredgePath:
            if method == "search":
                return Search(self.effort, self.seed).plan(deposit, dredge, report)
            if method == "exact":
                return Enumeration().plan(deposit, dredge)
            subarea = self.two_stage.subarea or (
                5 * deposit.block_size[0],
                4 * deposit.block_size[1],
            )
            return TwoStage(subarea, **self.two_stage.model_dump(exclude={"subarea"})).plan(
                deposit, dredge
            )

        compared = compare_methods([self.method, *self.compare], solve, progress)
        tonnes = compared.plan.feed.tonnes.sum()
        _require_a_lifetime(tonnes, dredge)
        if tonnes and not _USUAL_YEARS[0] <= tonnes / dredge.rate <= _USUAL_YEARS[1]:
            log.warning(_duration(tonnes, dredge))
        findings = compared.complete(
            _findings(compared, self.product),
            lambda path: {
                "present_value": path.present_value,
                "bound": path.bound,
                "gap": path.gap,
            },
        )
        if grades is None:
            return findings
        judged = {method: path.judge(grades) for method, path in compared.plans.items()}
        return with_realisations(findings, judged, "present_value", "Present value")

    def _doubt_product(self, deposit: Deposit, dredge: Dredge) -> None:
        richest = deposit.grade.max()
        if self.product.recovery * richest > self.product.grade:
            log.warning(
                f"product.grade is {self.product.grade:g}, so sand of grade {richest:g} gives more "
                "than its own weight of concentrate; check that the two are in the same unit"
            )
        elif dredge.revenue * richest < dredge.cost:
            log.warning(
                f"no block pays: the richest earns {dredge.revenue * richest:.3g} a tonne, against "
                f"a dredge.cost of {dredge.cost:g}; check product.price, and that product.grade "
                "is in the unit of the blocks' grades"
            )


def _fewest_tonnes(deposit: Deposit, dredge: Dredge) -> float:
    """No path to the end has fewer."""
    first = dredge.first_block(deposit)
    steps = dredge.steps_to_end(deposit)[first]
    return float(deposit.tonnes[first] + np.sort(np.delete(deposit.tonnes, first))[:steps].sum())


def _require_a_lifetime(tonnes: float, dredge: Dredge) -> None:
    if tonnes / dredge.rate > _MOST_YEARS:
        raise InputError(_duration(tonnes, dredge))


def _duration(tonnes: float, dredge: Dredge) -> str:
    years = tonnes / dredge.rate
    return (
        f"dredge.rate is {dredge.rate:g} tonnes a year, so a path of {tonnes:,.0f} t would take "
        f"{years:{',.0f' if years >= 1 else '.2g'}} years; give the rate in tonnes a year, such as "
        "4.6e6, and the blocks in tonnes"
    )


def _findings(compared: Compared[DredgePath], product: ProductConfig) -> Findings:
    best, by_year = compared.plan, compared.plan.by_year()
    recovered = by_year.tonnes * by_year.grade.fillna(0) * product.recovery
    maps = [
        (
            f"Path by {method}",
            "It starts at the dot. Blue blocks pay, and orange ones lose.",
            charts.dredge_map(path),
        )
        for method, path in compared.plans.items()
    ]
    years = [
        (title, "", charts.dredge_years(best, column, title))
        for column, title in (("grade", "Grade"), ("present_value", "Present value so far"))
    ]
    return Findings(
        answer=f"The path is worth {best.present_value:,.0f}. "
        f"None is worth more than {best.bound:,.0f}.",
        table={
            method: {
                "Present value": f"{path.present_value:,.0f}",
                "Upper bound": f"{path.bound:,.0f}",
                "Gap": f"{path.gap:.1%}",
                "Blocks dredged": f"{len(path.blocks):,}",
                "Blocks dozed": f"{path.feed.dozed.sum():,}" if path.dredge.dozing else "",
                "Tonnes": amount(path.feed.tonnes.sum()),
                "Years": f"{path.feed.finish.iloc[-1]:.1f}",
            }
            for method, path in compared.plans.items()
        },
        files={
            "path.csv": best.feed.loc[~best.feed.dozed, ["x", "y"]],
            "feed.csv": best.feed.drop(columns="block"),
            "years.csv": by_year.assign(concentrate=recovered / product.grade),
        },
        chapters=[Chapter("The path", "", maps), Chapter("By year", "", years)],
    )
