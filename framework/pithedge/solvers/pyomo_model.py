"""A Problem as a Pyomo model."""

import numpy as np
import pyomo.environ as pyo

from pithedge.problem import Problem, Rows


def pyomo_model(problem: Problem) -> pyo.ConcreteModel:
    """The extensive form. The binary `mined_by[t, b]` is the first stage, with periods from 0."""
    periods, blocks = range(problem.periods), range(problem.blocks)
    model = pyo.ConcreteModel()
    model.mined_by = pyo.Var(periods, blocks, domain=pyo.Binary, initialize=0)
    model.sent = pyo.VarList(domain=pyo.NonNegativeReals)
    model.miss = pyo.VarList(domain=pyo.NonNegativeReals)
    model.rules = pyo.ConstraintList()
    arcs = np.column_stack(problem.precedence.arcs()).tolist()
    value, terms = [], []
    for t in periods:
        by = model.mined_by
        mined = [by[t, b] - by[t - 1, b] if t else by[t, b] for b in blocks]
        for b in blocks if t else ():
            model.rules.add(mined[b] >= 0)
        for block, predecessor in arcs:
            model.rules.add(by[t, block] <= by[t, predecessor])
        totals = [_weighted(usage, mined) for usage in problem.usage_in(t).T]
        value.append(_weighted(problem.value[t], mined) - _limit(model, problem.rows, t, totals))
        means = [0] * len(problem.routing.rows)
        for s, probability in enumerate(problem.routing.probability.tolist()):
            earned, routed = _route(model, problem, t, s, mined)
            value.append(probability * earned)
            means = [mean + probability * total for mean, total in zip(means, routed, strict=True)]
        terms += totals + means
    if links := problem.links:
        model.terms = pyo.Expression(range(len(terms)), initialize=dict(enumerate(terms)))
        sums = [_weighted(1.0 * (links.owner.ravel() == j), terms) for j in range(len(links.names))]
        _limit(model, Rows.hard(links.names, links.lower[None], links.upper[None]), 0, sums)
    model.objective = pyo.Objective(expr=pyo.quicksum(value), sense=pyo.maximize)
    return model


def _weighted(weights: np.ndarray, terms: list) -> pyo.Expression:
    return pyo.quicksum(w * term for w, term in zip(weights.tolist(), terms, strict=True) if w)


def _route(
    model: pyo.ConcreteModel, problem: Problem, t: int, s: int, mined: list
) -> tuple[pyo.Expression, list]:
    """Add one period's routing in one scenario, and give its value and the totals of its rows."""
    routing = problem.routing
    shares = [[model.sent.add() if ok else 0 for ok in block] for block in routing.allowed[s]]
    for own, whole in zip(shares, mined, strict=True):
        model.rules.add(sum(own) == whole)
    streams = [
        _weighted(routing.quantity[s, :, stream], [own[destination] for own in shares])
        for stream, destination in enumerate(routing.destination)
    ]
    totals = [_weighted(coefficients, streams) for coefficients in routing.coefficient[t]]
    return _weighted(routing.worth[t], streams) - _limit(model, routing.rows, t, totals), totals


def _limit(model: pyo.ConcreteModel, rows: Rows, t: int, totals: list) -> pyo.Expression:
    """Hold the totals within the rows, and give the price of their misses."""
    paid = []
    for sign, bounds, prices in (
        (1, rows.upper[t], rows.excess_price[t]),
        (-1, rows.lower[t], rows.shortfall_price[t]),
    ):
        for total, bound, price in zip(totals, bounds.tolist(), prices.tolist(), strict=True):
            if np.isfinite(bound):
                miss = model.miss.add()  # even where it is hard, since the total may be a constant
                model.rules.add(sign * total - miss <= sign * bound)
                if np.isinf(price):
                    miss.setub(0)
                else:
                    paid.append(price * miss)
    return pyo.quicksum(paid)
