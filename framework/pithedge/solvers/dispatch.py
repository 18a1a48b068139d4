"""From a problem with any features to one that a method can solve, and back to a schedule."""

from dataclasses import replace

import numpy as np

from pithedge.errors import InfeasibleError, InputError
from pithedge.extensions import described
from pithedge.mine.schedule import Schedule
from pithedge.problem import Problem
from pithedge.solvers.lp.stocks import route_with_stocks
from pithedge.solvers.methods.direct import Direct
from pithedge.solvers.methods.exact import Exact
from pithedge.solvers.methods.method import Method
from pithedge.solvers.methods.phased import find_in_phases
from pithedge.solvers.parallel.run import Found, OutOfTimeError, Run
from pithedge.solvers.reformulate.exposure import ready_blocks
from pithedge.solvers.restrict.exclusion import find_excluding
from pithedge.solvers.restrict.links import find_linked
from pithedge.solvers.restrict.stocks import find_with_stocks
from pithedge.solvers.search.candidates import Valuer

TINY_LINKED, TINY = 1000, 100  # nodes in a problem that is better solved exactly than narrowed
SMALL = 600  # nodes in a problem that a MIP can settle, if the search fails


def find(problem: Problem, method: Method, run: Run) -> Found:
    """If the method is interrupted before it mines anything, a brief search supplies one."""
    if problem.cycles and not method.takes_cycles:
        raise InputError(
            f"under {' and '.join(problem.cycles)}, some blocks require one another, which "
            f"{described(method)} cannot take; use the method exact, or remove the cycle"
        )
    try:
        if (blocks := problem.available) is None:
            found = _find_all(problem, method, run)
        else:
            found = _find_all(problem.among(blocks), method, run).within(problem, blocks)
        if not run.interrupted or (found.period < problem.periods).any():
            return found
    except InfeasibleError as error:
        raise explained(error, problem) from None
    except OutOfTimeError:
        if not run.interrupted:
            raise
    return find(problem, Direct(), run.brief())


def schedule_of(problem: Problem, found: Found) -> Schedule:
    """The periods that were found, with their best routing."""
    period = (found.period.astype(np.int64) + 1) % (problem.periods + 1)
    if not problem.routing.scenarios:
        return Schedule(period)
    blocks = np.arange(problem.blocks) if problem.available is None else problem.available
    routed_in = found.routed_in or (problem if problem.available is None else problem.among(blocks))
    blocks = blocks if found.routed_blocks is None else found.routed_blocks
    shares, reclaimed = np.zeros(problem.routing.allowed.shape), None
    if problem.routing.stocks.amounts:
        shares[:, blocks], reclaimed, *_ = route_with_stocks(routed_in, found.period[blocks])
    else:
        routed = Valuer(routed_in)(found.period[blocks], shares=True).valuation.routed
        shares[:, blocks] = routed.shares
    schedule = Schedule(period, shares, reclaimed, phase=found.phase, order=found.order)
    if (exposure := problem.exposure) is None:
        return schedule
    metal = exposure.amount.sum(axis=0, where=shares[:, :, exposure.destination] >= 1 - 1e-6)
    return replace(schedule, exposed=metal * ready_blocks(problem, found.period))


def explained(error: InfeasibleError, problem: Problem) -> InfeasibleError:
    """With the rules that have no row in which a miss would show, and what was taken as given."""
    if (obstacle := error.obstacle) is None:
        return error
    if assumed := problem.routing.stocks.assumed:
        obstacle = obstacle.unproven(assumed)
    rules = [
        *problem.restrictions,
        *(each.name for each in (problem.widths, problem.phasing) if each),
    ]
    named = (obstacle.limit, *obstacle.along_with)
    return replace(obstacle, under=tuple(rule for rule in rules if rule not in named)).error()


def _find_all(problem: Problem, method: Method, run: Run) -> Found:
    if problem.phasing:
        return find_in_phases(problem, method, _find, run)
    return _find(problem, method, run)


def _find(problem: Problem, method: Method, run: Run) -> Found:
    stocks, nodes = problem.routing.stocks.amounts, problem.blocks * problem.periods
    narrowing = problem.links or problem.chances.misses or stocks
    if method.takes_whole or not (narrowing or problem.shaped):
        return method.find(problem, run)
    if method.is_native and nodes <= (TINY_LINKED if problem.links else TINY):
        return _exactly(problem, run)
    try:
        if stocks:
            return find_with_stocks(problem, lambda narrow: _find(narrow, method, run), run)
        if problem.links:
            return find_linked(problem, problem.links, method, run)
        return find_excluding(problem, method, run) if narrowing else method.find(problem, run)
    except InfeasibleError as error:
        settles = (stocks or not narrowing) and nodes <= SMALL and not run.past(1)
        if method.is_native and settles:
            return _exactly(problem, run)
        if narrowing and error.obstacle:  # what a narrowed problem cannot do proves nothing
            raise error.obstacle.unproven().error() from None
        raise


def _exactly(problem: Problem, run: Run) -> Found:
    return replace(Exact().find(problem, run), solved_by="exact")
