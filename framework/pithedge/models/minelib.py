"""MineLib's formulations (Espinoza, Goycoolea, Moreno and Newman 2013)."""

from dataclasses import dataclass

import numpy as np

from pithedge.mine.economics import discount_factors
from pithedge.mine.instance import Instance
from pithedge.problem import Problem, Routing, Rows


@dataclass
class _Row:
    """One row of the Problem. In each period it may weigh the blocks differently, or not at all."""

    name: str
    weights: list[np.ndarray | None]  # by period, each (block, destination)
    limits: np.ndarray  # (period, 2)


def minelib(instance: Instance) -> Problem:
    """Maximise the discounted profit within the resource limits and side constraints."""
    periods, discount = instance.periods, discount_factors(instance.discount_rate, instance.periods)
    allowed = np.isfinite(instance.profit)
    barred = ~allowed.any(axis=1)
    allowed[barred, 0] = True
    # A block that may go nowhere costs more than all the others could ever earn.
    ruinous = -2 * (np.abs(instance.profit[np.isfinite(instance.profit)]).sum() + 1) / discount[-1]
    profit = np.where(allowed, np.maximum(instance.profit, ruinous), 0.0)

    rows = [
        _Row(f"resource {r}", [instance.usage[:, :, r]] * periods, instance.limits[:, r])
        for r in range(instance.usage.shape[2])
    ]
    first = allowed.argmax(axis=1)[:, None]

    def wherever_sent(weights: np.ndarray | None) -> bool:
        return (
            weights is None
            or not (allowed & (weights != np.take_along_axis(weights, first, 1))).any()
        )

    mining = [row for row in rows if all(map(wherever_sent, _distinct(row.weights)))]
    routed = [row for row in rows if not any(row is other for other in mining)]
    steady = all(weights is row.weights[0] for row in mining for weights in row.weights)
    usage = np.zeros((1 if steady else periods, len(profit), len(mining)))
    for t, r in np.ndindex(len(usage), len(mining)):
        if (weights := mining[r].weights[t]) is not None:
            usage[t, :, r] = np.take_along_axis(weights, first, 1)[:, 0]

    single = profit.shape[1] == 1
    return Problem(
        precedence=instance.precedence,
        value=np.outer(discount, profit[:, 0] * single),
        usage=usage,
        rows=_rows(mining, periods),
        routing=Routing.none(len(profit), periods)
        if single
        else _routing(profit, allowed, routed, discount),
        discount=discount,
        check=instance.check,
    )


def _routing(
    profit: np.ndarray, allowed: np.ndarray, rows: list[_Row], discount: np.ndarray
) -> Routing:
    """Each destination has a stream for its profit, and one for each weighting that uses it."""
    weightings = _distinct([profit, *(weights for row in rows for weights in row.weights)])
    streams = [
        (destination, weights)
        for destination in range(profit.shape[1])
        for weights in weightings
        if weights[:, destination].any()
    ]
    coefficient = [
        [[row.weights[t] is weights for _, weights in streams] for row in rows]
        for t in range(len(discount))
    ]
    quantity = np.reshape([weights[:, d] for d, weights in streams], (len(streams), len(profit)))
    return Routing(
        probability=np.ones(1),
        allowed=allowed[None],
        destination=np.array([destination for destination, _ in streams], dtype=np.int64),
        quantity=np.ascontiguousarray(quantity.T[None]),
        worth=np.outer(discount, [weights is profit for _, weights in streams]),
        coefficient=np.reshape(coefficient, (len(discount), len(rows), len(streams))).astype(float),
        rows=_rows(rows, len(discount)),
    )


def _rows(rows: list[_Row], periods: int) -> Rows:
    parts = [Rows.hard([row.name], row.limits[:, :1], row.limits[:, 1:]) for row in rows]
    return Rows.joined(parts, periods)


def _distinct(weightings: list[np.ndarray | None]) -> list[np.ndarray]:
    return list({id(weights): weights for weights in weightings if weights is not None}.values())
