"""The `destinations` section: plants, dumps and stockpiles."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from pithedge import Destination, Product, Stockpile
from pithedge.mine.validation import curve_fault
from pithedge_experiments.config.limits import Fraction, LimitConfig
from pithedge_experiments.config.rules import Label
from pithedge_experiments.config.section import Section


class ProductConfig(Section):
    """What a grade earns at a destination."""

    price: float | list[float]
    """For each unit sold: one number, or one for each period. A penalty's is negative."""
    per: Literal["t", "kg", "g", "lb", "oz"] = "t"
    """The unit of the price. An ounce is troy."""
    recovery: Fraction = 1.0
    """The share of the metal in the feed that is recovered."""
    recovery_curve: list[list[NonNegativeFloat]] | None = None
    """In place of `recovery`: [grade, recovery] points in rising order of the grade as fed, joined
    by straight lines, and level beyond the ends."""
    recovery_column: str | None = None
    """In place of `recovery`: the block model's column of fractions."""
    recovery_by_rock: dict[Label, Fraction] = Field(default_factory=dict)
    """Other recoveries, for these rock types."""
    payable: Fraction = 1.0
    """The share of the recovered metal that is paid for."""
    selling_cost: NonNegativeFloat = 0.0
    """For each unit sold, in the unit of the price."""
    royalty: Fraction = 0.0
    """The share of the price that is paid away."""

    @field_validator("recovery_curve")
    @classmethod
    def _is_a_curve(cls, curve: list[list[float]] | None) -> list[list[float]] | None:
        if curve is not None and (fault := curve_fault(curve)):
            raise ValueError(fault)
        return curve

    @model_validator(mode="after")
    def _has_one_recovery(self) -> Self:
        if (self.recovery != 1) + bool(self.recovery_curve) + bool(self.recovery_column) > 1:
            raise ValueError("give only one of recovery, recovery_curve and recovery_column")
        return self


class StockpileConfig(Section):
    """Ore that is kept for a later period."""

    feeds: str
    """The plant that it is reclaimed to."""
    capacity: NonNegativeFloat | None = None
    """The most tonnes that it holds at the end of a period."""
    rehandling_cost: NonNegativeFloat = 0.0
    """For each tonne reclaimed."""
    grade: dict[str, NonNegativeFloat] | None = None
    """The grades at which plans take its ore to leave. Default: the best found for each plan."""
    opening: NonNegativeFloat = 0.0
    """The tonnes that it holds at the start. They need a `grade` with all of the blocks' grades."""


class DestinationConfig(Section):
    """A plant, a dump or a stockpile."""

    cost: NonNegativeFloat = 0.0
    """For each tonne received."""
    cost_by_rock: dict[Label, NonNegativeFloat] = Field(default_factory=dict)
    """Other costs, for these rock types."""
    cost_column: str | None = None
    """In place of `cost`: the block model's column of costs for each tonne received."""
    value_column: str | None = None
    """The block model's column of what each block earns here, such as its net smelter return. It
    adds to any products, and the costs come off it."""
    value_per: Literal["t", "block"] = "t"
    """Whether that value is for each tonne in place, or for the whole block."""
    products: dict[str, ProductConfig] = Field(default_factory=dict)
    """What it sells, by grade."""
    tonnes: LimitConfig = LimitConfig()
    """Received in each period."""
    grades: dict[str, LimitConfig] = Field(default_factory=dict)
    """Limits on the mean grades of each period's feed."""
    cutoff: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """The grades that a block must reach to come here."""
    stockpile: StockpileConfig | None = None
    """Makes it a stockpile."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.stockpile and (self.products or self.value_column):
            sells = "products" if self.products else "value_column"
            raise ValueError(f"a stockpile's ore is sold by its plant; remove its {sells}")
        if self.cost and self.cost_column:
            raise ValueError("cost_column takes the place of cost; remove one")
        return self

    def build(self) -> Destination:
        return Destination(
            cost=self.cost,
            products={grade: Product(**dict(sold)) for grade, sold in self.products.items()},
            tonnes=self.tonnes.build(),
            grades={grade: limit.build() for grade, limit in self.grades.items()},
            cutoff=self.cutoff,
            stockpile=Stockpile(**dict(self.stockpile)) if self.stockpile else None,
            **self.model_dump(include={"cost_by_rock", "cost_column", "value_column", "value_per"}),
        )
