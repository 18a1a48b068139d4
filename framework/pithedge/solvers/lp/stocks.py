"""The best routing of a fixed schedule whose periods are tied together by stocks.

It is solved for each scenario by Dantzig–Wolfe decomposition, as one period's routing is: a column
sends each block of a period to its best destination at some prices.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pithedge.problem import Feeds, Held, Problem, Routing
from pithedge.solvers.lp.highs import add_columns, add_rows, maximiser, optimise
from pithedge.solvers.reformulate.presolve import softened, usual_value
from pithedge.solvers.routing.pricing import model_of
from pithedge.solvers.routing.sides import sides_of
from pithedge.solvers.routing.valuation import Miss, row_sizes, side_misses, value_of, whole

ROUNDS = 2000
STEEP = 1e4  # usual blocks


class Stocked(NamedTuple):
    shares: np.ndarray  # (scenario, block, destination), with no blocks unless asked for
    reclaimed: np.ndarray  # (scenario, period, stockpile)
    misses: list[Miss]
    value: float  # of the whole schedule


def route_with_stocks(problem: Problem, period: np.ndarray, shares: bool = True) -> Stocked:
    routing, unit, sizes = problem.routing, usual_value(problem), row_sizes(problem)[1]
    soft = softened(problem, STEEP * unit)
    unfed = replace(soft.routing, feeds=routing.feeds.given(range(0)))
    parts = routing.feeds.each(_route_each, unfed, period, unit, sizes, shares)
    each = [own for part in parts for own in part]
    sent, levels, totals, values = map(np.array, zip(*each, strict=True))
    reclaimed = np.einsum("tpk,sk->stp", routing.stocks.reclaimed, levels)
    missed = side_misses(routing.rows, totals.swapaxes(0, 1), 10 * sizes)
    unrouted = replace(soft, routing=Routing.none(problem.blocks, problem.periods))
    value = value_of(model_of(unrouted), None, whole(period, problem.periods)).value
    value += (problem.risk.weights(values) if problem.risk else routing.probability) @ values
    return Stocked(sent, reclaimed, sorted(missed), value)


def _route_each(
    held: Held, routing: Routing, period: np.ndarray, unit: float, sizes: np.ndarray, shares: bool
) -> list[tuple]:
    each = []
    for allowed, quantity in zip(held.allowed, held.quantity, strict=True):
        alone = replace(routing, feeds=Feeds.of(allowed[None], quantity[None]))
        sent, *rest = _route(alone, period, unit, sizes)
        each.append((sent if shares else sent[:0].copy(), *rest))
    return each


def _route(
    routing: Routing, period: np.ndarray, unit: float, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Its one scenario's shares, levels of the stocks, (period, row) totals, and value."""
    periods, rows = routing.coefficient.shape[:2]
    stocks, sides = routing.stocks, sides_of(routing.rows)
    highs = maximiser(stocks.gain.sum(axis=0) / unit, 0, 1)
    highs.setOptionValue("presolve", "off")
    misses = add_columns(highs, np.stack([sides.lowest, -sides.highest]) * sizes / unit, 0, np.inf)
    effect, one = (
        (stocks.effect / sizes[:, None]).reshape(periods * rows, -1),
        np.eye(periods * rows),
    )
    limits = (side.ravel() for side in (routing.rows.lower / sizes, routing.rows.upper / sizes))
    add_rows(highs, np.hstack([effect, one, -one]), *limits)
    mixes = add_rows(highs, np.zeros((periods, highs.getNumCol())), 1.0, 1.0)

    members = [np.flatnonzero(period == t) for t in range(periods)]
    owners = routing.destination[:, None] == np.arange(routing.allowed.shape[2])
    columns: list[tuple[int, np.ndarray]] = []
    prices, held, first = np.zeros((periods, rows)), np.full(periods, -np.inf), highs.getNumCol()
    for _ in range(ROUNDS):
        before = len(columns)
        for t, blocks in enumerate(members):
            quantity, net = (
                routing.quantity[0, blocks],
                routing.worth[t] - prices[t] @ routing.coefficient[t],
            )
            earned = np.where(
                routing.allowed[0, blocks],
                np.einsum("bj,jd->bd", quantity, net[:, None] * owners),
                -np.inf,
            )
            chosen = earned.shape[1] - 1 - earned[:, ::-1].argmax(axis=1)
            fed = quantity.sum(axis=0, where=routing.destination == chosen[:, None])
            if fed @ net / unit > held[t] + 1e-6:
                where = np.append(t * rows + np.arange(rows), mixes[t])
                entries = np.append(routing.coefficient[t] @ fed / sizes, 1.0)
                highs.addCol(fed @ routing.worth[t] / unit, 0, np.inf, rows + 1, where, entries)
                columns.append((t, chosen.astype(np.int16)))
        if len(columns) == before:
            break
        optimise(highs)
        duals = np.array(highs.getSolution().row_dual)
        prices, held = duals[:-periods].reshape(periods, rows) * unit / sizes, duals[mixes]

    solution, shares = highs.getSolution(), np.zeros(routing.allowed.shape[1:])
    levels = np.array(solution.col_value)
    for (t, chosen), level in zip(columns, levels[first:], strict=True):
        shares[members[t], chosen] += max(level, 0.0)
    totals = (
        np.reshape(solution.row_value[:-periods], (periods, rows))
        - levels[misses[0]]
        + levels[misses[1]]
    )
    return (
        shares,
        levels[: stocks.amounts].clip(0, 1),
        totals * sizes,
        unit * highs.getObjectiveValue(),
    )
