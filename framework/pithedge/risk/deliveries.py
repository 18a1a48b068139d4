"""The routing of a chance-constrained plan, which must use the ore that it counts as delivered.

The model leaves the limits that are events out of its routing. Left so, a plan could keep a plant's
minimum with ore that it then dumps. So its blocks are routed again, and in each realisation and
period a limit may be missed by no more than the delivered ore misses it.
"""

from dataclasses import replace

import numpy as np

from pithedge.checking.accounts import Feed, received
from pithedge.checking.cones import Cones
from pithedge.mine.economics import Destination, Grades
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.scenarios import Scenarios
from pithedge.mine.schedule import Schedule
from pithedge.mine.terms import ExposedLimit, InPhases, Order, SquareLimit, Unavailable
from pithedge.models.npv import expected_npv
from pithedge.problem.closing import closing_after
from pithedge.risk.rerouting import smallest_miss
from pithedge.rules.collected import Terms, terms_of
from pithedge.solvers.lp.stocks import route_with_stocks
from pithedge.solvers.routing.simplex import flows_of, route
from pithedge.solvers.routing.valuation import whole


def using_deliveries(schedule: Schedule, mine: Mine, grades: Grades) -> Schedule:
    """The same periods, with the best such routing in each scenario of `grades`."""
    if mine.routing == "cutoff" or schedule.shares is None or not schedule.period.any():
        return schedule
    mined, shares = schedule.mined, schedule.shares.copy()
    reclaimed = None if schedule.reclaimed is None else schedule.reclaimed.copy()
    terms, period = terms_of(mine, grades), schedule.period[mined] - 1
    uncovered = Cones(schedule.period, mine).uncovered
    for s in range(len(shares)):
        own = Scenarios.equally_likely(grades).given(one := slice(s, s + 1))
        routed = terms.given(one).without(Order, Unavailable, ExposedLimit, SquareLimit, InPhases)
        held = _held_to_deliveries(mine, schedule.period, own.grades)
        problem = expected_npv(held, own, terms=routed).among(mined)
        if problem.closed_cost is not None and schedule.life:
            problem = closing_after(problem, schedule.life)
        routing = problem.routing
        for term in terms.of(ExposedLimit):
            plant = mine.destination_names.index(term.destination)
            exposed = (term.amounts[one] > 0) & uncovered & (shares[one, :, plant] >= 1 - 1e-6)
            routing = routing.sending(exposed[:, mined], plant)
        if reclaimed is None:
            flows = flows_of(smallest_miss(routing))
            shares[s, mined] = route(flows, whole(period, problem.periods), shares=True).shares[0]
        else:
            stocked = route_with_stocks(replace(problem, routing=routing), period)
            if not stocked.misses:  # a pile's own rules come first
                shares[s, mined] = stocked.shares[0]
                reclaimed[s, : problem.periods] = stocked.reclaimed[0]
    return replace(schedule, shares=shares, reclaimed=reclaimed)


def _held_to_deliveries(mine: Mine, period: np.ndarray, grades: Grades) -> Mine:
    """Its events as hard limits, eased to what is delivered in this one scenario."""
    delivered = np.eye(len(mine.destination_names))[mine.delivered_to(grades)]
    feeds = received(period, delivered, mine, grades, Terms())
    destinations = {name: _eased(to, feeds[name]) for name, to in mine.destinations.items()}
    return mine.changed(destinations=destinations)


def _eased(destination: Destination, delivered: Feed) -> Destination:
    tonnes, limit, grades = delivered.tonnes[0], destination.tonnes, {}
    for name, window in destination.grades.items():
        grade = delivered.metal[name][0] / np.where(tonnes > 0, tonnes, np.nan)
        grades[name] = Limit(
            min=None if window.min is None else np.fmin(window.min, grade).tolist(),
            max=None if window.max is None else np.fmax(window.max, grade).tolist(),
        )
    least = None if limit.min is None else np.minimum(limit.min, tonnes).tolist()
    return replace(
        destination, tonnes=replace(limit, min=least, shortfall_cost=None), grades=grades
    )
