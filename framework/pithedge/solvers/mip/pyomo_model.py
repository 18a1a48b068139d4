"""A Problem as a Pyomo model."""

from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo

from pithedge.problem import Problem, Risk, Rows
from pithedge.solvers.mip.pyomo_shapes import add_active_phases, add_exposure, add_lags, add_widths


def pyomo_model(problem: Problem, watch: Callable[[], None] = lambda: None) -> pyo.ConcreteModel:
    """The extensive form. The binary `mined_by[t, b]` is the first stage, with periods from 0.

    A chance row in the normal form is curved, and holds only once `add_tangents` adds no more.
    A risk measure is overstated until `correct_measure` finds nothing to correct.
    `watch` is called now and then, and may raise.
    """
    periods, blocks = range(problem.periods), range(problem.blocks)
    model = pyo.ConcreteModel()
    model.mined_by = pyo.Var(periods, blocks, domain=pyo.Binary, initialize=0)
    model.sent = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals)
    amounts = range(problem.routing.stocks.amounts)
    model.stocked = pyo.Var(range(problem.routing.scenarios), amounts, bounds=(0, 1))
    model.miss = pyo.VarList(domain=pyo.NonNegativeReals)
    model.rules = pyo.ConstraintList()
    model.level = pyo.Var(periods, range(len(problem.chances.rows)))
    model.total = pyo.Expression(periods, range(len(problem.rows) + len(problem.routing.rows)))
    arcs = np.column_stack(problem.precedence.arcs()).tolist()
    value, routed = [], [0] * problem.routing.scenarios
    for t in periods:
        watch()
        by = model.mined_by
        mined = [by[t, b] - by[t - 1, b] if t else by[t, b] for b in blocks]
        for b in blocks if t else ():
            model.rules.add(mined[b] >= 0)
        for block, predecessor in arcs:
            model.rules.add(by[t, block] <= by[t, predecessor])
        totals = [_weighted(usage, mined) for usage in problem.usage_in(t).T]
        for chance, row in enumerate(problem.chances.rows):
            totals[row] = model.level[t, chance]
        value.append(_weighted(problem.value[t], mined) - _limit(model, problem.rows, t, totals))
        means = [0] * len(problem.routing.rows)
        for s, probability in enumerate(problem.routing.probability.tolist()):
            watch()
            earned, own = _route(model, problem, t, s, mined)
            routed[s] += earned
            means = [mean + probability * total for mean, total in zip(means, own, strict=True)]
        for row, total in enumerate(totals + means):
            model.total[t, row] = total
    if links := problem.links:
        terms = list(model.total.values())
        sums = [_weighted(1.0 * (links.owner.ravel() == j), terms) for j in range(len(links.names))]
        _limit(model, Rows.hard(links.names, links.lower[None], links.upper[None]), 0, sums)
    _hold_levels(model, problem)
    add_lags(model, problem)
    add_active_phases(model, problem)
    add_widths(model, problem)
    if exposure := problem.exposure:
        for t, total in enumerate(add_exposure(model, problem, exposure)):
            value.append(-_limit(model, exposure.rows, t, [total]))
    value.append(_risk_adjusted(model, problem, routed))
    model.objective = pyo.Objective(expr=pyo.quicksum(value), sense=pyo.maximize)
    return model


def solved_totals(model: pyo.ConcreteModel, periods: int) -> np.ndarray:
    """(period, mining row then routing row)"""
    return np.reshape([pyo.value(total) for total in model.total.values()], (periods, -1))


def add_tangents(model: pyo.ConcreteModel, problem: Problem) -> bool:
    """Cut off a solution that meets a normal chance row only by overstating its level."""
    chances = problem.chances
    if not (len(chances.rows) and chances.normal):
        return False
    totals, lower = solved_totals(model, problem.periods), problem.rows.lower[:, chances.rows]
    room = 1e-7 * np.abs(totals[:, chances.columns]).max(axis=2) + 1e-6
    broken = np.argwhere(np.minimum(totals[:, chances.rows], lower) > chances.levels(totals) + room)
    _add_tangents(model, problem, chances.tangents(totals), broken)
    return bool(len(broken))


