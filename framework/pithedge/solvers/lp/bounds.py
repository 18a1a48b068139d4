"""The LP bound of a problem with hard limits, or the proof that they cannot be met."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pithedge.problem import Problem, Rows
from pithedge.solvers.lp.relaxation import Relaxation, Relaxed
from pithedge.solvers.reformulate.presolve import narrowed, softened, usual_value
from pithedge.solvers.routing.pricing import Prices
from pithedge.solvers.routing.valuation import hard_misses

STEEPER = 30.0  # a hard side is first priced at this many usual blocks, then that many times more
NEGLIGIBLE = 0.01  # of a block


def relax(
    problem: Problem,
    tolerance: float,
    watch: Callable[[float, float], bool],
    late: Callable[[], bool] = lambda: False,
    start: tuple[np.ndarray, Prices] | None = None,
) -> tuple[Relaxed, float]:
    """Solve the relaxation. Also give a price for `softened` at which the hard limits hold.

    `watch` and `late` end the work, as in `Relaxation.solve`. `start` is as for `start_from`.
    """
    price = usual_value(problem)
    for attempt in range(3):
        price *= STEEPER
        relaxation = Relaxation(softened(problem, price))
        if start:
            relaxation.start_from(*start)
        relaxed = relaxation.solve(tolerance, watch=watch, late=late)
        missed = any(miss.blocks > NEGLIGIBLE for miss in hard_misses(problem, relaxed.valuation))
        if not missed or late() or watch(relaxed.valuation.value, relaxed.bound):
            break
        if not attempt:
            refuse_if_infeasible(problem, late)
    return relaxed, price


def lp_bound(
    problem: Problem,
    watch: Callable[[float, float], bool] = lambda *_: False,
    late: Callable[[], bool] = lambda: False,
) -> float:
    """Chance rows that may miss in some scenarios are not convex, and are left out."""
    convex = problem.without_chances() if problem.chances.misses else problem
    return relax(narrowed(convex)[1], 1e-4, watch, late)[0].bound


def rough_relaxation(
    problem: Problem, late: Callable[[], bool] = lambda: False
) -> tuple[np.ndarray, Relaxed]:
    """The useful blocks, and a quick solution on them that may miss even the hard limits."""
    blocks, narrow = narrowed(problem)
    soft = softened(narrow, STEEPER * usual_value(problem))
    return blocks, Relaxation(soft).solve(3e-3, late=late)


def refuse_if_infeasible(problem: Problem, late: Callable[[], bool] = lambda: False) -> None:
    """Raise InfeasibleError if not even a fractional schedule meets the hard limits."""
    bare = _limits_alone(problem)
    priced = softened(bare, 1.0)
    # Mining less meets a capacity, so the blame is steered to what asks for more.
    priced = replace(
        priced,
        rows=_firm_capacities(priced.rows),
        routing=replace(priced.routing, rows=_firm_capacities(priced.routing.rows)),
    )
    relaxed = Relaxation(priced).solve(
        1e-3 * NEGLIGIBLE, watch=lambda v, b: b < min(0.9 * v, 0), late=late
    )
    missed = hard_misses(problem, relaxed.valuation)
    if relaxed.bound > -1e-6 or not missed:
        return
    worst = max(miss.blocks for miss in missed)
    first = next(miss for miss in missed if miss.blocks > 1e-3 * worst)
    binding = {
        rows.side_name(row, "max" if prices[t, s, row] > 0 else "min")
        for rows, prices in (
            (problem.rows, relaxed.prices.mining[:, None]),
            (problem.routing.rows, relaxed.prices.routing),
        )
        for t, s, row in np.argwhere(prices[: first.period + 1])
        if rows.names[row]
    }
    if problem.exposure and relaxed.exposure_prices[: first.period + 1].any():
        binding.add(problem.exposure.rows.side_name(0, "min"))
    others = tuple(sorted(binding - {first.limit}))
    raise replace(first.obstacle, proven=True, along_with=others).error()


def _limits_alone(problem: Problem) -> Problem:
    """Nothing has value, and only the hard sides count: an early miss for more than a late one."""

    def hard_only(rows: Rows) -> Rows:
        return rows.repriced(lambda price: np.where(np.isinf(price), np.inf, 0.0))

    routing = problem.routing
    return replace(
        problem,
        value=np.zeros_like(problem.value),
        rows=hard_only(problem.rows),
        routing=replace(
            routing,
            worth=np.zeros_like(routing.worth),
            rows=hard_only(routing.rows),
            stocks=routing.stocks._replace(gain=0 * routing.stocks.gain),
        ),
        discount=np.geomspace(1, 0.1, problem.periods),
    )


def _firm_capacities(rows: Rows) -> Rows:
    return replace(rows, excess_price=rows.excess_price * np.where(rows.upper > 0, 1e3, 1.0))


def closeness(value: float, bound: float, tolerance: float) -> int:
    """How far a gap has closed towards the tolerance, in per cent on a log scale."""
    gap = np.clip((bound - value) / max(abs(bound), 1e-12), tolerance, 1)
    return int(99 * np.log(gap) / np.log(tolerance))
