"""What each block is worth in each period once the rows carry prices."""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.problem import Chances, Feeds, Held, Problem, Stocks
from pithedge.problem.feeds import summable
from pithedge.solvers.routing.sides import Sides, dual_value, sides_of
from pithedge.solvers.routing.simplex import Flows, best_destination, net_worth, unfed


class LinearModel(NamedTuple):
    """A Problem whose every side has a finite price, in the arrays that the kernels read."""

    value: np.ndarray
    usage: np.ndarray
    sides: Sides
    flows: Flows  # unfed
    feeds: Feeds
    chances: Chances
    stocks: Stocks
    running: np.ndarray  # the mining rows whose totals run on from period to period


class Prices(NamedTuple):
    mining: np.ndarray  # (period, row)
    routing: np.ndarray  # (period, scenario, row), as if the scenario were sure
    probability: np.ndarray  # (scenario,) a risk measure moves it towards the worst


def model_of(problem: Problem) -> LinearModel:
    return LinearModel(
        value=np.ascontiguousarray(problem.value, dtype=float),
        usage=np.ascontiguousarray(problem.usage, dtype=float),
        sides=sides_of(problem.rows),
        flows=unfed(problem.routing),
        feeds=problem.routing.feeds,
        chances=problem.chances,
        stocks=problem.routing.stocks,
        running=np.empty(0, dtype=np.int64),
    )


def no_prices(problem: Problem) -> Prices:
    routing = problem.routing
    return Prices(
        mining=np.zeros((problem.periods, len(problem.rows))),
        routing=np.zeros((problem.periods, routing.scenarios, len(routing.rows))),
        probability=np.ascontiguousarray(routing.probability, dtype=float),
    )


def dual_constant(model: LinearModel, prices: Prices) -> float:
    """The constant of the Lagrangian: what all the rows' room and the stocks are worth."""
    mining, routing = model.sides, model.flows.sides
    by_scenario = dual_value(prices.routing, routing.lower[:, None], routing.upper[:, None])
    if model.stocks.amounts:
        paid = np.einsum("tsr,trk->sk", prices.routing, model.stocks.effect)
        by_scenario[0] += (model.stocks.gain.sum(axis=0) - paid).clip(0).sum(axis=1)
    return float(
        dual_value(prices.mining, mining.lower, mining.upper).sum()
        + (by_scenario * prices.probability).sum()
    )


def priced_values(model: LinearModel, prices: Prices) -> np.ndarray:
    """(period, block) value less the price of the rows, at each scenario's best destination."""
    flows = model.flows._replace(probability=np.ascontiguousarray(prices.probability, float))
    shift, routing = np.zeros(len(model.value)), np.ascontiguousarray(prices.routing)
    if len(flows.probability) > 1:
        net = flows.worth[:, None] - routing @ flows.coefficient
        shift = summable(np.abs(net) @ model.feeds.largest @ np.abs(flows.probability))
    values = model.feeds.total(routed_values, model.value.shape, flows, routing, shift)
    _add_mining(values, model.value, model.usage, np.ascontiguousarray(prices.mining))
    return values


def routed_values(held: Held, flows: Flows, prices: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """(period, block) what those scenarios add. `shift` is by period, as from `summable`."""
    values, net = np.zeros((len(prices), held.allowed.shape[1])), np.empty(flows.worth.shape[1])
    _add_best(flows.given(held), prices[:, held.members].copy(), shift, net, values)
    return values


@njit(cache=True, nogil=True, _nrt=False)
def _add_best(
    flows: Flows, prices: np.ndarray, shift: np.ndarray, net: np.ndarray, values: np.ndarray
) -> None:
    for s, weight in enumerate(flows.probability):
        for t in range(len(values) if weight else 0):
            net_worth(flows, t, prices[t, s], net, 1.0)
            for block in range(values.shape[1]):
                earned = weight * best_destination(flows, s, block, net)[1]
                values[t, block] += (earned + shift[t]) - shift[t]


@njit(cache=True, nogil=True, _nrt=False)
def _add_mining(
    values: np.ndarray, value: np.ndarray, usage: np.ndarray, prices: np.ndarray
) -> None:
    for t in range(len(values)):
        used = usage[t % len(usage)]
        for block in range(values.shape[1]):
            net = value[t, block]
            for row in range(used.shape[1]):
                net -= prices[t, row] * used[block, row]
            values[t, block] += net


def node_weights(values: np.ndarray) -> np.ndarray:
    """Turn values of "mined in t" into weights of "mined by t", in place."""
    for t in range(len(values) - 1):
        values[t] -= values[t + 1]
    return values
