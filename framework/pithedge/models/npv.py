"""The planning model that the others build on: the mean NPV over scenarios of the grades."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pithedge.mine.check import checked_accounts
from pithedge.mine.economics import Destination, Grades, grades_shape
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.problem import Aversion, Problem, Routing, Rows

NEUTRAL = Aversion()
TONNES, CASH, METAL = 0, 1, 2  # a destination's streams; one of metal for each limited grade


def expected_npv(
    mine: Mine,
    grades: Grades,
    probability: np.ndarray | None = None,
    aversion: Aversion = NEUTRAL,
    penalty_discount: np.ndarray | None = None,
) -> Problem:
    """Maximise discounted cash less the prices of missed limits, over the scenarios of `grades`.

    By default they are equally likely, and those prices are discounted like cash.
    """
    tonnes = mine.blocks.tonnes.astype(float)
    discount = mine.discount if penalty_discount is None else penalty_discount
    routing = routing_stage(mine, grades, discount)
    routing = routing if probability is None else replace(routing, probability=probability)

    def check(schedule: Schedule) -> float:
        cash, penalty = checked_accounts(schedule, mine, grades)
        npv, (weight, tail) = cash @ mine.discount - penalty @ discount, aversion
        cvar = (npv - (npv[:, None] - npv).clip(0) @ routing.probability / tail).max()
        return float((1 - weight) * npv @ routing.probability + weight * cvar)

    return Problem(
        precedence=mine.precedence,
        value=np.outer(mine.discount, -mine.cost * tonnes),
        usage=tonnes.reshape(1, -1, 1),
        rows=limit_row("mine.tonnes", mine.tonnes, discount),
        routing=routing,
        discount=mine.discount,
        check=check,
        aversion=aversion,
        available=None if mine.available is None else mine.minable_blocks(),
    )


def routing_stage(mine: Mine, grades: Grades, penalty_discount: np.ndarray) -> Routing:
    """Each destination's streams and limits, in each scenario of `grades`."""
    scenarios, blocks = grades_shape(grades)
    counts = [METAL + len(destination.grades) for destination in mine.destinations.values()]
    quantity = np.empty((scenarios, blocks, sum(counts)))
    worth = np.zeros((mine.periods, sum(counts)))
    rows, coefficients = [], []
    for index, (name, destination) in enumerate(mine.destinations.items()):
        own = slice(sum(counts[:index]), sum(counts[: index + 1]))
        margin = destination.margin(grades, mine.blocks.units)
        for stream, per_tonne in enumerate([1.0, margin, *map(grades.get, destination.grades)]):
            quantity[:, :, own.start + stream] = mine.blocks.tonnes * per_tonne
        worth[:, own.start + CASH] = mine.discount
        for row, coefficient in _destination_rows(name, destination, penalty_discount):
            rows.append(row)
            coefficients.append(np.zeros_like(worth))
            coefficients[-1][:, own] = coefficient
    return Routing(
        probability=np.full(scenarios, 1 / scenarios),
        allowed=_allowed(mine, grades),
        destination=np.repeat(np.arange(len(counts)), counts),
        quantity=quantity,
        worth=worth,
        coefficient=np.reshape(coefficients, (len(rows), *worth.shape)).swapaxes(0, 1).copy(),
        rows=Rows.joined(rows, mine.periods),
    )


def limit_row(name: str, limit: Limit, discount: np.ndarray) -> Rows:
    shortfall, excess = (
        discount[:, None] * (np.inf if cost is None else cost)
        for cost in (limit.shortfall_cost, limit.excess_cost)
    )
    lower, upper = limit.lower(len(discount)), limit.upper(len(discount))
    return Rows((name,), lower[:, None], upper[:, None], shortfall, excess)


def _destination_rows(
    name: str, destination: Destination, discount: np.ndarray
) -> Iterator[tuple[Rows, np.ndarray]]:
    """Each row, with its (period, stream) coefficients on the destination's own streams."""
    unit = np.eye(METAL + len(destination.grades))
    if destination.tonnes.min is not None or destination.tonnes.max is not None:
        yield limit_row(f"{name}.tonnes", destination.tonnes, discount), unit[TONNES]
    for stream, (grade, limit) in enumerate(destination.grades.items(), start=METAL):
        # A limit on metal / tonnes is a limit at zero on metal − grade × tonnes.
        for bound, at_zero in (
            (limit.min, replace(limit, min=0.0, max=None)),
            (limit.max, replace(limit, min=None, max=0.0)),
        ):
            if bound is not None:
                surplus = unit[stream] - np.outer(bound, unit[TONNES])
                yield limit_row(f"{name}.{grade}", at_zero, discount), surplus


def _allowed(mine: Mine, grades: Grades) -> np.ndarray:
    if mine.routing == "cutoff":
        return mine.delivered_to(grades)[:, :, None] == np.arange(len(mine.destination_names))
    with_waste = [*mine.destinations.values(), Destination()]
    return np.stack([destination.accepts(grades) for destination in with_waste], axis=2)
