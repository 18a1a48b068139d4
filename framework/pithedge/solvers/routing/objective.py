"""The objective of a routed schedule, from a problem's own arrays."""

import numpy as np

from pithedge.mine.schedule import Schedule
from pithedge.problem import Problem, Rows


def objective_of(problem: Problem, schedule: Schedule) -> tuple[float, float]:
    """What the solvers take it to be worth, and the size of the sums that make that up.

    Where the scenarios are shared out, the schedule has the routing in this rank's.
    """
    routing, stocks, shares = problem.routing, problem.routing.stocks, schedule.shares
    quantity, share = routing.feeds.held.quantity, routing.feeds.share
    levels, (routed, sizes) = (
        np.zeros((len(quantity), stocks.amounts)),
        np.zeros((2, len(quantity))),
    )
    if schedule.reclaimed is not None:
        for t, pile, amount in np.argwhere(stocks.reclaimed):
            levels[:, amount] = schedule.reclaimed[:, t, pile] / stocks.reclaimed[t, pile, amount]
    value = size = 0.0
    for t in range(problem.periods):
        blocks = np.flatnonzero(schedule.period == t + 1)
        earned, used = problem.value[t, blocks], problem.usage_in(t)[blocks].sum(axis=0)
        value += earned.sum() - _paid(problem.rows, t, used)
        size += np.abs(earned).sum()
        for s in range(len(quantity)):
            assert shares is not None
            fed = quantity[s, blocks] * shares[s, blocks][:, routing.destination]
            streams = fed.sum(axis=0)
            gain, totals = routing.worth[t] @ streams, routing.coefficient[t] @ streams
            if stocks.amounts:
                gain += stocks.gain[t] @ levels[s]
                totals += stocks.effect[t] @ levels[s]
            routed[s] += gain - _paid(routing.rows, t, totals)
            sizes[s] += np.abs(routing.worth[t] * streams).sum()
    routed, size = share.pooled(routed), size + routing.probability @ share.pooled(sizes)
    weights = problem.risk.weights(routed) if problem.risk else routing.probability
    return float(value + weights @ routed), float(size)


def _paid(rows: Rows, t: int, totals: np.ndarray) -> float:
    """For missing the sides that have a price."""
    misses = np.array([rows.lower[t] - totals, totals - rows.upper[t]]).clip(0)
    prices = np.array([rows.shortfall_price[t], rows.excess_price[t]])
    return float((misses * np.where(np.isfinite(prices), prices, 0.0)).sum())
