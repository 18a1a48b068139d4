"""MineLib's formulations (Espinoza, Goycoolea, Moreno and Newman 2013)."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pithedge.checking.instance import Instance
from pithedge.mine.economics import discount_factors
from pithedge.problem import Feeds, Links, Problem, Routing, Rows


@dataclass
class _Row:
    """One row of the Problem. In each period it may weigh the blocks differently, or not at all."""

    name: str
    weights: list[np.ndarray | None]  # by period, each (block, destination)
    limits: np.ndarray  # (period, 2)
    link: np.ndarray  # (period,) the side constraint that it is a term of, or −1
    routed: bool  # whether a weight depends on where the block is sent


def minelib(instance: Instance) -> Problem:
    """Maximise the discounted profit within the resource limits and side constraints."""
    periods, discount = instance.periods, discount_factors(instance.discount_rate, instance.periods)
    allowed = np.isfinite(instance.profit)
    barred = ~allowed.any(axis=1)
    allowed[barred, 0] = True
    # A block that may go nowhere costs more than all the others could ever earn.
    ruinous = -2 * (np.abs(instance.profit[np.isfinite(instance.profit)]).sum() + 1) / discount[-1]
    profit = np.where(allowed, np.maximum(instance.profit, ruinous), 0.0)
    first = allowed.argmax(axis=1)[:, None]

    def is_routed(weights: np.ndarray) -> bool:
        return bool((allowed & (weights != np.take_along_axis(weights, first, 1))).any())

    rows = [
        _Row(
            f"resource {r}",
            [used] * periods,
            instance.limits[:, r],
            np.full(periods, -1),
            is_routed(used),
        )
        for r, used in enumerate(np.moveaxis(instance.usage, 2, 0))
    ]
    rows += _side_rows(instance, is_routed)
    mining, routed = ([row for row in rows if row.routed == kind] for kind in (False, True))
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
        links=_links(instance, mining + routed),
    )


def _side_rows(instance: Instance, is_routed: Callable[[np.ndarray], bool]) -> list[_Row]:
    """Cut the side constraints into a piece for each period, and let the pieces share rows."""
    side, periods = instance.side, instance.periods
    rows: dict[tuple[bool, int], _Row] = {}
    members: dict[tuple[bool, int], list[int]] = {}
    known: dict[bytes, np.ndarray] = {}  # equal weights become one array, and so one stream
    taken: Counter[tuple[bool, int]] = Counter()
    for constraint, limits in enumerate(side.limits):
        own = np.flatnonzero((side.index[:, 3] == constraint) & (side.coefficient != 0))
        spanned = np.unique(side.index[own, 2]).tolist() or [0]
        for t in spanned:
            now, weights = own[side.index[own, 2] == t], np.zeros(instance.profit.shape)
            weights[side.index[now, 0], side.index[now, 1]] = side.coefficient[now]
            weights, routed = known.setdefault(weights.tobytes(), weights), is_routed(weights)
            slot = routed, taken[routed, t]
            taken[routed, t] += 1
            free = np.tile([-np.inf, np.inf], (periods, 1))
            row = rows.setdefault(
                slot, _Row("", [None] * periods, free, np.full(periods, -1), routed)
            )
            row.weights[t] = weights
            if len(spanned) == 1:
                row.limits[t] = limits
            else:
                row.link[t] = constraint
            members.setdefault(slot, []).append(constraint)
    for slot, row in rows.items():
        numbers = list(map(str, dict.fromkeys(members[slot])))
        row.name = (
            f"side constraint {'/'.join(numbers if len(numbers) < 7 else [*numbers[:5], '…'])}"
        )
    return list(rows.values())


def _links(instance: Instance, rows: list[_Row]) -> Links | None:
    if not any((row.link >= 0).any() for row in rows):
        return None
    terms = np.column_stack([row.link for row in rows])
    linked = np.unique(terms[terms >= 0])
    lower, upper = instance.side.limits[linked].T
    names = tuple(f"side constraint {constraint}" for constraint in linked)
    return Links(names, lower, upper, np.where(terms >= 0, np.searchsorted(linked, terms), -1))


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
        feeds=Feeds.of(allowed[None], quantity.T[None]),
        destination=np.array([destination for destination, _ in streams], dtype=np.int64),
        worth=np.outer(discount, [weights is profit for _, weights in streams]),
        coefficient=np.reshape(coefficient, (len(discount), len(rows), len(streams))).astype(float),
        rows=_rows(rows, len(discount)),
    )


def _rows(rows: list[_Row], periods: int) -> Rows:
    parts = [Rows.hard([row.name], row.limits[:, :1], row.limits[:, 1:]) for row in rows]
    return Rows.joined(parts, periods)


def _distinct(weightings: list[np.ndarray | None]) -> list[np.ndarray]:
    return list({id(weights): weights for weights in weightings if weights is not None}.values())
