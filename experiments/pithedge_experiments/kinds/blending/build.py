"""`kind: build`: the quickest way to fill some orders on grade."""

import logging
import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from pithedge.operations.blending import (
    Build,
    Excavator,
    ExposedOre,
    NoBuildError,
    Site,
    Stockpile,
    Window,
    plan_builds,
)
from pithedge_experiments.config.document import Fault
from pithedge_experiments.config.faults import suggest
from pithedge_experiments.config.names import Name
from pithedge_experiments.config.patterns import select
from pithedge_experiments.config.section import Section
from pithedge_experiments.findings import Findings
from pithedge_experiments.kinds.blending.build_findings import build_findings
from pithedge_experiments.kinds.blending.ground import InPit, Position, Windows, windows
from pithedge_experiments.progress import Progress

log = logging.getLogger(__name__)

# Tonnes an hour. The largest shovels dig about half of the upper end, so most rates in kilotonnes,
# or by the day or the year, fall outside.
_USUAL_RATES = (10, 30_000)


class ExcavatorConfig(Section):
    position: Position
    """Where it starts: x, y or x, y, z."""
    rate: PositiveFloat
    """Tonnes an hour."""
    penalty: NonNegativeFloat = 0.0
    """Hours for each unit of distance."""


class StockpileConfig(Section):
    accepts: Windows = Field(default_factory=dict)
    """The grades that a block must have to come here."""
    tonnes: NonNegativeFloat = 0.0
    """At the start."""
    grades: dict[Name, NonNegativeFloat] = Field(default_factory=dict)
    """At the start."""
    min: NonNegativeFloat = 0.0
    """Tonnes that must stay."""
    max: NonNegativeFloat | None = None
    """Tonnes that it can hold."""

    @model_validator(mode="after")
    def _holds_its_tonnes(self) -> Self:
        self.build()
        return self

    def build(self) -> Stockpile:
        most = math.inf if self.max is None else self.max
        return Stockpile(windows(self.accepts), self.tonnes, self.grades, self.min, most)


class TonnesConfig(Section):
    min: PositiveFloat
    """The least."""
    max: PositiveFloat | None = None
    """The most. Default: no limit."""

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        self.build()
        return self

    def build(self) -> Window:
        return Window(self.min, self.max or math.inf)


class ExposedConfig(Section):
    """Ore that must lie uncovered when the build ends."""

    tonnes: NonNegativeFloat
    """The least, anywhere that may be dug."""
    ore: Windows = Field(default_factory=dict)
    """The grades that count as ore. Default: all rock."""


class BuildConfig(Section):
    """An order."""

    tonnes: TonnesConfig
    """Its size."""
    grades: Windows = Field(default_factory=dict)
    """For the true mean of the build."""
    hours: PositiveFloat | None = None
    """The longest that it may take."""
    exposed: ExposedConfig | None = None
    positions: dict[Name, Position] = Field(default_factory=dict)
    """Excavators that start this build elsewhere."""

    def build(self) -> Build:
        exposed = (
            ExposedOre(self.exposed.tonnes, windows(self.exposed.ore)) if self.exposed else None
        )
        positions = {name: tuple(at) for name, at in self.positions.items()}
        return Build(
            self.tonnes.build(), windows(self.grades), self.hours or math.inf, exposed, positions
        )


class SolverConfig(Section):
    """How the plan is sought."""

    mixing: Literal["iterate", "discretise"] = "iterate"
    """How a stockpile's grade is found: see [build](blending.md#build)."""
    levels: Annotated[int, Field(ge=1, le=1000)] = 10
    """With `discretise`: the equal steps in which a stockpile may be reclaimed."""
    gap: Annotated[float, Field(ge=0, lt=1)] = 0.01
    """(hours − bound) / bound, at which to stop."""
    bound_input: bool = True
    """False hands the whole pit to one MIP, which suits only a small one."""
    nodes: Annotated[int, Field(ge=1, le=10**9)] = 2000
    """The most for each MIP. A large one gets fewer."""
    time_limit: PositiveFloat | None = None
    """Seconds for the whole search."""


class BuildStudy(InPit):
    """The quickest way to fill some orders on grade. See [blending](blending.md#build)."""

    keyed_by_grade = (
        "builds.*.grades",
        "builds.*.exposed.ore",
        "stockpiles.*.accepts",
        "stockpiles.*.grades",
    )
    in_tonnes = (
        "builds.*.tonnes.min",
        "builds.*.exposed.tonnes",
        "stockpiles.*.tonnes",
        "stockpiles.*.max",
    )

    kind: Literal["build"]
    excavators: Annotated[dict[Name, ExcavatorConfig], Field(min_length=1)]
    """The fleet."""
    stockpiles: dict[Name, StockpileConfig] = Field(default_factory=dict)
    """In each build, a stockpile first receives, then mixes, then gives."""
    builds: Annotated[dict[Name, BuildConfig], Field(min_length=1)]
    """The orders, which are filled one after another."""
    plant_rate: PositiveFloat | None = None
    """Tonnes an hour. Default: no limit."""
    travel: Literal["share", "touch", "blocks", "areas"] = "share"
    """What an excavator's penalty is paid on: see [build](blending.md#build)."""
    area: PositiveFloat = 200.0
    """The side of a square, with `travel: areas`."""
    solver: SolverConfig = SolverConfig()

    @classmethod
    def reference_faults(cls, data: dict[str, Any]) -> Iterable[Fault]:
        yield from super().reference_faults(data)
        fleet = [str(key[-1]) for key, _ in select(data, "excavators.*")]
        for key, _ in select(data, "builds.*.positions.*"):
            if fleet and key[-1] not in fleet:
                yield key, f"not among the excavators; {suggest(key[-1], fleet)}"
        limited = dict.fromkeys(key[-1] for key, _ in select(data, "builds.*.grades.*"))
        for key, pile in select(data, "stockpiles.*"):
            if key[-1] in ("plant", "waste"):
                yield key, f"the results use {key[-1]} for something else; choose another name"
            given = [found[-1] for found, _ in select(pile, "grades.*")]
            lacking = [str(grade) for grade in limited if grade not in given]
            if lacking and any(tonnes for _, tonnes in select(pile, "tonnes")):
                yield (*key, "grades"), f"it has tonnes, so give its {' and '.join(lacking)}"

    def run(self, progress: Progress) -> Findings:
        ground = self.ground(progress)
        site = Site(
            ground.pit,
            {
                name: Excavator(ground.place(e.position, name), e.rate, e.penalty)
                for name, e in self.excavators.items()
            },
            {name: build.build() for name, build in self.builds.items()},
            {name: pile.build() for name, pile in self.stockpiles.items()},
            self.plant_rate or math.inf,
            self.travel,
            self.area,
        )
        _doubt_rates(site)
        try:
            return build_findings(
                plan_builds(site, **dict(self.solver), progress=progress), ground.length_unit
            )
        except NoBuildError as error:
            if error.nearest is None:
                raise
            return build_findings(error.nearest, ground.length_unit, failure=str(error))


def _doubt_rates(site: Site) -> None:
    rates = {f"excavators.{name}.rate": one.rate for name, one in site.excavators.items()}
    for key, rate in (rates | {"plant_rate": site.plant_rate}).items():
        if rate < _USUAL_RATES[0] or _USUAL_RATES[1] < rate < math.inf:
            log.warning(f"{key} is {rate:g}, which is unlikely in tonnes an hour; check its unit")
