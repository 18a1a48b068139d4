"""The `mine` section: slopes, limits, costs and operating rules."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from pithedge import Slope
from pithedge_experiments.config.limits import ByPeriod, Fraction, LimitConfig
from pithedge_experiments.config.options import RulesConfig
from pithedge_experiments.config.rules import (
    Areas,
    ExposedOreConfig,
    Label,
    PhasesConfig,
    WidthConfig,
)
from pithedge_experiments.config.section import Section

Degrees = Annotated[float, Field(gt=0, le=90)]
Azimuth = Annotated[float, Field(ge=0, lt=360)]
Angle = Degrees | Annotated[dict[Azimuth, Degrees], Field(min_length=1)]
_SOURCES = {"count", "column", "surfaces", "layers"}


class SlopeConfig(Section):
    """Either an angle over some benches, or a pattern."""

    angle: Angle = 45.0
    """The steepest wall, in degrees from the horizontal: one number, or azimuth → degrees."""
    by_rock: dict[Annotated[str, Field(coerce_numbers_to_str=True)], Angle] = Field(
        default_factory=dict
    )
    """Other angles, for the cones that stand on these rock types."""
    benches: PositiveInt | None = None
    """How far up a block's cone reaches. Default: enough to hold walls within 1° of the angle."""
    pattern: Literal["1:5", "1:9"] | None = None
    """In place of an angle: each block lies under 5 or 9 blocks of the bench above."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.pattern and self.model_fields_set != {"pattern"}:
            raise ValueError("give a pattern, or an angle and benches, not both")
        return self

    @model_serializer(mode="wrap")
    def _keys_in_use(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {"pattern": self.pattern} if self.pattern else dump(self)

    def build(self) -> Slope:
        return Slope(**self.model_dump())


class PushbacksConfig(Section):
    """The ultimate pit on the estimate, divided by either `count` or `tonnes`."""

    count: PositiveInt | None = None
    """The number of pushbacks, all of about equal tonnes."""
    tonnes: PositiveFloat | None = None
    """The rock in each pushback."""
    first: PositiveInt
    """How many of them, from the innermost, may be mined."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.count is None) == (self.tonnes is None):
            raise ValueError("give either count or tonnes")
        if self.count and self.first > self.count:
            raise ValueError(f"first is {self.first}, but count is only {self.count}; lower it")
        return self


class GradeControlConfig(Section):
    """Blocks are routed on what their blastholes show, and paid on what they hold."""

    error: NonNegativeFloat | dict[str, NonNegativeFloat]
    """The relative standard deviation of a block's mean blasthole assay, or grade → that."""


class MineConfig(Section):
    """What limits the digging, and what it costs."""

    slope: SlopeConfig = SlopeConfig()
    """Which blocks must go before another."""
    periods: Annotated[int, Field(ge=1, le=1000)]
    """The number of periods."""
    discount_rate: Fraction = 0.1
    """For each period. The first is not discounted."""
    cost: NonNegativeFloat = 0.0
    """For each tonne mined, wherever it goes."""
    cost_by_rock: dict[Label, NonNegativeFloat] = Field(default_factory=dict)
    """Other costs, for these rock types."""
    cost_column: str | None = None
    """In place of `cost`: the block model's column of costs for each tonne mined."""
    tonnes: LimitConfig = LimitConfig()
    """Mined in each period."""
    pushbacks: PushbacksConfig | None = None
    """Keeps the schedule within the first pushbacks."""
    cost_per_bench: NonNegativeFloat = 0.0
    """More for each tonne mined, for each bench that it lies below `exit_level`."""
    exit_level: float | None = None
    """The z from which depth counts. Default: that of the highest centroids."""
    fixed_cost: ByPeriod = 0.0
    """Paid in each period, whatever is mined. One number, or one for each period."""
    overhead: ByPeriod | None = None
    """Paid in each period until the mine closes. With it, even at 0, each plan chooses
    [when to close](business-case.md#the-life-of-the-mine), and no limit applies after that."""
    dilution: Fraction = 0.0
    """Tonnes of barren rock that come along with each tonne of ore."""
    ore_loss: Annotated[Fraction, Field(lt=1)] = 0.0
    """The share of the ore that ends in waste."""
    phases: PhasesConfig | None = None
    """Default: blocks may go in any order that the slopes allow."""
    exposed_ore: ExposedOreConfig | None = None
    """Ore to leave uncovered for the next period."""
    sinking_rate: PositiveInt | None = None
    """The most benches that one period mines at any one place."""
    width: WidthConfig | None = None
    """The least room to work in."""
    barred: Areas = Field(default_factory=list)
    """Areas that may not be mined, nor undercut."""
    mined_out: Areas = Field(default_factory=list)
    """Areas that are air already."""
    inferred: Literal["ore", "waste"] = "ore"
    """With `waste`, inferred blocks hold nothing that is sold, as a reserve requires."""
    rules: RulesConfig | None = None
    """[Rules of your own](extending.md), each by its registered name, with its fields as keys."""
    grade_control: GradeControlConfig | None = None
    """Default: a block's grades are known exactly once it is mined."""

    @model_validator(mode="after")
    def _has_one_cost(self) -> Self:
        if self.cost and self.cost_column:
            raise ValueError("cost_column takes the place of cost; remove one, or set cost to 0")
        return self


def override_mine(mine: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A `mine` section with a plan's changes.

    A pattern and an angle oust each other. So do the count and the tonnes of pushbacks, and the
    sources of phases.
    """
    merged = mine | changes
    for key, change in changes.items():
        old = mine.get(key)
        if isinstance(old, dict) and isinstance(change, dict):
            if key == "pushbacks" and change.keys() & {"count", "tonnes"}:
                old = {"first": old.get("first")}
            if key == "phases" and change.keys() & _SOURCES:
                old = {name: value for name, value in old.items() if name not in _SOURCES}
            ousted = old.get("pattern") or change.get("pattern")
            merged[key] = change if ousted else override_mine(old, change)
    return merged
