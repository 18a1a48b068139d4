"""All the rules of a mine, and the terms that they give on some scenarios."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from pithedge.errors import InputError
from pithedge.extensions import blamed, is_ours
from pithedge.mine.economics import Grades, grades_shape
from pithedge.mine.mine import Mine, Rule
from pithedge.mine.terms import (
    ExposedLimit,
    FeedCash,
    FeedLimit,
    InPhases,
    MiningLimit,
    SquareLimit,
    Stock,
    Term,
)
from pithedge.rules.barred import Barred
from pithedge.rules.feed_prices import FeedPrices
from pithedge.rules.sinking_rate import SinkingRate
from pithedge.rules.stockpiles import Stockpiles
from pithedge.rules.well_formed import require_row_by_row, well_formed

T = TypeVar("T", bound=Term)


@dataclass(frozen=True, eq=False)
class Terms:
    """Each is well formed, and no two limits in one place have one name."""

    all: tuple[Term, ...] = ()

    def of(self, kind: type[T]) -> list[T]:
        return [term for term in self.all if isinstance(term, kind)]

    def fed_to(self, destination: str) -> list[FeedCash | FeedLimit]:
        feeds = (term for term in self.all if isinstance(term, FeedCash | FeedLimit))
        return [term for term in feeds if term.destination == destination]

    def without(self, *kinds: type[Term]) -> "Terms":
        return Terms(tuple(term for term in self.all if not isinstance(term, kinds)))

    def given(self, members: slice) -> "Terms":
        """In those of the scenarios."""
        return Terms(tuple(_given(term, members) for term in self.all))


def rules_of(mine: Mine) -> list[Rule]:
    """Those in its `rules`, and those for which it has fields of their own."""
    own = [
        None if mine.available is None else Barred(np.logical_not(mine.available)),
        Stockpiles() if mine.stockpiles else None,
        FeedPrices() if any(to.by_block for to in mine.destinations.values()) else None,
        mine.exposed_ore,
        None if mine.sinking_rate is None else SinkingRate(mine.sinking_rate),
        mine.width,
    ]
    return [*(rule for rule in own if rule is not None), *mine.rules]


def terms_of(mine: Mine, grades: Grades | None = None, rules: Sequence[Rule] = ()) -> Terms:
    """On these grades, or else the estimate. Other `rules` may be given in place of the mine's."""
    if not (rules := rules or rules_of(mine)):
        return Terms()
    grades = grades or mine.blocks.estimated_grades()
    seen, found = _with_grades(mine, grades), []
    for rule in rules:
        found += (own := rule_terms(rule, seen))
        if grades_shape(grades)[0] > 1 and not is_ours(rule):
            last = slice(-1, None)
            alone = rule_terms(rule, _with_grades(mine, {g: v[last] for g, v in grades.items()}))
            with blamed(rule, "terms"):
                require_row_by_row([_given(term, last) for term in own], alone)
    terms = Terms(tuple(_named_apart(found, mine)))
    for kind in (ExposedLimit, SquareLimit, InPhases):
        if twice := terms.of(kind)[1:]:
            raise InputError(f"{twice[0].name} is given more than once; keep one")
    return Terms(
        tuple(
            _with_amounts(term, mine, rules)
            if isinstance(term, Stock) and term.grade is not None and terms.fed_to(term.feeds)
            else term
            for term in terms.all
        )
    )


def rule_terms(rule: Rule, mine: Mine) -> list[Term]:
    grades = ", ".join(mine.blocks.estimate)
    with blamed(rule, "terms", f"Correct it for this mine, whose grades are {grades}"):
        given = rule.terms(mine if is_ours(rule) else mine.changed(blocks=mine.blocks.copy()))
        if given is None or isinstance(given, Term):
            raise InputError("terms gives no list of terms; yield each one, in place of return")
        return [well_formed(term, mine) for term in given]


def _with_grades(mine: Mine, grades: Grades) -> Mine:
    return mine.changed(
        blocks=replace(mine.blocks, realisations=dict(grades), actual={}, shared=None)
    )


def _given(term: Term, members: slice) -> Term:
    if isinstance(term, FeedCash | FeedLimit | ExposedLimit) and term.amounts.ndim == 2:
        return replace(term, amounts=term.amounts[members])
    return term


def _named_apart(terms: list[Term], mine: Mine) -> Iterator[Term]:
    """A second limit called hours on the mill becomes "hours 2"."""
    taken: set[tuple[str | None, str]] = {(None, "tonnes")}
    taken |= {(n, what) for n, to in mine.destinations.items() for what in ("tonnes", *to.grades)}
    for term in terms:
        if isinstance(term, MiningLimit | FeedLimit):
            place, name, count = getattr(term, "destination", None), term.name, 1
            while (place, term.name) in taken:
                term = replace(term, name=f"{name} {(count := count + 1)}")
            taken.add((place, term.name))
        yield term


def _with_amounts(stock: Stock, mine: Mine, rules: Sequence[Rule]) -> Stock:
    """Those of a tonne of the ore that it could take, if all of that had the stock's grade."""
    estimate, pile = mine.blocks.estimated_grades(), mine.destinations[stock.name]
    pays = (
        mine.margin(mine.destinations[stock.feeds], estimate)
        > mine.treatment_cost(pile) + stock.cost
    )
    ore = (pays & pile.accepts(estimate))[0] & (mine.blocks.tonnes > 0)
    ore = ore if ore.any() else ~ore
    levels = {
        grade: np.full((1, len(ore)), level * (1 + mine.dilution))
        for grade, level in (stock.grade or {}).items()
    }
    alike = _with_grades(mine, estimate | levels)
    fed = Terms(tuple(t for rule in rules for t in rule_terms(rule, alike))).fed_to(stock.feeds)
    tonnes = mine.feed_tonnes[ore].sum()
    return replace(stock, amounts=tuple(float(t.amounts[..., ore].sum() / tonnes) for t in fed))
