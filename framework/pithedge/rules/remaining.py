"""A mine part-way through its life, as a mine of its own that any model and method can plan."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.economics import Destination
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine, Rule
from pithedge.mine.terms import Cash, ExposedLimit, FeedLimit, MiningLimit, Order, Term
from pithedge.rules.collected import rule_terms, rules_of
from pithedge.rules.feed_prices import FeedPrices
from pithedge.rules.stockpiles import Stockpiles


@dataclass(frozen=True, eq=False)
class State:
    """Where a mine stands at the end of period `elapsed`.

    `period` is each block's, as in a Schedule; later periods are taken as not yet mined. `stocks`
    gives a stockpile its tonnes, and their grades as fed to the plant.
    """

    elapsed: int
    period: np.ndarray  # (block,)
    stocks: Mapping[str, tuple[float, Mapping[str, float]]] = field(default_factory=dict)

    def remaining(self, mine: Mine) -> Mine:
        """The mine from then on. Its period 1 is the next, to which its NPV is discounted."""
        if not 0 <= self.elapsed < mine.periods or np.shape(self.period) != (len(mine.blocks),):
            raise InputError(
                f"a state has 0 to {mine.periods - 1} periods elapsed, and a period for each of "
                f"{len(mine.blocks)} blocks"
            )
        for name in self.stocks.keys() - mine.stockpiles.keys():
            raise InputError(f"the state has a stock in {name!r}, which is no stockpile; remove it")
        period = np.asarray(self.period)
        return mine.changed(
            periods=mine.periods - self.elapsed,
            destinations={n: self._destination(n, to) for n, to in mine.destinations.items()},
            tonnes=self._limit(mine.tonnes),
            fixed_cost=self._later(mine.fixed_cost),
            overhead=self._later(mine.overhead),
            mined_out=~mine.standing | ((period > 0) & (period <= self.elapsed)),
            exposed_ore=None,
            sinking_rate=None,
            rules=[
                _Continued(rule, mine, self)
                for rule in rules_of(replace(mine, available=None, width=None))
                if not isinstance(rule, Stockpiles | FeedPrices)
            ],
        )

    def _later(self, figures: Any) -> Any:
        return figures[self.elapsed :] if np.ndim(figures) else figures

    def _limit(self, limit: Limit) -> Limit:
        return replace(limit, min=self._later(limit.min), max=self._later(limit.max))

    def _destination(self, name: str, destination: Destination) -> Destination:
        if pile := destination.stockpile:
            tonnes, grade = self.stocks.get(name, (0.0, pile.grade))
            pile = replace(pile, opening=tonnes, grade=grade)
        return replace(
            destination,
            products={
                grade: replace(product, price=self._later(product.price))
                for grade, product in destination.products.items()
            },
            tonnes=self._limit(destination.tonnes),
            grades={grade: self._limit(limit) for grade, limit in destination.grades.items()},
            stockpile=pile,
        )


@dataclass(frozen=True, eq=False)
class _Continued(Rule):
    """A rule that sees the whole life of the mine, of which its terms cover what is left."""

    rule: Rule
    whole: Mine
    state: State

    def terms(self, mine: Mine) -> Iterator[Term]:
        state, whole = self.state, self.whole.changed(blocks=mine.blocks)
        for term in rule_terms(self.rule, whole):
            if isinstance(term, Cash | MiningLimit) and term.amounts.ndim == 2:
                term = replace(term, amounts=state._later(term.amounts))
            if isinstance(term, MiningLimit | FeedLimit):
                term = replace(term, limit=state._limit(term.limit))
            if isinstance(term, ExposedLimit):
                term = replace(term, least=state._later(term.least))
            if isinstance(term, Order) and term.lag > 1:
                yield from self._waits(term, mine)
            yield term

    def _waits(self, order: Order, mine: Mine) -> Iterator[Term]:
        """A lag runs on from a block that is already mined."""
        done, elapsed = np.asarray(self.state.period)[order.after], self.state.elapsed
        first = np.zeros(len(mine.blocks), dtype=np.int64)
        ends = np.where((done > 0) & (done <= elapsed), done + order.lag - elapsed, 0)
        np.maximum.at(first, order.blocks, ends)
        if (too_soon := np.arange(1, mine.periods + 1)[:, None] < first).any():
            yield MiningLimit(order.name, too_soon, Limit(max=0))
