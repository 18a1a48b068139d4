"""What a destination charges or pays for a block, where that differs from block to block."""

from collections.abc import Iterator
from dataclasses import dataclass

from pithedge.mine.mine import Mine, Rule
from pithedge.mine.terms import FeedPrice, Term


@dataclass(frozen=True)
class FeedPrices(Rule):
    """Costs by rock type or from a column, beyond the destination's own; and values from one."""

    def terms(self, mine: Mine) -> Iterator[Term]:
        for name, to in mine.destinations.items():
            if to.cost_by_rock or to.cost_column:
                saved = mine.feed_tonnes * (to.cost - mine.treatment_cost(to))
                yield FeedPrice("cost", name, saved, is_revenue=False)
            if to.value_column:
                value = mine.feed_tonnes * mine.stated_value(to)
                yield FeedPrice("value", name, value, is_revenue=True)
