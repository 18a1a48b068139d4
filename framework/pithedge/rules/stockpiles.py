"""Long-term stockpiles, in the linear "L-average" form of Moreno et al. (2017).

Ore leaves a pile at a grade that is fixed beforehand, and what goes in must on average be as good.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from pithedge.mine.mine import Mine, Rule
from pithedge.mine.terms import Stock, Term


@dataclass(frozen=True)
class Stockpiles(Rule):
    """Each destination with a `Stockpile` keeps its ore for a plant."""

    def terms(self, mine: Mine) -> Iterator[Term]:
        for name, pile in mine.stockpiles.items():
            yield Stock(
                name, pile.feeds, pile.capacity, pile.rehandling_cost, pile.opening, pile.grade
            )
