"""Restatements of a problem that make it easier to solve, and keep its bounds valid."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter

from pithedge.problem import Problem, Routing, Rows
from pithedge.solvers.closure.pseudoflow import maximum_closure
from pithedge.solvers.routing.pricing import model_of, no_prices, priced_values
from pithedge.solvers.routing.sides import sides_of
from pithedge.solvers.routing.valuation import row_sizes

STRICT = 1e5  # usual blocks


def free_values(problem: Problem) -> np.ndarray:
    """(period, block) mean value at the best destination, if no row mattered."""
    return priced_values(model_of(problem), no_prices(problem))


def usual_value(problem: Problem) -> float:
    """The size of one block's undiscounted value, which prices and temperatures are scaled by."""
    sample = problem.among(np.arange(0, problem.blocks, max(problem.blocks // 5000, 1)))
    values = np.abs(free_values(sample)[0]) / problem.discount[0]
    return float(values.mean()) if values.any() else 1.0


def softened(problem: Problem, price: float) -> Problem:
    """Let a hard side be missed, at `price` (discounted) for each block's worth of the miss.

    This relaxes the problem, so a bound on the result holds for the original.
    """

    def soften(rows: Rows, size: np.ndarray) -> Rows:
        finite = price * problem.discount[:, None] / size
        return rows.repriced(lambda old: np.where(np.isinf(old), finite, old))

    mining, routed = row_sizes(problem)
    routing = replace(problem.routing, rows=soften(problem.routing.rows, routed))
    if exposure := problem.exposure:
        exposure = replace(exposure, rows=soften(exposure.rows, exposure.size))
    return replace(problem, rows=soften(problem.rows, mining), routing=routing, exposure=exposure)


def strict(problem: Problem) -> Problem:
    """Softened at a price so steep that no gain is worth the smallest real miss."""
    return softened(problem, STRICT * usual_value(problem))


def foldable(problem: Problem) -> bool:
    """Whether the routing has no rows or no choice, and scenarios count by probability alone."""
    routing = problem.routing
    choice = (len(routing.rows) or problem.exposure) and (routing.allowed.sum(axis=2) > 1).any()
    return bool(routing.scenarios and not (choice or problem.risk or routing.stocks.amounts))


def folded(problem: Problem) -> Problem:
    """Move the routing into the first stage if that can be done."""
    routing, periods = problem.routing, problem.periods
    if not foldable(problem):
        return problem
    steady = len(problem.usage) == 1 and (routing.coefficient == routing.coefficient[0]).all()
    coefficient = routing.coefficient[: 1 if steady else periods]
    usage = [np.broadcast_to(problem.usage, (len(coefficient), *problem.usage.shape[1:]))]
    rows = [problem.rows]
    for s, probability in enumerate(routing.probability):
        fed = routing.quantity[s] * routing.allowed[s][:, routing.destination]
        usage.append(np.einsum("bj,tkj->tbk", fed, coefficient))
        rows.append(routing.rows.repriced(probability.__mul__))
    return replace(
        problem,
        value=free_values(problem),
        usage=np.concatenate(usage, axis=2),
        rows=Rows.joined(rows, periods),
        routing=Routing.none(problem.blocks, periods),
    )


def useful_blocks(problem: Problem) -> np.ndarray:
    """Blocks among which an optimal schedule is sure to lie, whole or fractional.

    Credit each block with the most that it could add in any period, undiscounted, counting every
    miss that it could help to avoid. What a schedule has mined by any period outside the ultimate
    pit of those credits has a credit of at most zero, so leaving it in the ground loses nothing.
    A block that could help with a hard side has no finite credit, and is kept with its cone.
    Under widths all this holds only for the problem without them, and a margin is added.
    """
    if problem.links or problem.routing.stocks.amounts or problem.ordered:
        return np.arange(problem.blocks)
    credit, risk = np.full(problem.blocks, -np.inf), problem.risk
    # Under a risk measure, each scenario has its least weight, and the best has all the rest.
    weights = risk.least.clip(1e-12) if risk else problem.routing.probability
    for t in range(problem.periods):
        most = problem.value[t] + _relief(problem.rows, t, problem.usage_in(t))
        highest = np.full(problem.blocks, -np.inf)
        for s, weight in enumerate(weights):
            routed = _most_from_routing(problem.routing, t, s)
            most, highest = most + weight * routed, np.maximum(highest, routed)
        most = most + max(1 - weights.sum(), 1e-12) * highest if risk else most
        credit = np.maximum(credit, most / problem.discount[t])
    for columns in problem.chances.columns:  # a block that varies might steady a total
        samples = problem.usage[:, :, columns[0] : columns[-1] + 1]
        credit[np.ptp(samples, axis=2).any(axis=0)] = np.inf
    if problem.exposure:
        credit[problem.exposure.amount.any(axis=0)] = np.inf
    kept = problem.precedence.cone(np.isinf(credit))
    kept |= maximum_closure(np.where(kept, 0.0, credit), problem.precedence)
    if not kept.any():  # the solvers need something to decide on
        kept[np.argmin(problem.precedence.stop - problem.precedence.start)] = True
    return np.flatnonzero(widened(problem, kept))


def widened(problem: Problem, inside: np.ndarray) -> np.ndarray:
    """A mask of a pit, with the room beside it that any widths could need."""
    if (widths := problem.widths) is None:
        return inside
    reach = 2 * np.maximum(widths.working, widths.bottom) - 1
    near = maximum_filter(widths.grid(inside, 0, 0), (1, *reach))
    return problem.precedence.cone(near[tuple(widths.cells.T)] > 0)


def narrowed(problem: Problem) -> tuple[np.ndarray, Problem]:
    """The available blocks that are useful, and the problem on those, folded."""
    blocks = np.arange(problem.blocks)
    if problem.available is not None:
        blocks, problem = problem.available, problem.among(problem.available)
    useful = useful_blocks(problem)
    return blocks[useful], folded(problem.among(useful))


def _most_from_routing(routing: Routing, t: int, s: int) -> np.ndarray:
    most = np.full(routing.allowed.shape[1], -np.inf)
    for destination, allowed in enumerate(routing.allowed[s].T):
        own = routing.destination == destination
        quantity = routing.quantity[s][:, own]
        usage = np.einsum("bj,kj->bk", quantity, routing.coefficient[t][:, own])
        gain = np.einsum("bj,j->b", quantity, routing.worth[t, own])
        most = np.where(allowed, np.maximum(most, gain + _relief(routing.rows, t, usage)), most)
    return most


def _relief(rows: Rows, t: int, usage: np.ndarray) -> np.ndarray:
    """The most in prices of misses that each block's (block, row) usage could save."""
    sides = sides_of(rows)
    price = np.where(usage > 0, -sides.lowest[t], np.where(usage < 0, sides.highest[t], 0.0))
    return (price * np.abs(usage)).sum(axis=1)
