"""`kind: build`: the quickest way to fill some orders on grade."""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from pithedge import InputError
from pithedge.operations.blending import (
    Build,
    BuildPlan,
    Confidence,
    Excavator,
    ExposedOre,
    NoBuildError,
    Site,
    Stockpile,
    Weeks,
    Window,
    plan_builds,
)
from pithedge.operations.blending.builds.site import PLANT, WASTE
from pithedge_experiments.config.document import Fault
from pithedge_experiments.config.faults import suggest
from pithedge_experiments.config.names import Name
from pithedge_experiments.config.patterns import select, value_at
from pithedge_experiments.config.section import Section
from pithedge_experiments.findings import Findings
from pithedge_experiments.kinds.blending.build_findings import build_findings
from pithedge_experiments.kinds.blending.build_risk import with_risk
from pithedge_experiments.kinds.blending.ground import Ground, InPit, Position, Windows, windows
from pithedge_experiments.kinds.blending.weekly_findings import weekly_findings
from pithedge_experiments.kinds.long_term.compliance import with_compliance
from pithedge_experiments.kinds.long_term.feedback import Dug
from pithedge_experiments.kinds.long_term.period import Period, Stock
from pithedge_experiments.progress import Progress, silent

log = logging.getLogger(__name__)

# Tonnes an hour. The largest shovels dig about half of the upper end, so most rates in kilotonnes,
# or by the day or the year, fall outside.
_USUAL_RATES = (10, 30_000)


class ExcavatorConfig(Section):
    position: Position | None = None
    """Where it starts: x, y or x, y, z. Default: the middle of what may be dug."""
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
    """For the true mean of the build. Default: the limits of a long-term plan's plant, or none."""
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


