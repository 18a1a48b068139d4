"""Limits, and the kinds of number that they and the economics take."""

from typing import Annotated

from pydantic import AfterValidator, Field, NonNegativeFloat, ValidationInfo, field_validator

from pithedge import Limit
from pithedge_experiments.config.section import Section

ByPeriod = NonNegativeFloat | list[NonNegativeFloat]


def _fraction(value: float) -> float:
    if value > 1:
        raise ValueError(f"is a fraction; for {value:g}% write {value / 100:g}")
    return value


Fraction = Annotated[
    NonNegativeFloat, AfterValidator(_fraction), Field(json_schema_extra={"maximum": 1})
]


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
