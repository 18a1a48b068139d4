"""The `finance` section: capital, tax and closure."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt

from pithedge import Finance, Mine
from pithedge_experiments.config.limits import Fraction
from pithedge_experiments.config.section import Section

MINING = "mine"  # in place of a destination


def _currency(label: str) -> str:
    signs = (each.isalpha() or unicodedata.category(each) == "Sc" for each in label)
    if not (1 <= len(label) <= 8 and all(signs)):
        raise ValueError("is up to 8 letters and currency signs; write it as AUD, C$ or €")
    return label


Currency = Annotated[str, AfterValidator(_currency)]


class ScalingConfig(Section):
    """`capital` is that of a plant of one size. Another size costs (size ÷ `tonnes`) ^ `exponent`
    times as much, so a sweep of sizes needs no capital for each."""

    capacity: str
    """The destination whose `tonnes.max` is the size, or `mine` for that of mining."""
    tonnes: PositiveFloat
    """The size, in tonnes a period, that `capital` was estimated for."""
    exponent: Annotated[Fraction, Field(gt=0)] = 0.6
    """The default is the six-tenths rule of cost estimators."""
    share: Fraction = 1.0
    """The share of `capital` that scales. The rest is the same at any size."""

    def size(self, mine: Mine) -> float:
        """The most tonnes that any period allows."""
        owner = mine if self.capacity == MINING else mine.destinations[self.capacity]
        return float(owner.tonnes.upper(mine.periods).max())

    def factor(self, mine: Mine) -> float:
        return 1 - self.share + self.share * (self.size(mine) / self.tonnes) ** self.exponent


class FinanceConfig(Section):
    """Turns each plan into a [business case](business-case.md). Plans are made without it."""

    capital: NonNegativeFloat = 0.0
    """Spent at time 0, a period before the first cash arrives."""
    sustaining: NonNegativeFloat = 0.0
    """Capital that is spent in each period of the mine's life."""
    tax: Fraction = 0.0
    """The share of the profit. Losses are carried forward."""
    depreciation: PositiveInt | None = None
    """The periods over which `capital` is set against profit. Default: the mine's life."""
    closure: NonNegativeFloat = 0.0
    """Paid in the last period of the mine's life."""
    scaling: ScalingConfig | None = None
    """Makes `capital` follow the size of a plant."""
    sensitivity: Annotated[Fraction, Field(gt=0)] = 0.1
    """The share by which each input is lowered and raised in the tornado chart."""

    def build(self, mine: Mine) -> Finance:
        capital = self.capital * (self.scaling.factor(mine) if self.scaling else 1)
        return Finance(capital, self.sustaining, self.tax, self.depreciation, self.closure)
