"""A mine's destinations and their limits, as the routing stage of a problem."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pithedge.mine.economics import Destination, Grades, grades_shape
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.scenarios import Scenarios
from pithedge.mine.terms import FeedCash, FeedLimit
from pithedge.problem import Feeds, Routing, Rows
from pithedge.rules.collected import Terms

TONNES, CASH, METAL = 0, 1, 2  # a destination's streams; one of metal for each limited grade


def routing_stage(
    mine: Mine, futures: Scenarios, terms: Terms, penalty_discount: np.ndarray
) -> Routing:
    """Each destination's streams and limits, in each scenario. Stockpiles give nothing back.

    After a destination's own streams comes one for each of the terms on its feed.
    """
    grades = futures.grades
    scenarios, blocks = grades_shape(grades)
    routing = replace(
        Routing.none(blocks, mine.periods),
        probability=futures.probability,
        feeds=Feeds.of(_allowed(mine, grades), np.empty((scenarios, blocks, 0)), futures.share),
    )
    for index, (name, destination) in enumerate(mine.destinations.items()):
        fed = {grade: mine.diluted(grades[grade]) for grade in destination.grades}
        each, worth = streams(mine, destination, fed, mine.recovered(destination, grades))
        quantity = np.empty((scenarios, blocks, len(each)))
        for stream, per_tonne in enumerate(each):
            quantity[:, :, stream] = mine.feed_tonnes * per_tonne
        routing = routing.with_streams(index, quantity, worth)
        unit = np.eye(len(routing.destination))[routing.destination == index]
        for row, coefficient in _rows(name, destination, unit, penalty_discount):
            routing = routing.with_row(row, coefficient)
    for index, name in enumerate(mine.destination_names):
        for term in terms.fed_to(name):
            quantity = np.broadcast_to(term.amounts, (scenarios, blocks))[:, :, None]
            worth = mine.discount[:, None] * isinstance(term, FeedCash)
            routing = routing.with_streams(index, quantity, worth)
            if isinstance(term, FeedLimit):
                row = limit_row(f"{name}.{term.name}", term.limit, penalty_discount)
                last = np.eye(len(routing.destination))[routing.destination == index][-1]
                routing = routing.with_row(row, last)
    return routing


def streams(
    mine: Mine, destination: Destination, fed: Mapping, recovered: Mapping
) -> tuple[list, np.ndarray]:
    """What a tonne of feed adds to a destination's streams, and their (period, stream) worth.

    A product whose price changes has a stream of its own. The others are in the cash.
    """
    each = [1.0, -destination.cost, *(fed[grade] for grade in destination.grades)]
    worth = [mine.discount * (stream == CASH) for stream in range(len(each))]
    for grade, revenue in mine.revenues(destination).items():
        if np.ptp(revenue):
            each.append(recovered[grade])
            worth.append(mine.discount * revenue)
        else:
            each[CASH] = each[CASH] + revenue[0] * recovered[grade]
    return each, np.column_stack(worth)


def limit_row(name: str, limit: Limit, discount: np.ndarray) -> Rows:
    shortfall, excess = (
        discount[:, None] * (np.inf if cost is None else cost)
        for cost in (limit.shortfall_cost, limit.excess_cost)
    )
    lower, upper = limit.lower(len(discount)), limit.upper(len(discount))
    return Rows((name,), lower[:, None], upper[:, None], shortfall, excess)


def _rows(
    name: str, destination: Destination, unit: np.ndarray, discount: np.ndarray
) -> Iterator[tuple[Rows, np.ndarray]]:
    """Each row, with its (period, stream) coefficients. `unit` picks out its own streams."""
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
        allowed = mine.delivered_to(grades)[:, :, None] == np.arange(len(mine.destination_names))
        piles = np.isin(mine.destination_names, list(mine.stockpiles))
        allowed[:, :, -1] |= allowed[:, :, piles].any(axis=2)
        return allowed
    with_waste = [*mine.destinations.values(), Destination()]
    return np.stack([destination.accepts(grades) for destination in with_waste], axis=2)
