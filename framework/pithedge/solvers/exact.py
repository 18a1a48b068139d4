"""The whole problem as one MIP, in Pyomo."""

from dataclasses import dataclass, replace

import numpy as np

from pithedge.errors import InfeasibleError, InputError, PithedgeError
from pithedge.problem import Problem
from pithedge.solvers.bounding import relax
from pithedge.solvers.presolve import softened, useful_blocks, usual_value
from pithedge.solvers.run import Found, Run
from pithedge.solvers.search.candidates import Valuer

MOST_VARIABLES = 2_000_000
# The names of the relative gap and of the time limit.
OPTIONS = {
    "highs": ("mip_rel_gap", "time_limit"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "xpress": ("miprelstop", "maxtime"),
    "scip": ("limits/gap", "limits/time"),
    "cbc": ("ratioGap", "seconds"),
    "glpk": ("mipgap", "tmlim"),
}


@dataclass(frozen=True)
class Exact:
    """Solve to a relative `gap` with any MIP `solver` that Pyomo knows. For small cases."""

    solver: str = "highs"
    gap: float = 1e-4

    def find(self, problem: Problem, run: Run) -> Found:
        blocks = useful_blocks(problem)
        reduced = problem.among(blocks)
        variables = problem.periods * (len(blocks) + int(reduced.routing.allowed.sum()))
        if variables > MOST_VARIABLES:
            raise InputError(
                f"the exact model would have {variables:,} variables, and the limit is "
                f"{MOST_VARIABLES:,}; use the method direct or ph"
            )
        run.progress("exact", 0, 1)
        found = self._solve(reduced, run)
        if found is None:
            if not problem.chances.misses:
                relax(reduced, 1e-4, lambda value, bound: False)
            nearest = self._solve(softened(reduced, 1e3 * usual_value(reduced)), run)
            missed = Valuer(reduced)(nearest.period).misses if nearest else []
            linked = " and ".join(problem.links.names) if problem.links else "the limits"
            raise InfeasibleError(
                f"no schedule of whole blocks can meet {missed[0] if missed else linked}. "
                "Loosen the limit, or put a price on missing it"
            )
        run.progress("exact", 1, 1)
        run.record(bound=found.bound)
        return found.within(problem, blocks)

    def _solve(self, problem: Problem, run: Run) -> Found | None:
        """None if the solver proves that there is no schedule."""
        import pyomo.environ as pyo  # slow to import, and needed only here

        from pithedge.solvers.pyomo_model import add_tangents, pyomo_model, solved_totals

        known = self.solver in pyo.SolverFactory
        solver = pyo.SolverFactory(self.solver) if known else None
        if solver is None or not solver.available(exception_flag=False):
            raise InputError(f"Pyomo finds no solver {self.solver!r}; install it, or use highs")
        model = pyomo_model(problem)
        options: dict[str, float] = {}
        for family, (gap, seconds) in OPTIONS.items():
            if family in self.solver:
                options = {gap: self.gap}
                options |= {seconds: max(int(run.seconds_until(1)), 1)} if run.timed else {}
        while True:
            results = solver.solve(model, load_solutions=False, options=options)
            ending = str(results.solver.termination_condition)
            if ending.startswith("infeasible"):
                return None
            if len(results.solution):
                model.solutions.load_from(results)
                if not add_tangents(model, problem):
                    break
            if not len(results.solution) or run.past(1):
                raise PithedgeError(f"{self.solver} found no schedule in time; allow more")
        mined_by = np.array([node.value or 0 for node in model.mined_by.values()]) > 0.5
        period = (~mined_by).reshape(problem.periods, -1).sum(axis=0, dtype=np.int32)
        bound = results.problem.upper_bound
        if bound is None or not np.isfinite(bound):
            free = problem.without_chances() if problem.chances.misses else problem
            bound = relax(free, 1e-4, lambda value, bound: False)[0].bound
        found = Found(period, float(bound), "gap" if ending == "optimal" else "time_limit")
        if problem.links:
            totals = solved_totals(model, problem.periods)
            return replace(found, routed_in=problem.shared_out(totals))
        return found