def _add_tangents(
    model: pyo.ConcreteModel, problem: Problem, tangents: np.ndarray, where: np.ndarray
) -> None:
    for t, chance in where.tolist():
        samples = [model.total[t, row] for row in problem.chances.columns[chance].tolist()]
        model.rules.add(model.level[t, chance] <= _weighted(tangents[t, chance], samples))


def _hold_levels(model: pyo.ConcreteModel, problem: Problem) -> None:
    chances = problem.chances
    if chances.normal:
        means = chances.tangents(np.zeros((problem.periods, len(problem.rows))))
        _add_tangents(model, problem, means, np.argwhere(np.ones(means.shape[:2])))
        return
    model.missed = pyo.VarList(domain=pyo.Binary)
    missed: list = []
    for t, chance in np.ndindex(chances.kept.shape[:2]):
        if not (chances.joint and missed):
            missed = [model.missed.add() for _ in chances.columns[chance]]
            model.rules.add(sum(missed) <= chances.misses)
        lower = problem.rows.lower[t, chances.rows[chance]]
        for excused, row in zip(missed, chances.columns[chance].tolist(), strict=True):
            deepest = float(lower - problem.usage_in(t)[:, row].clip(max=0).sum())
            model.rules.add(model.level[t, chance] <= model.total[t, row] + deepest * excused)


def _risk_adjusted(model: pyo.ConcreteModel, problem: Problem, values: list) -> pyo.Expression:
    """The scenarios' values as one. A risk measure is a variable, which cuts hold down."""
    if not problem.risk:
        return _weighted(problem.routing.probability, values)
    model.measure, model.routed, model.risk_cuts = pyo.Var(), pyo.Var(range(len(values))), []
    for s, value in enumerate(values):
        model.rules.add(model.routed[s] == value)
    add_risk_cut(model, problem.risk.centre)
    return model.measure


def add_risk_cut(model: pyo.ConcreteModel, weights: np.ndarray) -> None:
    model.risk_cuts.append(weights)
    model.rules.add(model.measure <= _weighted(weights, list(model.routed.values())))


def correct_measure(model: pyo.ConcreteModel, risk: Risk) -> float:
    """Lower a solution's measure to the truth, add a cut, and give how far it was overstated."""
    values = np.array([each.value for each in model.routed.values()])
    weights = risk.weights(values, np.array(model.risk_cuts))
    overstated, model.measure.value = model.measure.value - weights @ values, weights @ values
    if overstated > 0:
        add_risk_cut(model, weights)
    return float(overstated)


def _weighted(weights: np.ndarray, terms: list) -> pyo.Expression:
    return pyo.quicksum(w * term for w, term in zip(weights.tolist(), terms, strict=True) if w)


def _route(
    model: pyo.ConcreteModel, problem: Problem, t: int, s: int, mined: list
) -> tuple[pyo.Expression, list]:
    """Add one period's routing in one scenario, and give its value and the totals of its rows."""
    routing = problem.routing
    shares = [
        [model.sent[t, s, b, d] if ok else 0 for d, ok in enumerate(allowed)]
        for b, allowed in enumerate(routing.allowed[s])
    ]
    for own, whole in zip(shares, mined, strict=True):
        model.rules.add(sum(own) == whole)
    streams = [
        _weighted(routing.quantity[s, :, stream], [own[destination] for own in shares])
        for stream, destination in enumerate(routing.destination)
    ]
    totals = [_weighted(coefficients, streams) for coefficients in routing.coefficient[t]]
    earned, stocks = _weighted(routing.worth[t], streams), routing.stocks
    if levels := [model.stocked[s, amount] for amount in range(stocks.amounts)]:
        earned += _weighted(stocks.gain[t], levels)
        totals = [
            own + _weighted(by, levels) for own, by in zip(totals, stocks.effect[t], strict=True)
        ]
    return earned - _limit(model, routing.rows, t, totals), totals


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
