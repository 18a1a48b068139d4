"""What each block is worth in each period once the rows carry prices."""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.problem import Chances, Problem, Stocks
from pithedge.solvers.routing.sides import Sides, dual_value, sides_of
from pithedge.solvers.routing.simplex import Flows, best_destination, flows_of, net_worth


class LinearModel(NamedTuple):
    """A Problem whose every side has a finite price, as the kernels read it."""

    value: np.ndarray
    usage: np.ndarray
    sides: Sides
    flows: Flows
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
        flows=flows_of(problem.routing),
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


@njit(cache=True, nogil=True)
def priced_values(model: LinearModel, prices: Prices) -> np.ndarray:
    """(period, block) value less the price of the rows, at each scenario's best destination."""
    flows, values = model.flows, model.value.copy()
    net = np.empty(flows.worth.shape[1])
    for t in range(len(values)):
        usage = model.usage[t % len(model.usage)]
        for block in range(values.shape[1]):
            for row in range(usage.shape[1]):
                values[t, block] -= prices.mining[t, row] * usage[block, row]
        for s in range(len(flows.probability)):
            net_worth(flows, t, prices.routing[t, s], net, 1.0)
            _add_best(flows, s, net, prices.probability[s], values[t])
    return values


@njit(cache=True, _nrt=False)
def _add_best(flows: Flows, s: int, net: np.ndarray, weight: float, values: np.ndarray) -> None:
    for block in range(len(values)):
        values[block] += weight * best_destination(flows, s, block, net)[1]


def node_weights(values: np.ndarray) -> np.ndarray:
    """Turn values of "mined in t" into weights of "mined by t", in place."""
    for t in range(len(values) - 1):
        values[t] -= values[t + 1]
    return values