class WeeklyConfig(Section):
    """In place of `builds`: one for each week of the period of a [long-term plan](horizons.md)."""

    count: PositiveInt | None = None
    """How many weeks to plan. Default: all that are left of the period."""
    grades: Windows = Field(default_factory=dict)
    """For every week, in place of the plan's targets for these grades."""
    ahead: Annotated[float, Field(ge=1)] = 3.0
    """The weeks of ore, in the plan's order, from which each build may choose."""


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
        "weekly.grades",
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
    builds: dict[Name, BuildConfig] = Field(default_factory=dict)
    """The orders, which are filled one after another."""
    weekly: WeeklyConfig | None = None
    keep_destinations: bool = False
    """Whether each block must go where a long-term plan sends it. With `weekly` it must."""
    confidence: Annotated[float, Field(ge=0.5, lt=1)] | None = None
    """The chance that a build is on grade, by the planning realisations. Default: the estimate."""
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
        if bool(data.get("builds")) == ("weekly" in data):
            yield ("builds",), "give either one or more of these, or weekly"
        for name in ("weekly", "keep_destinations"):
            if data.get(name) not in (None, False) and not value_at(data, "pit.run"):
                yield (name,), "needs a long-term plan; give pit.run"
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

    def needs_realisations(self) -> bool:
        return self.confidence is not None

    def run(self, progress: Progress) -> Findings:
        ground = self.ground(progress)
        if ground.period is None and (self.weekly or self.keep_destinations):
            raise InputError("pit.run holds only an orebody, and this needs a plan; run its plans")
        site = self._site(ground)
        _doubt_rates(site)
        sure = None if self.confidence is None else Confidence(self.confidence, ground.pit)
        site = replace(site, pit=sure.expected(site.pit)) if sure else site
        planner = partial(sure.plan if sure else plan_builds, **dict(self.solver))
        if self.weekly and ground.period:
            plan, missed = self._weeks(
                ground.period, site, partial(planner, progress=silent), progress
            )
            findings = weekly_findings(plan, missed, ground.length_unit)
        else:
            try:
                plan = planner(site, progress=progress)
            except NoBuildError as error:
                if error.nearest is None:
                    raise
                return build_findings(error.nearest, ground.length_unit, failure=str(error))
            findings = build_findings(plan, ground.length_unit)
        findings = with_risk(findings, plan, ground.test, sure)
        if ground.period is None:
            return findings
        step = {name: number for number, name in enumerate(plan.site.builds)}
        digs, reclaims = (rows.assign(step=rows["build"].map(step)) for rows in plan.movements[:2])
        opening = {name: Stock(pile.tonnes, pile.grades) for name, pile in site.stockpiles.items()}
        weeks = len(step) if self.weekly else 0
        return with_compliance(
            findings, Dug(ground.period, ground.pit, digs, reclaims, opening, weeks)
        )

    def _site(self, ground: Ground) -> Site:
        period, piles = (
            ground.period,
            {name: pile.build() for name, pile in self.stockpiles.items()},
        )
        builds, sources = {name: build.build() for name, build in self.builds.items()}, {}
        if period:
            for name in period.stockpiles:
                if name not in piles:
                    piles[name] = _stocked(
                        Stockpile(max=period.capacity(name)), period.opening[name]
                    )
                    sources[name] = period.destination == name
            for name in period.measured.keys() & self.stockpiles.keys():
                piles[name] = _stocked(piles[name], period.measured[name])
            builds = {n: replace(b, grades=b.grades or period.limits) for n, b in builds.items()}
            if self.weekly:
                for name in period.stockpiles:
                    piles[name] = replace(piles[name], most_reclaimed=period.weekly_reclaim(name))
                most = period.most_fed(period.plant, period.number) / period.weeks
                grades = period.limits | windows(self.weekly.grades)
                builds = {"week": Build(Window(min(period.weekly_feed, most), most), grades)}
            if self.weekly or self.keep_destinations:
                fed = period.destination == PLANT
                sources |= {PLANT: fed, WASTE: ~fed}
                sources |= dict.fromkeys(self.stockpiles.keys() - period.stockpiles, fed)
        return Site(
            ground.pit,
            {
                name: Excavator(ground.place(e.position, name), e.rate, e.penalty)
                for name, e in self.excavators.items()
            },
            builds,
            piles,
            self.plant_rate or math.inf,
            self.travel,
            self.area,
            sources,
        )

    def _weeks(
        self, period: Period, site: Site, planner: Callable[[Site], BuildPlan], progress: Progress
    ) -> tuple[BuildPlan, dict[str, str]]:
        assert self.weekly
        sequence, first = period.sequence(site.pit), period.weeks_gone + 1
        sequence = sequence[period.schedule["period"].to_numpy()[sequence] <= period.number]
        last = first + self.weekly.count - 1 if self.weekly.count else period.weeks
        if not (first <= last <= period.weeks and len(sequence)):
            raise InputError(
                f"period {period.number} has {period.weeks - period.weeks_gone} weeks and "
                f"{len(sequence):,} blocks left; lower weekly.count, or go on to the next period"
            )
        followed = {period.product} - set(site.grades)
        weeks = Weeks(
            sequence,
            period.destination,
            period.weeks,
            first,
            last,
            dict.fromkeys(followed, period.tolerance),
            self.weekly.ahead,
        )
        return weeks.plan(site, planner, partial(progress, "Weekly builds"))


def _stocked(pile: Stockpile, stock: Stock) -> Stockpile:
    tonnes = float(np.clip(stock.tonnes, pile.min, pile.max))
    return replace(pile, tonnes=tonnes, grades={**pile.grades, **stock.grades})


def _doubt_rates(site: Site) -> None:
    rates = {f"excavators.{name}.rate": one.rate for name, one in site.excavators.items()}
    for key, rate in (rates | {"plant_rate": site.plant_rate}).items():
        if rate < _USUAL_RATES[0] or _USUAL_RATES[1] < rate < math.inf:
            log.warning(f"{key} is {rate:g}, which is unlikely in tonnes an hour; check its unit")
