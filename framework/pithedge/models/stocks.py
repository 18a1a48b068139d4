"""Stock terms, as balances that tie the periods of a routing stage together."""

from dataclasses import dataclass, field, replace

import numpy as np

from pithedge.errors import InputError
from pithedge.mine.economics import Grades
from pithedge.mine.mine import Mine
from pithedge.mine.terms import FeedLimit, Stock
from pithedge.models.destinations import TONNES, streams
from pithedge.problem import Routing, Rows, Stocks
from pithedge.rules.collected import Terms


@dataclass
class _Amount:
    """One period's reclaim, or what a balance carries into a period. Effects are for each unit."""

    most: float
    effect: dict[tuple[int, int], float]  # by period and row
    gain: dict[int, float] = field(default_factory=dict)  # by period
    reclaims: tuple[int, int] | None = None  # period and stockpile


def with_stocks(routing: Routing, mine: Mine, grades: Grades, terms: Terms) -> Routing:
    if not terms.of(Stock):
        return routing
    limits, amounts = len(routing.rows), []
    for stock in terms.of(Stock):
        routing, own = _with_balances(routing, mine, stock, grades, terms)
        amounts += own
    gain = np.zeros((mine.periods + 1, len(amounts)))  # what is left after the last period
    effect = np.zeros((mine.periods + 1, len(routing.rows), len(amounts)))
    reclaimed = np.zeros((mine.periods, len(mine.stockpiles), len(amounts)))
    for k, amount in enumerate(amounts):
        for t, each in amount.gain.items():
            gain[t, k] = each * amount.most
        for (t, row), each in amount.effect.items():
            effect[t, row, k] = each * amount.most
        if amount.reclaims:
            reclaimed[(*amount.reclaims, k)] = amount.most
    piles = np.flatnonzero(np.isin(mine.destination_names, list(mine.stockpiles)))
    own_rows = np.arange(limits, len(routing.rows))
    stocks = Stocks(gain[:-1], effect[:-1], reclaimed, piles, own_rows, assumed_grades(mine))
    return replace(routing, stocks=stocks)


def assumed_grades(mine: Mine) -> str:
    """Such as "low reclaimed at 0.46 % cu", for the grades that its plant sells or limits."""
    piles = []
    for name, pile in mine.stockpiles.items():
        plant, units = mine.destinations[pile.feeds], mine.blocks.units
        levels = [
            " ".join(filter(None, [f"{level:.4g}", units.get(grade), grade]))
            for grade, level in (pile.grade or {}).items()
            if grade in plant.products or grade in plant.grades
        ]
        piles.append(f"{name} reclaimed at {', '.join(levels)}")
    return " and ".join(piles)


def _with_balances(
    routing: Routing, mine: Mine, pile: Stock, grades: Grades, terms: Terms
) -> tuple[Routing, list[_Amount]]:
    name, index = pile.name, mine.destination_names.index(pile.name)
    if pile.grade is None:
        raise InputError(f"give the stockpile {name} a grade, or use with_stockpile_grades(mine)")
    surpluses = _surpluses(mine, pile, grades, terms)
    routing = routing.with_streams(index, surpluses)
    unit, amounts = np.eye(len(routing.destination))[routing.destination == index], []

    def row(key: str, coefficient: np.ndarray, least: float, most: float) -> int:
        nonlocal routing
        # The opening stock counts as tonnes that the first period has put there.
        opening = np.eye(mine.periods, 1) * pile.opening * (coefficient @ unit[TONNES])
        sides = (side - opening for side in (least, most))
        routing = routing.with_row(Rows.of_rule(f"destinations.{name}.{key}", *sides), coefficient)
        return len(routing.rows) - 1

    everything = float(mine.feed_tonnes.sum()) + pile.opening
    room = everything if pile.capacity is None else min(pile.capacity, everything)
    balance = row("stockpile", unit[TONNES], 0.0, 0.0)
    full = (
        None
        if pile.capacity is None
        else row("stockpile.capacity", unit[TONNES], -np.inf, pile.capacity)
    )
    for t in range(1, mine.periods + 1):
        kept = {(t - 1, balance): -1.0, (t, balance): 1.0}
        amounts.append(_Amount(room, kept if full is None else kept | {(t, full): 1.0}))
    for surplus, coefficient in zip(surpluses.T, unit[-surpluses.shape[2] :], strict=True):
        average = row("stockpile.grade", coefficient, 0.0, np.inf)
        most = routing.feeds.share.pooled(np.array([own.clip(0).sum() for own in surplus.T])).max()
        amounts += [
            _Amount(most, {(t - 1, average): -1.0, (t, average): 1.0})
            for t in range(1, mine.periods)
        ]

    tonne = tonne_of(mine, pile)
    fed = routing.destination == mine.destination_names.index(pile.feeds)
    for t in range(0 if pile.opening else 1, mine.periods):
        effect = {(t, r): each for r, each in enumerate(routing.coefficient[t][:, fed] @ tonne)}
        gain = routing.worth[t, fed] @ tonne - mine.discount[t] * pile.cost
        reclaims = t, list(mine.stockpiles).index(name)
        effect[max(t - 1, 0), balance] = -1.0
        if not t and full is not None:
            effect[0, full] = -1.0
        amounts.append(_Amount(room if t else pile.opening, effect, {t: gain}, reclaims))
    return routing, amounts


def tonne_of(mine: Mine, pile: Stock) -> np.ndarray:
    """What a tonne at the pile's grade adds to each of its plant's streams."""
    plant, grade = mine.destinations[pile.feeds], pile.grade or {}
    recovered = {g: grade[g] * each for g, each in mine.usual_recoveries(plant, grade).items()}
    return np.array([*streams(mine, plant, grade, recovered)[0], *pile.amounts])


def _surpluses(mine: Mine, pile: Stock, grades: Grades, terms: Terms) -> np.ndarray:
    """(scenario, block, n) by how much a block is better than the pile's ore is taken to be."""
    plant, level, tonnes = mine.destinations[pile.feeds], pile.grade or {}, mine.feed_tonnes
    revenues = mine.revenues(plant)
    assumed = sum(
        level[g] * each * revenues[g].mean()
        for g, each in mine.usual_recoveries(plant, level).items()
    )
    worth = tonnes * (mine.sales(plant, grades) - assumed)
    limited = [
        (tonnes * (mine.diluted(grades[grade]) - level[grade]), limit)
        for grade, limit in plant.grades.items()
    ]
    for term, each in zip(terms.fed_to(pile.feeds), pile.amounts, strict=True):
        above = np.broadcast_to(term.amounts - each * tonnes, worth.shape)
        if isinstance(term, FeedLimit):
            limited.append((above, term.limit))
        else:
            worth = worth + above
    surpluses = [worth]
    for above, limit in limited:
        surpluses += [above] * (limit.min is not None) + [-above] * (limit.max is not None)
    return np.stack(surpluses, axis=2)
