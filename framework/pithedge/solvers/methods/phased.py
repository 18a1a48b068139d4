"""A problem with phases: design them if need be, put them in order, and schedule within them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.methods.method import Method, bounded
from pithedge.solvers.parallel.run import Found, Run
from pithedge.solvers.phases.bound import bound_in_phases
from pithedge.solvers.phases.design import designed
from pithedge.solvers.phases.order import chained, in_order
from pithedge.solvers.phases.schedule import schedule_from, schedule_in_phases
from pithedge.solvers.restrict.stocks import without_stocks
from pithedge.solvers.routing.valuation import no_whole_blocks
from pithedge.solvers.search.candidates import Valuer, best_of

Find = Callable[[Problem, Method, Run], Found]


def find_in_phases(problem: Problem, method: Method, find: Find, run: Run) -> Found:
    """`find` solves a problem whose phases are in order. The bound is that without phases."""
    phasing, free = problem.phasing, replace(problem, phasing=None)
    assert phasing is not None
    guide = bounded(free, 0.2, run)
    run.record(bound=guide.bound)
    if phasing.phase is None:
        plain = without_stocks(problem)
        routing = guide.prices.routing[:, :, : len(plain.routing.rows)]
        pit = method.first_pits(without_stocks(free), guide, run)
        phase, start = designed(plain, pit, guide.prices._replace(routing=routing), run)
        phasing = replace(phasing, phase=phase, start=start)
    problem = in_order(replace(problem, phasing=phasing))
    assert problem.phasing is not None
    outside = np.asarray(phasing.phase) == phasing.count
    blocks = np.flatnonzero(~chained(problem).precedence.reversed().cone(outside))
    first, within = len(run.history), problem.among(blocks)
    found = find(within, _InOrder(method), run) if len(blocks) else _nothing(problem)
    bound = min(found.bound, guide.bound)
    # With stocks, the schedule has come with the bound of its LP.
    if found.stopped_by != "gap" and not within.routing.stocks.amounts and not run.past(0.9):
        branched = bound_in_phases(within, found.period, run)
        bound = min(bound, branched.value)
        if method.is_native and branched.hint is not None:
            found = _improved(within, found, branched.hint, run)
    for row in run.history[first:]:
        row["bound"] = guide.bound
    phase, order = problem.phasing.labels()
    return replace(
        found.within(problem, blocks),
        bound=guide.bound,
        stopped_by="work" if found.stopped_by == "gap" else found.stopped_by,
        phase=phase,
        order=order,
        bound_within_phases=bound,
    )


class _InOrder(Method):
    """A method, on a problem whose phases are in order."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self.takes_whole, self.is_native = method.takes_whole, method.is_native

    def find(self, problem: Problem, run: Run) -> Found:
        if self._method.takes_phases:
            return self._method.find(problem, run)
        if problem.widths or not self.is_native:
            found = self._method.find(chained(problem), run)
            return found.with_bound(np.inf, run) if problem.exposure else found
        best = schedule_in_phases(problem, run)
        if best.misses:
            raise no_whole_blocks(best.misses[0])
        return Found(best.period, np.inf, "time_limit" if run.past(0.85) else "work")


def _improved(problem: Problem, found: Found, hint: np.ndarray, run: Run) -> Found:
    """Tight limits can trap the annealing, so it starts again from the bound's best branch."""
    if problem.exposure or problem.widths or problem.links or problem.chances.misses:
        return found  # the bound knows nothing of these
    best = best_of(Valuer(problem)(found.period), schedule_from(problem, hint, run))
    run.record(value=best.value)
    return replace(found, period=best.period)


def _nothing(problem: Problem) -> Found:
    """No block of any phase can be mined."""
    idle = Valuer(problem)(np.full(problem.blocks, problem.periods, np.int32))
    if idle.misses:
        raise no_whole_blocks(idle.misses[0])
    return Found(np.empty(0, np.int32), np.inf, "gap")
