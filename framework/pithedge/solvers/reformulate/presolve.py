"""Restatements of a problem that make it easier to solve, and keep its bounds valid."""

from dataclasses import replace

import numpy as np
from numba import njit
from scipy.ndimage import maximum_filter

from pithedge.problem import Held, Problem, Routing, Rows
from pithedge.problem.feeds import summable
from pithedge.solvers.closure.pseudoflow import maximum_closure
from pithedge.solvers.routing.pricing import model_of, no_prices, priced_values
from pithedge.solvers.routing.sides import sides_of
from pithedge.solvers.routing.simplex import Flows, sent, unfed
from pithedge.solvers.routing.valuation import row_sizes

STRICT = 1e5  # usual blocks
MOST_FOLDED = 24  # scenarios whose rows may each become a mining row, and so lie on one rank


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
    if problem.risk or routing.stocks.amounts or not routing.scenarios:
        return False
    if len(routing.rows) and routing.scenarios > MOST_FOLDED:
        return False
    return not ((len(routing.rows) or problem.exposure) and routing.feeds.has_choice)


def folded(problem: Problem) -> Problem:
    """Move the routing into the first stage if that can be done."""
    routing, periods = problem.routing, problem.periods
    if not foldable(problem):
        return problem
    steady = len(problem.usage) == 1 and (routing.coefficient == routing.coefficient[0]).all()
    coefficient = routing.coefficient[: 1 if steady else periods]
    usage = [np.broadcast_to(problem.usage, (len(coefficient), *problem.usage.shape[1:]))]
    rows = [problem.rows]
    for s, probability in enumerate(routing.probability if len(routing.rows) else ()):
        _, (allowed,), (quantity,) = routing.feeds.given(range(s, s + 1)).held
        fed = quantity * allowed[:, routing.destination]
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
        if len(weights):
            mean, highest = _most_from_routing(problem.routing, t, weights)
            most = most + mean + (max(1 - weights.sum(), 1e-12) * highest if risk else 0)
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


def _most_from_routing(routing: Routing, t: int, weights: np.ndarray) -> list[np.ndarray]:
    """(block,) the most that each could add: its mean by those weights, and its highest."""
    flows = unfed(routing)._replace(probability=np.ascontiguousarray(weights, float))
    prices = np.abs([flows.sides.lowest[t], flows.sides.highest[t]])
    dearest = np.abs(flows.worth[t]) + prices.max(0, initial=0, where=np.isfinite(prices)) @ np.abs(
        flows.coefficient[t]
    )
    shift = float(summable(dearest @ routing.feeds.largest))
    means, highests = zip(*routing.feeds.each(_most_in, flows, t, shift), strict=True)
    return [np.sum(means, axis=0), np.max(highests, axis=0)]


def _most_in(held: Held, flows: Flows, t: int, shift: float) -> tuple[np.ndarray, np.ndarray]:
    mean, highest = np.zeros(blocks := held.allowed.shape[1]), np.full(blocks, -np.inf)
    _add_most(flows.given(held), t, shift, mean, highest)
    return mean, highest


@njit(cache=True, nogil=True, _nrt=False)
def _add_most(flows: Flows, t: int, shift: float, mean: np.ndarray, highest: np.ndarray) -> None:
    for s, weight in enumerate(flows.probability):
        for block in range(len(mean)):
            most = -np.inf
            for destination in range(flows.allowed.shape[2]):
                if flows.allowed[s, block, destination]:
                    most = max(most, _gain_and_relief(flows, t, s, block, destination))
            mean[block] += (weight * most + shift) - shift
            highest[block] = max(highest[block], most)


@njit(cache=True, _nrt=False, inline="always")
def _gain_and_relief(flows: Flows, t: int, s: int, block: int, destination: int) -> float:
    gain = sent(flows, s, block, destination, flows.worth[t])
    for row in range(flows.coefficient.shape[1]):
        used = sent(flows, s, block, destination, flows.coefficient[t, row])
        if used:
            gain -= used * (flows.sides.lowest[t, row] if used > 0 else flows.sides.highest[t, row])
    return gain


def _relief(rows: Rows, t: int, usage: np.ndarray) -> np.ndarray:
    """The most in prices of misses that each block's (block, row) usage could save."""
    sides = sides_of(rows)
    price = np.where(usage > 0, -sides.lowest[t], np.where(usage < 0, sides.highest[t], 0.0))
    return (price * np.abs(usage)).sum(axis=1)
