"""Where a fixed schedule's blocks go once the grades are known, even if hard limits must give."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pithedge.mine.economics import Grades
from pithedge.mine.mine import Mine
from pithedge.mine.scenarios import Scenarios
from pithedge.mine.terms import FeedLimit
from pithedge.models.destinations import routing_stage
from pithedge.problem import Routing
from pithedge.rules.collected import Terms
from pithedge.solvers.routing.simplex import flows_of, route
from pithedge.solvers.routing.valuation import whole

STEEP = 1e4  # the price of missing a hard side by a block's worth, in the dearest block's cash
FIRMER = 1e3  # a plant's capacity gives way last


class Rerouted(NamedTuple):
    shares: np.ndarray  # (block, destination)
    dumped: np.ndarray  # (block, destination) the shares that full plants turned away
    reclaimed: np.ndarray  # (period, stockpile) tonnes


def rerouted(period: np.ndarray, mine: Mine, grades: Grades, terms: Terms) -> Rerouted:
    """The routing in one scenario, of a mine that has no stockpiles."""
    none = np.zeros((mine.periods, 0))
    if mine.routing == "cutoff":
        return Rerouted(*by_cutoff(period, mine, grades, terms), none)
    routing = routing_stage(mine, Scenarios.equally_likely(grades), terms, mine.discount)
    flows = flows_of(smallest_miss(routing))
    shares = route(flows, whole(period - 1, mine.periods), shares=True).shares[0]
    return Rerouted(shares, np.zeros_like(shares), none)


def by_cutoff(
    period: np.ndarray, mine: Mine, grades: Grades, terms: Terms
) -> tuple[np.ndarray, np.ndarray]:
    """The shares, with what passes a plant's hard capacities dumped pro rata, and those dumped."""
    chosen = mine.delivered_to(grades)[0]
    shares = np.eye(len(mine.destination_names))[chosen] * (period > 0)[:, None]
    dumped = np.zeros_like(shares)
    for index, (name, destination) in enumerate(mine.destinations.items()):
        surplus = np.zeros(mine.periods + 1)
        own = FeedLimit("tonnes", name, mine.feed_tonnes, destination.tonnes)
        for term in (own, *terms.fed_to(name)):
            if isinstance(term, FeedLimit) and term.limit.excess_cost is None:
                offered = np.bincount(period, shares[:, index] * term.amounts.ravel(), len(surplus))
                over = (offered - np.append(np.inf, term.limit.upper(mine.periods))).clip(0)
                surplus = np.maximum(surplus, over / np.where(offered > 0, offered, np.inf))
        dumped[:, index] = shares[:, index] * surplus.clip(max=1)[period]
    shares -= dumped
    shares[:, -1] += dumped.sum(axis=1)
    return shares, dumped


def usual_prices(routing: Routing) -> np.ndarray:
    """(period, row) those at which a usual block's part in a row is worth the best block's cash."""
    streams = np.abs(routing.quantity[0])
    cash = np.abs(routing.worth * streams.max(axis=0)).max(axis=1, keepdims=True, initial=0.0)
    size = np.abs(routing.coefficient * streams.mean(axis=0)).max(axis=2, initial=0.0)
    return np.where(cash > 0, cash, 1.0) / np.where(size > 0, size, 1.0)


def smallest_miss(routing: Routing) -> Routing:
    """Price the hard sides so that no cash is worth a larger miss."""
    rows, steep = routing.rows, STEEP * usual_prices(routing)
    capacity = (routing.coefficient >= 0).all(axis=(0, 2))  # and so no limit on a grade
    firm = steep * np.where(capacity, FIRMER, 1.0)
    priced = replace(
        rows,
        shortfall_price=np.where(np.isinf(rows.shortfall_price), steep, rows.shortfall_price),
        excess_price=np.where(np.isinf(rows.excess_price), firm, rows.excess_price),
    )
    return replace(routing, rows=priced)
