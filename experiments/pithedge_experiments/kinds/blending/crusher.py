"""`kind: crusher`: the build simulator."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from pithedge import InputError
from pithedge.operations.blending import Digger, Yard, simulate_builds
from pithedge.operations.blending.crushing.yard import equal_loads
from pithedge.operations.blending.sequences import sequence_from
from pithedge_experiments.config.document import Fault
from pithedge_experiments.config.names import Name
from pithedge_experiments.config.patterns import select
from pithedge_experiments.config.section import Section
from pithedge_experiments.findings import Findings
from pithedge_experiments.kinds.blending.crusher_findings import crusher_findings
from pithedge_experiments.kinds.blending.ground import InPit, Position
from pithedge_experiments.kinds.plausible import doubt_grade, require_possible
from pithedge_experiments.progress import Progress

_PATIENCE = 50  # times the fewest periods that the builds could take
_MOST_LOADS = 10_000_000  # that are dug, since each is a row in memory


class UniformConfig(Section):
    """Random grades, each as likely as another."""

    min: NonNegativeFloat
    """The lowest grade."""
    max: NonNegativeFloat
    """The highest."""
    step: NonNegativeFloat = 1.0
    """Between the possible grades. With 0, any grade is possible."""

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min {self.min:g} is above max {self.max:g}; swap or correct them")
        return self

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        if not self.step:
            return rng.uniform(self.min, self.max, count)
        steps = int((self.max - self.min) / self.step + 1e-9)
        return (self.min + self.step * rng.integers(steps + 1, size=count)).round(8)


class DiggerConfig(Section):
    rate: Annotated[int, Field(ge=1, le=1000)] = 1
    """Loads in each period."""
    uniform: UniformConfig | None = None
    """In place of a pit."""


class StocksConfig(Section):
    grades: Annotated[list[NonNegativeFloat], Field(min_length=1)]
    """One for each stockpile."""
    loads: NonNegativeInt | list[NonNegativeInt] = 0
    """At the start: one number, or one for each stockpile."""
    capacity: PositiveInt | None = None
    """Loads in each. A load goes to the nearest in grade, and is lost if that is full."""
    finite: bool = True
    """Without it, a stockpile gives even when it is empty, as the paper's envelope assumes."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if len(set(self.grades)) < len(self.grades):
            raise ValueError("two stockpiles have the same grade; keep one")
        if isinstance(self.loads, list) and len(self.loads) != len(self.grades):
            raise ValueError(f"there are {len(self.loads)} loads for {len(self.grades)} grades")
        if np.max(self.loads) > (self.capacity or math.inf):
            raise ValueError("a stockpile starts above its capacity; correct one of them")
        return self


class BuildsConfig(Section):
    count: Annotated[int, Field(ge=1, le=1000)] = 1
    """How many to make."""
    loads: Annotated[int, Field(ge=1, le=10_000)]
    """In each build."""
    target: NonNegativeFloat | Annotated[list[NonNegativeFloat], Field(min_length=1)]
    """One grade, or several that take turns."""
    tolerance: NonNegativeFloat = 0.0
    """How far from its target a build may end. Grades that are not in steps need some."""


class FeedConfig(Section):
    """How a pit becomes loads. The diggers share one face, which works outward from a position."""

    grade: str | None = None
    """Default: the first. Loads have the first test realisation's, or else the estimate's."""
    position: Position | None = None
    """Default: the middle of the pit."""
    load: PositiveFloat | None = None
    """Tonnes. Default: those of the median block."""


