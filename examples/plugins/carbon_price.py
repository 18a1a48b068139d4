"""Diesel and power emit carbon, which has a price.

mine:
  rules: {carbon_price: {price: 80}}
"""

from dataclasses import dataclass

from pithedge import Cash, FeedCash, Rule
from pithedge_experiments import register


@register("carbon_price")
@dataclass(frozen=True)
class CarbonPrice(Rule):
    """Each tonne of CO2 costs `price`."""

    price: float
    mining: float = 0.004  # tonnes of CO2 for each tonne mined
    milling: float = 0.02  # and for each tonne milled

    def terms(self, mine):
        yield Cash("diesel", -self.price * self.mining * mine.blocks.tonnes)
        yield FeedCash("power", "mill", -self.price * self.milling * mine.blocks.tonnes)
