"""The `mine` and `destinations` sections: slopes, economics and limits."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from pithedge import Destination, Limit, Product, Slope
from pithedge_experiments.config.section import Section

ByPeriod = NonNegativeFloat | list[NonNegativeFloat]


def _fraction(value: float) -> float:
    if value > 1:
        raise ValueError(f"is a fraction; for {value:g}% write {value / 100:g}")
    return value


Fraction = Annotated[NonNegativeFloat, AfterValidator(_fraction)]


class LimitConfig(Section):
    """A side without a price is hard."""

    min: ByPeriod | None = None
    """One number, or one for each period."""
    max: ByPeriod | None = None
    """One number, or one for each period."""
    shortfall_cost: NonNegativeFloat | None = None
    """The price of each tonne below `min`; for a grade, of each tonne of feed and unit of grade."""
    excess_cost: NonNegativeFloat | None = None
    """The same above `max`."""

    @field_validator("max")
    @classmethod
    def _is_not_below_min(cls, upper: ByPeriod | None, info: ValidationInfo) -> ByPeriod | None:
        lower = info.data.get("min")
        if lower is None or upper is None:
            return upper
        periods = max(len(side) if isinstance(side, list) else 0 for side in (lower, upper))
        sides = (s if isinstance(s, list) else [s] * max(periods, 1) for s in (lower, upper))
        for period, (low, high) in enumerate(zip(*sides, strict=False), 1):
            if low > high:
                when = f" in period {period}" if periods else ""
                raise ValueError(f"min {low:g} is above max {high:g}{when}; swap or correct them")
        return upper

    @field_validator("shortfall_cost", "excess_cost")
    @classmethod
    def _prices_a_side(cls, price: float | None, info: ValidationInfo) -> float | None:
        side = "min" if info.field_name == "shortfall_cost" else "max"
        if price is not None and side in info.data and info.data[side] is None:
            raise ValueError(f"there is no {side} to miss; add one, or remove the price")
        return price

    def build(self) -> Limit:
        return Limit(**dict(self))


Degrees = Annotated[float, Field(gt=0, le=90)]
Azimuth = Annotated[float, Field(ge=0, lt=360)]
Angle = Degrees | Annotated[dict[Azimuth, Degrees], Field(min_length=1)]


class SlopeConfig(Section):
    """Either an angle over some benches, or a pattern."""

    angle: Angle = 45.0
    """The steepest wall, in degrees from the horizontal: one number, or azimuth → degrees."""
    by_rock: dict[Annotated[str, Field(coerce_numbers_to_str=True)], Angle] = Field(
        default_factory=dict
    )
    """Other angles, for the cones that stand on these rock types."""
    benches: PositiveInt = 8
    """The number of benches over which the angle is enforced."""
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
    tonnes: LimitConfig = LimitConfig()
    """Mined in each period."""
    pushbacks: PushbacksConfig | None = None
    """Keeps the schedule within the first pushbacks."""


class ProductConfig(Section):
    """What a grade earns at a destination."""

    price: float
    """For each unit recovered. It is negative for a penalty element."""
    per: Literal["t", "kg", "g", "lb", "oz"] = "t"
    """The unit of the price. An ounce is troy."""
    recovery: Fraction = 1.0
    """The share of the metal in the feed that is sold."""


class DestinationConfig(Section):
    """A plant or a dump."""

    cost: NonNegativeFloat = 0.0
    """For each tonne received."""
    products: dict[str, ProductConfig] = Field(default_factory=dict)
    """What it sells, by grade."""
    tonnes: LimitConfig = LimitConfig()
    """Received in each period."""
    grades: dict[str, LimitConfig] = Field(default_factory=dict)
    """Limits on the mean grades of each period's feed."""
    cutoff: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """The grades that a block must reach to come here."""

    def build(self) -> Destination:
        return Destination(
            cost=self.cost,
            products={grade: Product(**dict(sold)) for grade, sold in self.products.items()},
            tonnes=self.tonnes.build(),
            grades={grade: limit.build() for grade, limit in self.grades.items()},
            cutoff=self.cutoff,
        )


def override_mine(mine: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A `mine` section with a plan's changes.

    A pattern and an angle oust each other, and so do the count and the tonnes of pushbacks.
    """
    merged = mine | changes
    for key, change in changes.items():
        old = mine.get(key)
        if isinstance(old, dict) and isinstance(change, dict):
            if key == "pushbacks" and change.keys() & {"count", "tonnes"}:
                old = {"first": old.get("first")}
            ousted = old.get("pattern") or change.get("pattern")
            merged[key] = change if ousted else override_mine(old, change)
    return merged
