"""Pits without time: the ultimate pit, the best within a capacity, nested pits and pushbacks.

Blocks are valued on the estimate, undiscounted, at the mean prices, and with no regard to the
limits of any period. The cash and the orders of the mine's rules count, but not their lags.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pithedge.checking.instance import Instance
from pithedge.errors import InputError
from pithedge.mine.economics import WASTE
from pithedge.mine.mine import Mine
from pithedge.mine.precedence import Precedence
from pithedge.mine.terms import Cash, FeedCash, Order
from pithedge.models.minelib import minelib
from pithedge.rules.collected import Terms, terms_of
from pithedge.rules.sequence import Sequencing, sequence_of
from pithedge.solvers.closure.knapsack import Knapsack
from pithedge.solvers.closure.pseudoflow import maximum_closure
from pithedge.solvers.solve import solve

NEAR = 0.1  # a nested pit ends a pushback if it is within this share of the pushback's tonnes


@dataclass(frozen=True, eq=False)
class Pit:
    """`value` is at full prices. Ore is what is sent anywhere but to waste."""

    blocks: np.ndarray  # (block,) a mask
    value: float
    tonnes: float
    ore_tonnes: float
    revenue_factor: float = 1.0
    bound: float | None = None  # of a capacitated pit: no pit within its limits is worth more


def ultimate_pit(mine: Mine) -> Pit:
    """The smallest pit of greatest value."""
    return nested_pits(mine, [1.0])[0]


def capacitated_pit(
    mine: Mine, tonnes: float | None = None, ore_tonnes: float | None = None, *, seed: int = 0
) -> Pit:
    """The best pit found that holds at most so many tonnes of rock, of ore, or of each."""
    limits = np.array(
        [[-np.inf, np.inf if most is None else most] for most in (tonnes, ore_tonnes)]
    )
    if not (limits[:, 1] >= 0).all():
        raise InputError("the capacity of a pit is a number of tonnes, 0 or more")
    value, ore = _valued(mine, 1.0)
    usage = np.column_stack([mine.blocks.tonnes, mine.blocks.tonnes * ore]).astype(float)
    precedence, _, available, _ = _sequence(mine)
    instance = Instance("pit", "cpit", precedence, value[:, None], usage[:, None], limits[None])
    result = solve(replace(minelib(instance), available=available), seed=seed)
    return replace(_pit(mine, result.schedule.period > 0, 1.0), bound=result.bound)


def nested_pits(mine: Mine, revenue_factors: Sequence[float] | None = None) -> list[Pit]:
    """The ultimate pit at each share of the prices, smallest first. Default: 0.02 to 1."""
    factors = np.arange(1, 51) / 50 if revenue_factors is None else np.unique(revenue_factors)
    if not len(factors) or not ((factors > 0) & np.isfinite(factors)).all():
        raise InputError("give one or more revenue factors, each above 0")
    graph, _, available, _ = _sequence(mine)
    pits, inside = [], np.arange(len(mine.blocks)) if available is None else available
    graph = graph if available is None else graph.among(inside)
    for factor in factors[::-1].tolist():
        kept = np.flatnonzero(maximum_closure(_valued(mine, factor)[0][inside], graph))
        inside, graph = inside[kept], graph.among(kept)
        pits.append(_pit(mine, np.isin(np.arange(len(mine.blocks)), inside), factor))
    return pits[::-1]


def pushbacks(
    mine: Mine, pits: Sequence[Pit], *, count: int | None = None, tonnes: float | None = None
) -> np.ndarray:
    """(block,) numbers from 1 that divide the last of the nested `pits`, and 0 outside it.

    Give the `count` of pushbacks, all of about equal tonnes, or the `tonnes` of each. A pushback
    ends at one of the pits if one is near; otherwise the gap between two pits is split by value.
    """
    if (count is None) == (tonnes is None) or not (count or tonnes or 0) > 0:
        raise InputError("give either the number of pushbacks or their tonnes, above 0")
    last, weight = pits[-1], mine.blocks.tonnes.astype(float)
    size = tonnes or last.tonnes / (count or 1)
    count = count or int(np.ceil(last.tonnes / size - NEAR)) or 1
    if count > max(int(last.blocks.sum()), 1):
        raise InputError(f"the pit has too few blocks for {count:,} pushbacks; ask for fewer")
    number, value = np.zeros(len(weight), dtype=np.int64), _valued(mine, 1.0)[0]
    for k in range(1, count):
        done = number > 0
        larger = [pit.blocks | done for pit in pits if (pit.blocks & ~done).any()] or [done]
        beyond = np.array([weight.sum(where=blocks) for blocks in larger]) - k * size
        if np.abs(beyond).min() <= NEAR * size:
            reached = larger[np.argmin(np.abs(beyond))]
        else:
            outer = int(np.argmax(beyond > 0))
            reached = (larger[outer - 1] if outer else done).copy()
            gap = np.flatnonzero(larger[outer] & ~reached)
            room = k * size - weight.sum(where=reached)
            reached[gap] = _best_part(mine.precedence.among(gap), value[gap], weight[gap], room)
        number[reached & ~done] = k
    number[last.blocks & (number == 0)] = count
    return np.unique(np.append(number, 0), return_inverse=True)[1][:-1]


def _best_part(graph: Precedence, value: np.ndarray, weight: np.ndarray, room: float) -> np.ndarray:
    """A mask of a rich pit within `room`, filled up bench by bench."""
    knapsack = Knapsack((graph, graph.reversed()), value, weight, room, weight < 0, 0.0)
    knapsack.branch(40)
    order = np.lexsort((graph.depths(), ~knapsack.best.blocks))
    chosen = np.zeros(len(value), dtype=bool)
    chosen[order] = weight[order].cumsum() - weight[order] / 2 <= room
    return chosen


def _sequence(mine: Mine) -> Sequencing:
    terms = (replace(t, lag=0) if isinstance(t, Order) else t for t in terms_of(mine).all)
    return sequence_of(mine, Terms(tuple(terms)))


def _valued(mine: Mine, revenue_factor: float) -> tuple[np.ndarray, np.ndarray]:
    """Each block's value at that share of the prices, and whether it is then ore."""
    grades, best = mine.blocks.estimated_grades(), np.full(len(mine.blocks), -np.inf)
    delivered = mine.delivered_to(grades)[0]
    terms = terms_of(mine, rules=mine.rules) if mine.rules else Terms()

    def cash_at(name: str) -> np.ndarray:
        fed = (term.amounts.ravel() for term in terms.of(FeedCash) if term.destination == name)
        return sum(fed, np.zeros(len(best)))

    for index, (name, destination) in enumerate(mine.destinations.items()):
        revenue = mine.sales(destination, grades)[0] + mine.stated_value(destination)
        margin = revenue_factor * revenue - mine.treatment_cost(destination)
        margin += (cash_at(name) - cash_at(WASTE)) / np.maximum(mine.feed_tonnes, 1e-300)
        pays = destination.accepts(grades)[0] & (margin > 0)
        sent = delivered == index if mine.routing == "cutoff" else pays
        best = np.where(sent & (not destination.stockpile), np.maximum(best, margin), best)
    ore = np.isfinite(best)
    value = np.where(ore, best, 0.0) * mine.feed_tonnes - mine.mining_cost + cash_at(WASTE)
    return sum((np.atleast_2d(term.amounts).mean(axis=0) for term in terms.of(Cash)), value), ore


def _pit(mine: Mine, blocks: np.ndarray, revenue_factor: float) -> Pit:
    (value, ore), tonnes = _valued(mine, 1.0), mine.blocks.tonnes
    totals = (float(amounts.sum(where=blocks)) for amounts in (value, tonnes, tonnes * ore))
    worth, rock, ore_tonnes = totals
    return Pit(blocks, worth, rock, ore_tonnes, revenue_factor)