class CrusherStudy(InPit):
    """Diggers, stockpiles and a crusher that fills builds. See [blending](blending.md#crusher)."""

    other_sources = ("diggers.*.uniform",)

    kind: Literal["crusher"]
    diggers: Annotated[dict[Name, DiggerConfig], Field(min_length=1)]
    """The fleet."""
    stockpiles: StocksConfig
    """One for each grade."""
    builds: BuildsConfig
    """What the crusher is to make."""
    crusher_rate: PositiveInt
    """Loads in each period."""
    cutoff: NonNegativeFloat | None = None
    """A poorer load is waste. Default: the grade of the poorest stockpile."""
    feed: FeedConfig | None = None
    periods: PositiveInt | None = None
    """The most to simulate. Default: 50 times what the crusher, or the diggers, would need."""

    @classmethod
    def reference_faults(cls, data: dict[str, Any]) -> Iterable[Fault]:
        yield from super().reference_faults(data)
        random = [key[:-1] for key, grades in select(data, "diggers.*.uniform") if grades]
        for key, _ in select(data, "diggers.*"):
            if random and key not in random:
                yield (*key, "uniform"), "missing; give it for every digger or for none"
            if str(key[-1]).startswith("stockpile "):
                yield key, "the results use that for a stockpile; choose another name"
        if random and data.get("feed"):
            yield ("feed",), "has an effect only in a pit; remove it"

    def run(self, progress: Progress) -> Findings:
        stocks, builds = self.stockpiles, self.builds
        periods = self._periods()
        diggers, note = self._in_pit(periods, progress) if self.has_pit else self._random(periods)
        held = np.broadcast_to(stocks.loads, len(stocks.grades)).tolist()
        yard = Yard(
            diggers,
            dict(zip(stocks.grades, held, strict=True)),
            np.resize(builds.target, builds.count).tolist(),
            builds.loads,
            self.crusher_rate,
            min(stocks.grades) if self.cutoff is None else self.cutoff,
            builds.tolerance,
            stocks.finite,
            stocks.capacity or math.inf,
            periods,
        )
        simulation = simulate_builds(yard, partial(progress, "Builds"))
        return crusher_findings(yard, simulation, note)

    def _periods(self) -> int:
        dug = sum(digger.rate for digger in self.diggers.values())
        fewest = math.ceil(self.builds.count * self.builds.loads / min(self.crusher_rate, dug))
        if not self.has_pit and (self.periods or fewest) * dug > _MOST_LOADS:
            raise InputError(
                f"the diggers would dig over {_MOST_LOADS:,} loads in {self.periods or fewest:,} "
                "periods; lower their rates, periods or builds.count, or raise crusher_rate"
            )
        return self.periods or min(_PATIENCE * fewest, max(_MOST_LOADS // dug, fewest))

    def _check_grades(self, grades: np.ndarray, unit: str | None) -> None:
        """Against those of the rock. The stocks may be unlike it, and the targets like either."""
        for grade in self.stockpiles.grades:
            require_possible("stockpiles.grades", grade, unit)
        doubt_grade("stockpiles.grades", float(np.median(self.stockpiles.grades)), grades)
        for key, given in (("builds.target", self.builds.target), ("cutoff", self.cutoff or 0)):
            for grade in np.unique(given):
                require_possible(key, grade, unit)
                doubt_grade(key, grade, np.r_[grades, self.stockpiles.grades])

    def _random(self, periods: int) -> tuple[dict[str, Digger], str]:
        streams = np.random.default_rng(self.seed).spawn(len(self.diggers))
        diggers = {
            name: Digger(digger.uniform.draw(periods * digger.rate, rng), digger.rate)
            for (name, digger), rng in zip(self.diggers.items(), streams, strict=True)
            if digger.uniform
        }
        self._check_grades(np.concatenate([digger.grades for digger in diggers.values()]), None)
        return diggers, "The diggers' grades are random."

    def _in_pit(self, periods: int, progress: Progress) -> tuple[dict[str, Digger], str]:
        ground, feed = self.ground(progress), self.feed or FeedConfig()
        pit, grade = ground.pit, feed.grade or next(iter(ground.pit.blocks.estimate))
        estimate = pit.grade(grade)
        self._check_grades(estimate, pit.blocks.units[grade])
        true = pit.diluted(ground.test[grade][0] if ground.test else estimate)
        sequence = sequence_from(pit, ground.place(feed.position, "feed.position"))
        load = feed.load or float(np.median(pit.blocks.tonnes))
        turns = np.repeat(list(self.diggers), [digger.rate for digger in self.diggers.values()])
        needed = 1 + np.searchsorted(
            pit.feed_tonnes[sequence].cumsum(), load * periods * len(turns)
        )
        if pit.feed_tonnes[sequence[:needed]].sum() / load > _MOST_LOADS:
            raise InputError(f"feed.load is {load:g} t, which makes too many loads; raise it")
        loads = equal_loads(pit.feed_tonnes[sequence[:needed]], true[sequence[:needed]], load)
        turns = np.resize(turns, min(len(loads), periods * len(turns)))
        diggers = {
            name: Digger(loads[: len(turns)][turns == name], d.rate)
            for name, d in self.diggers.items()
        }
        source = "the first test realisation" if ground.test else "the estimate"
        return diggers, f"A load is {load:,.0f} t, and has the {grade} of {source}."
