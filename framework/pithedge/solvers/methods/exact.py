"""The whole problem as one MIP, in Pyomo."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pithedge.errors import InfeasibleError, Obstacle
from pithedge.problem import Problem
from pithedge.solvers.lp.bounds import lp_bound, relax
from pithedge.solvers.methods.method import Method
from pithedge.solvers.mip.mip import Mip
from pithedge.solvers.parallel.run import Found, OutOfTimeError, Run
from pithedge.solvers.reformulate.exposure import binding
from pithedge.solvers.reformulate.presolve import softened, useful_blocks, usual_value
from pithedge.solvers.routing.valuation import no_whole_blocks
from pithedge.solvers.search.candidates import Valuer


@dataclass(frozen=True)
class Exact(Method):
    """Solve to a relative `gap` with any MIP `solver` that Pyomo knows. For small cases."""

    takes_whole = takes_cycles = takes_phases = True

    solver: str = "highs"
    gap: float = 1e-4

    def find(self, problem: Problem, run: Run) -> Found:
        return self.find_from(problem, None, run)

    def find_from(self, problem: Problem, start: np.ndarray | None, run: Run) -> Found:
        """`start` is the (block,) periods of a schedule that meets the limits."""
        blocks = np.arange(problem.blocks) if problem.widths else useful_blocks(problem)
        if start is not None:
            blocks = np.union1d(blocks, np.flatnonzero(start < problem.periods))
        reduced = problem.among(blocks)
        run.progress("exact", 0, 1)
        mip = Mip(reduced, self.solver, self.gap, run)
        if not mip.solve(None if start is None else start[blocks], until=0.99):
            raise self._why_infeasible(reduced, run)
        run.progress("exact", 1, 1)
        bound = mip.bound if np.isfinite(mip.bound) else lp_bound(problem, late=lambda: run.overdue)
        run.record(bound=bound)
        proven = mip.proven and np.isfinite(mip.bound)
        stopped_by = "gap" if proven else "time_limit" if run.timed and not mip.proven else "work"
        found = Found(mip.period, bound, stopped_by).within(problem, blocks)
        if problem.links:
            return replace(found, routed_in=problem.shared_out(mip.totals))
        if problem.exposure:
            chosen = np.zeros(problem.exposure.amount.shape, dtype=bool)
            chosen[:, blocks] = mip.exposed
            return replace(found, routed_in=binding(problem, problem.exposure, chosen))
        return found

    def _why_infeasible(self, problem: Problem, run: Run) -> InfeasibleError:
        if not problem.chances.misses:
            relax(problem, 1e-4, lambda value, bound: False, lambda: run.overdue)
        missed, soft = [], softened(problem, 1e3 * usual_value(problem))
        with suppress(OutOfTimeError):
            nearest = Mip(soft, self.solver, self.gap, run)
            missed = Valuer(problem)(nearest.period).misses if nearest.solve() else []
        if missed:
            return no_whole_blocks(missed[0], proven=True)
        limits = " and ".join(problem.links.names) if problem.links else "the limits"
        return Obstacle(limits, remedy="Loosen them", proven=True, whole_blocks=True).error()
