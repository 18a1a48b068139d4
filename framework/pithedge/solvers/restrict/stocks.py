"""Stocks, met by freezing them: the LP says what is reclaimed and what stocked ore is worth.

With those two fixed, the periods are independent again, and any method can find a schedule.
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

import numpy as np

from pithedge.errors import InfeasibleError
from pithedge.problem import NO_STOCKS, Held, Problem, Routing
from pithedge.solvers.lp.bounds import closeness, lp_bound, relax
from pithedge.solvers.lp.relaxation import Relaxation, Relaxed
from pithedge.solvers.lp.stocks import Stocked, route_with_stocks
from pithedge.solvers.parallel.run import Found, Run
from pithedge.solvers.phases.order import relaxed_in_order
from pithedge.solvers.reformulate.exposure import bound_as
from pithedge.solvers.reformulate.presolve import softened, useful_blocks
from pithedge.solvers.routing.valuation import no_whole_blocks

TOLERANCE = 3e-4


def find_with_stocks(problem: Problem, find: Callable[[Problem], Found], run: Run) -> Found:
    """`find` solves a problem that has no stocks. The result is never worse than without them."""

    def watch(value: float, bound: float) -> bool:
        run.progress("stockpiles", closeness(value, bound, TOLERANCE), 100)
        return run.past(0.3)

    plain, random = without_stocks(problem), deepcopy(run.random)
    # A rule that misses in some scenarios is left out, as it is from the bound without stocks.
    convex = problem.without_chances() if problem.chances.misses else problem
    convex = relaxed_in_order(convex)
    relaxed, price = relax(convex.among(useful_blocks(plain)), TOLERANCE, watch)
    bound = Relaxation(softened(convex, price)).bound_at(relaxed)

    options: list[tuple[Stocked, Found]] = []
    failure = None
    for narrow, constant in (_frozen(problem, relaxed), (plain, 0.0)):
        first = len(run.history)
        try:
            if narrow is plain:
                if options and (
                    run.past(1) or options[0][0].value >= lp_bound(relaxed_in_order(plain))
                ):
                    break
                run.random = random
            found = find(narrow)
        except InfeasibleError as error:
            failure = failure or error
            continue
        for row in run.history[first:]:
            row["value"] += constant
        routed_in = bound_as(problem, narrow, found.period)
        stocked = route_with_stocks(routed_in, found.period, shares=False)
        if stocked.misses:
            failure = failure or no_whole_blocks(stocked.misses[0])
        else:
            bound_in = routed_in if problem.exposure else None
            options.append((stocked, replace(found, routed_in=bound_in)))
    if failure and not options:
        raise failure
    return max(options, key=lambda option: option[0].value)[1].with_bound(bound, run)


def without_stocks(problem: Problem) -> Problem:
    routing = problem.routing
    feeds = routing.feeds.changed(_closed, routing.stocks.destinations)
    return replace(problem, routing=replace(_unbalanced(routing), feeds=feeds))


def _closed(held: Held, destinations: np.ndarray) -> Held:
    allowed = held.allowed.copy()
    allowed[:, :, destinations] = False
    return held._replace(allowed=allowed)


def _unbalanced(routing: Routing) -> Routing:
    kept = np.setdiff1d(range(len(routing.rows)), routing.stocks.own_rows)
    coefficient = routing.coefficient.take(kept, axis=1)
    return replace(routing, rows=routing.rows.only(kept), coefficient=coefficient, stocks=NO_STOCKS)


def _frozen(problem: Problem, relaxed: Relaxed) -> tuple[Problem, float]:
    """The problem with its balances priced and its reclaims fixed, and the constant left out."""
    routing, stocks, stocked = problem.routing, problem.routing.stocks, relaxed.stocked
    assert stocked is not None
    own, weight = stocks.own_rows, routing.probability
    prices = np.einsum("s,tsr->tr", weight, relaxed.prices.routing)[:, own]
    shift = np.einsum("trk,sk->str", stocks.effect, stocked)
    mean = np.tensordot(weight, shift, 1)
    # A hard minimum need hold only where the stocks help most; elsewhere they are set afresh.
    helped = np.where(np.isinf(routing.rows.shortfall_price), shift.max(axis=0), mean)
    shifted = replace(
        routing,
        worth=routing.worth - np.einsum("tr,trj->tj", prices, routing.coefficient[:, own]),
        rows=replace(
            routing.rows, lower=routing.rows.lower - helped, upper=routing.rows.upper - mean
        ),
    )
    received = (np.einsum("s,tsr->tr", weight, relaxed.valuation.routed.totals) - mean)[:, own]
    constant = weight @ stocked @ stocks.gain.sum(axis=0) + (prices * received).sum()
    return replace(problem, routing=_unbalanced(shifted)), float(constant)
