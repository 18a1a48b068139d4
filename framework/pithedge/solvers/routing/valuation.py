"""The exact value of a schedule, whole or fractional, with the hard limits that it misses."""

from dataclasses import dataclass, replace

import numpy as np

from pithedge.errors import InfeasibleError, Obstacle
from pithedge.problem import Held, Problem, Risk, Rows, Stocks
from pithedge.solvers.routing.pricing import LinearModel
from pithedge.solvers.routing.sides import Sides
from pithedge.solvers.routing.simplex import Flows, Routed, route, side_by_side

TOLERANCE = 2e-9  # a total may pass its limit by this share of the sizes involved

Mined = list[tuple[np.ndarray, np.ndarray]]  # for each period: blocks, and the part of each


@dataclass(frozen=True)
class Valuation:
    value: float  # less the prices of all misses
    totals: np.ndarray  # (period, row) of the mining rows
    routed: Routed
    routing_value: np.ndarray  # (period, scenario) less the prices of its misses
    probability: np.ndarray  # (scenario,) under which their mean is what they add to the value
    exposed: np.ndarray | None = None  # (period, 1) in a relaxation that has exposure


@dataclass(frozen=True, order=True)
class Miss:
    period: int
    limit: str
    amount: float
    blocks: float  # the amount, in usual blocks
    priceable: bool = False

    @property
    def obstacle(self) -> Obstacle:
        priced = "Loosen the limit, or put a price on missing it"
        return Obstacle(
            self.limit, self.period + 1, priced if self.priceable else "Loosen the rule"
        )


def no_whole_blocks(miss: Miss, proven: bool = False) -> InfeasibleError:
    return replace(miss.obstacle, whole_blocks=True, proven=proven).error()


def whole(period: np.ndarray, periods: int) -> Mined:
    members = [np.flatnonzero(period == t) for t in range(periods)]
    return [(blocks, np.ones(len(blocks))) for blocks in members]


def fractional(mined_by: np.ndarray) -> Mined:
    """From the (period, block) part that is mined by the end of each period."""
    mined = []
    for t, so_far in enumerate(mined_by):
        amounts = so_far - mined_by[t - 1] if t else so_far
        blocks = np.flatnonzero(amounts > 1e-12)
        mined.append((blocks, amounts[blocks]))
    return mined


def value_of(
    model: LinearModel,
    risk: Risk | None,
    mined: Mined,
    shares: bool = False,
    stocked: np.ndarray | None = None,
) -> Valuation:
    """`stocked` is the (scenario, amount) levels of the stocks, which are otherwise 0."""
    earned, totals = 0.0, np.zeros_like(model.sides.upper)
    for t, (blocks, amounts) in enumerate(mined):
        earned += (model.value[t, blocks] * amounts).sum()
        totals[t] = np.einsum("b,br->r", amounts, model.usage[t % len(model.usage), blocks])
    totals[:, model.chances.rows] = model.chances.levels(totals)
    totals[:, model.running] = totals[:, model.running].cumsum(axis=0)
    if stocked is None:
        parts = model.feeds.each(_routed, model.flows, mined, shares)
    else:
        parts = model.feeds.each(_around, model.flows, mined, model.stocks, stocked)
    routed = side_by_side(parts) if parts else route(model.flows, mined, shares)
    routing_value = routed.earned - _penalty(model.flows.sides, routed.totals)
    value = earned - _penalty(model.sides, totals[:, None]).sum()
    probability = risk.weights(routing_value.sum(axis=0)) if risk else model.flows.probability
    value += (routing_value * probability).sum()
    return Valuation(float(value), totals, routed, routing_value, probability)


def _routed(held: Held, flows: Flows, mined: Mined, shares: bool) -> Routed:
    return route(flows.given(held), mined, shares)


def _around(held: Held, flows: Flows, mined: Mined, stocks: Stocks, stocked: np.ndarray) -> Routed:
    """The best routing in the room that the stocks leave, with what they add."""
    sides, each = flows.sides, []
    for s in range(held.first, held.members.stop):
        shift = stocks.effect @ stocked[s]
        room = sides._replace(lower=sides.lower - shift, upper=sides.upper - shift)
        own = route(flows.given(held.within(range(s, s + 1)))._replace(sides=room), mined)
        gain = stocks.gain @ stocked[s]
        each.append(
            replace(own, earned=own.earned + gain[:, None], totals=own.totals + shift[:, None])
        )
    return side_by_side(each)


def side_misses(rows: Rows, totals: np.ndarray, size: np.ndarray) -> list[Miss]:
    """The hard sides that (period, scenario, row) totals miss. `size` is one block's usual use."""
    room, found = TOLERANCE * np.maximum(np.abs(totals), 100 * size), []
    for side, miss, price in (
        ("min", rows.lower[:, None] - totals, rows.shortfall_price),
        ("max", totals - rows.upper[:, None], rows.excess_price),
    ):
        worst = np.where(miss > room, miss, 0.0).max(axis=1, initial=0.0) * np.isinf(price)
        found += [
            Miss(
                *(int(t), rows.side_name(row, side), worst[t, row], worst[t, row] / size[row]),
                priceable=rows.names[row] not in rows.rules,
            )
            for t, row in np.argwhere(worst > 0)
        ]
    return found


def hard_misses(problem: Problem, valuation: Valuation) -> list[Miss]:
    """The hard sides of the problem that are missed, earliest first, each by its worst scenario."""
    mining, routed = row_sizes(problem)
    found = side_misses(problem.rows, valuation.totals[:, None], mining)
    found += side_misses(problem.routing.rows, valuation.routed.totals, routed)
    if (exposure := problem.exposure) and valuation.exposed is not None:
        found += side_misses(exposure.rows, valuation.exposed[:, None], exposure.size)
    return sorted(found)


def row_sizes(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """How much of each mining row, and of each routing row, a block that uses it usually takes."""
    routing = problem.routing
    routed = (np.abs(routing.coefficient) * routing.feeds.usual).max(axis=(0, 2), initial=0.0)
    return _usual(problem.usage), np.where(routed > 0, routed, 1.0)


def _usual(amounts: np.ndarray) -> np.ndarray:
    used = np.count_nonzero(amounts, axis=(0, 1))
    return np.where(used > 0, np.abs(amounts).sum(axis=(0, 1)) / np.maximum(used, 1), 1.0)


def _penalty(sides: Sides, totals: np.ndarray) -> np.ndarray:
    """(period, scenario) price of the misses of (period, scenario, row) totals."""
    lower, upper, lowest, highest = (side[:, None] for side in sides)
    over, under = np.maximum(totals - upper, 0), np.minimum(totals - lower, 0)
    return (over * highest + under * lowest).sum(axis=2)
