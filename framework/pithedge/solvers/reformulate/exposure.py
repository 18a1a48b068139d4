"""What a whole-block schedule leaves exposed, and which blocks its routing must bind to count."""

from dataclasses import replace

import numpy as np

from pithedge.problem import Exposure, Problem
from pithedge.solvers.reformulate.presolve import strict
from pithedge.solvers.routing.simplex import Flows, flows_of, route
from pithedge.solvers.routing.valuation import whole


def ready_blocks(problem: Problem, period: np.ndarray) -> np.ndarray:
    """(block,) a mask of those that have a period after the first and after all they require."""
    block, predecessor = problem.precedence.arcs()
    ready = (period > 0) & (period < problem.periods)
    ready[block[period[block] == period[predecessor]]] = False
    return ready


def regrets(
    flows: Flows, destination: int, t: int, blocks: np.ndarray | slice, prices: np.ndarray
) -> np.ndarray:
    """(scenario, block) what going there loses against the best other destination. It may gain.

    `prices` is (scenario, row).
    """
    net = flows.worth[t] - prices @ flows.coefficient[t]
    owner = np.searchsorted(flows.first_stream, np.arange(net.shape[1]), "right") - 1
    own = owner[:, None] == np.arange(flows.allowed.shape[2])
    earned = np.where(
        flows.allowed[:, blocks], flows.quantity[:, blocks] @ (net[:, :, None] * own), -1e300
    )
    return np.delete(earned, destination, axis=2).max(axis=2) - earned[:, :, destination]


def counted(
    problem: Problem, exposure: Exposure, flows: Flows, period: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """(scenario, block) a mask of enough exposed blocks, or of them all: the cheapest to bind.

    `prices` is (period, scenario, row), from the routing without the rule.
    """
    chosen, ready = np.zeros(exposure.amount.shape, dtype=bool), ready_blocks(problem, period)
    for t, least in enumerate(exposure.rows.lower[:-1, 0], start=1):
        blocks = np.flatnonzero(ready & (period == t))
        amount, regret = exposure.amount[:, blocks], np.zeros((len(chosen), len(blocks)))
        if len(flows.probability):
            regret = regrets(flows, exposure.destination, t, blocks, prices[t])
            regret = regret.clip(-1e100, 1e100) * flows.probability[:, None]
        s, b = np.nonzero(amount)
        order = np.argsort(regret[s, b] / amount[s, b], kind="stable")
        s, b = s[order], b[order]
        needed = amount[s, b].cumsum() - amount[s, b] < least
        chosen[s[needed], blocks[b[needed]]] = True
    return chosen


def exposed_totals(exposure: Exposure, period: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """(period, 1) at the end of each."""
    periods = len(exposure.rows.lower)
    amount = exposure.amount.sum(axis=0, where=chosen)
    return np.bincount(period, amount, periods + 1)[1:, None]


def bound_as(problem: Problem, like: Problem, period: np.ndarray) -> Problem:
    """The problem with its exposure met by binding the blocks that one `like` it would bind."""
    if (exposure := problem.exposure) is None:
        return problem
    flows = flows_of(strict(like).routing)
    prices = route(flows, whole(period, problem.periods)).prices
    return binding(problem, exposure, counted(problem, exposure, flows, period, prices))


def binding(problem: Problem, exposure: Exposure, chosen: np.ndarray) -> Problem:
    routing = problem.routing.sending(chosen, exposure.destination)
    return replace(problem, routing=routing, exposure=None)
