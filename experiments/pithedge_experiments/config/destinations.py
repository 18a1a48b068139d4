"""The `destinations` section: plants, dumps and stockpiles."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from pithedge import Destination, Product, Stockpile
from pithedge_experiments.config.limits import Fraction, LimitConfig
from pithedge_experiments.config.rules import Label
from pithedge_experiments.config.section import Section


class ProductConfig(Section):
    """What a grade earns at a destination."""

    price: float | list[float]
    """For each unit recovered: one number, or one for each period. A penalty's is negative."""
    per: Literal["t", "kg", "g", "lb", "oz"] = "t"
    """The unit of the price. An ounce is troy."""
    recovery: Fraction = 1.0
    """The share of the metal in the feed that is sold."""
    recovery_by_rock: dict[Label, Fraction] = Field(default_factory=dict)
    """Other recoveries, for these rock types."""
    selling_cost: NonNegativeFloat = 0.0
    """For each unit sold, in the unit of the price."""
    royalty: Fraction = 0.0
    """The share of the price that is paid away."""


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


class DestinationConfig(Section):
    """A plant, a dump or a stockpile."""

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
    stockpile: StockpileConfig | None = None
    """Makes it a stockpile."""

    @model_validator(mode="after")
    def _a_stockpile_sells_nothing(self) -> Self:
        if self.stockpile and self.products:
            raise ValueError("a stockpile's ore is sold by its plant; remove its products")
        return self

    def build(self) -> Destination:
        return Destination(
            cost=self.cost,
            products={grade: Product(**dict(sold)) for grade, sold in self.products.items()},
            tonnes=self.tonnes.build(),
            grades={grade: limit.build() for grade, limit in self.grades.items()},
            cutoff=self.cutoff,
            stockpile=Stockpile(**dict(self.stockpile)) if self.stockpile else None,
        )
