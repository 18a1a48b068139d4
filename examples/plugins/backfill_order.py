"""Waste from the east of a pit is to be tipped in the west, so the west must lead.

mine:
  rules: {backfill_order: {columns: 10, lag: 1}}
"""

from dataclasses import dataclass

from pithedge import Order, Rule
from pithedge_experiments import register


@register("backfill_order")
@dataclass(frozen=True)
class BackfillOrder(Rule):
    """A block is mined only `lag` periods after the one so many `columns` to its west."""

    columns: int
    lag: int = 1

    def terms(self, mine):
        east, west = mine.blocks.pairs(offset=(-self.columns, 0, 0))
        yield Order("backfill", east, after=west, lag=self.lag)
