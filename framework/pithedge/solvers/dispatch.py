"""From a problem with any features to one that a method can solve, and back to a schedule."""

import numpy as np

from pithedge.errors import InfeasibleError
from pithedge.mine.schedule import Schedule
from pithedge.problem import Problem
from pithedge.solvers.lp.stocks import route_with_stocks
from pithedge.solvers.methods.direct import Direct
from pithedge.solvers.methods.exact import Exact
from pithedge.solvers.methods.greedy import Greedy
from pithedge.solvers.methods.period_by_period import PeriodByPeriod, TwoStage
from pithedge.solvers.parallel.run import Found, Method, OutOfTimeError, Run
from pithedge.solvers.reformulate.exposure import ready_blocks
from pithedge.solvers.restrict.exclusion import find_excluding
from pithedge.solvers.restrict.links import find_linked
from pithedge.solvers.restrict.stocks import find_with_stocks
from pithedge.solvers.search.candidates import Valuer

TINY_LINKED, TINY = 1000, 100  # nodes in a problem that is better solved exactly than narrowed
SMALL = 600  # nodes in a problem that a MIP can settle, if the search fails


def find(problem: Problem, method: Method, run: Run) -> Found:
    """If the method is interrupted before it mines anything, a brief search supplies one."""
    try:
        if (blocks := problem.available) is None:
            found = _find(problem, method, run)
        else:
            found = _find(problem.among(blocks), method, run).within(problem, blocks)
        if not run.interrupted or (found.period < problem.periods).any():
            return found
    except InfeasibleError as error:
        message = _with_rules_named(str(error), problem)
        raise InfeasibleError(problem.routing.stocks.qualified(message)) from None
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
    shares, reclaimed = np.zeros(problem.routing.allowed.shape), None
    if problem.routing.stocks.amounts:
        shares[:, blocks], reclaimed, *_ = route_with_stocks(routed_in, found.period[blocks])
    else:
        routed = Valuer(routed_in)(found.period[blocks], shares=True).valuation.routed
        shares[:, blocks] = routed.shares
    if (exposure := problem.exposure) is None:
        return Schedule(period, shares, reclaimed)
    metal = exposure.amount.sum(axis=0, where=shares[:, :, exposure.destination] >= 1 - 1e-6)
    return Schedule(period, shares, reclaimed, metal * ready_blocks(problem, found.period))


def _find(problem: Problem, method: Method, run: Run) -> Found:
    stocks, nodes = problem.routing.stocks.amounts, problem.blocks * problem.periods
    narrowing = problem.links or problem.chances.misses or stocks
    if isinstance(method, Exact | Greedy | PeriodByPeriod | TwoStage) or not (
        narrowing or problem.shaped
    ):
        return method.find(problem, run)
    if nodes <= (TINY_LINKED if problem.links else TINY):
        return Exact().find(problem, run)
    if not narrowing:
        try:
            return method.find(problem, run)
        except InfeasibleError:
            if nodes > SMALL or run.past(1):
                raise
            return Exact().find(problem, run)
    try:
        if stocks:
            return find_with_stocks(problem, lambda narrow: _find(narrow, method, run), run)
        if problem.links:
            return find_linked(problem, problem.links, method, run)
        return find_excluding(problem, method, run)
    except InfeasibleError as error:  # what a narrowed problem cannot do proves nothing
        if stocks and nodes <= SMALL and not run.past(1):
            return Exact().find(problem, run)
        unproven = str(error).replace("no schedule can meet", "no schedule was found that meets")
        raise InfeasibleError(unproven) from None


def _with_rules_named(message: str, problem: Problem) -> str:
    """Lags, widths and areas have no row in which a miss would show."""
    rules = {"mine.sinking_rate": problem.lags, "mine.width": problem.widths}
    unnamed = [name for name, rule in rules.items() if rule and name not in message]
    if problem.available is not None:
        unnamed.append("the limits on where to mine (mine.barred, mined_out or pushbacks)")
    what, stop, remedy = message.rpartition(". ")
    return f"{what}, under {' and '.join(unnamed)}{stop}{remedy}" if unnamed else message
