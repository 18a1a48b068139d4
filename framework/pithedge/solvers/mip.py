"""A problem's Pyomo model, in the hands of a solver."""

from functools import partial
from typing import Any

import numpy as np

from pithedge.errors import InputError, PithedgeError
from pithedge.problem import Problem
from pithedge.solvers.highs import end_threads
from pithedge.solvers.run import Run, thread_count

MOST_VARIABLES = 2_000_000
# The names of the relative gap, the time limit and, where it takes every core, the thread count.
OPTIONS = {
    "highs": ("mip_rel_gap", "time_limit"),
    "gurobi": ("MIPGap", "TimeLimit", "Threads"),
    "cplex": ("mip_tolerances_mipgap", "timelimit", "threads"),
    "xpress": ("miprelstop", "maxtime", "threads"),
    "scip": ("limits/gap", "limits/time"),
    "cbc": ("ratioGap", "seconds"),
    "glpk": ("mipgap", "tmlim"),
}


class Mip:
    """Once `solve` has succeeded, the properties describe its solution."""

    def __init__(self, problem: Problem, solver: str, gap: float) -> None:
        import pyomo.environ as pyo  # slow to import, and needed only here

        from pithedge.solvers.pyomo_model import pyomo_model

        variables = problem.periods * (problem.blocks + int(problem.routing.allowed.sum()))
        if variables > MOST_VARIABLES:
            raise InputError(
                f"the exact model would have {variables:,} variables, and the limit is "
                f"{MOST_VARIABLES:,}; use the method direct or ph"
            )
        self._new_solver = partial(pyo.SolverFactory, solver)
        self._solver: Any = self._new_solver() if solver in pyo.SolverFactory else None
        if self._solver is None or not self._solver.available(exception_flag=False):
            raise InputError(f"Pyomo finds no solver {solver!r}; install it, or use highs")
        self._problem, self._name, self._gap = problem, solver, gap
        self.model = pyomo_model(problem)
        self.bound, self.proven = np.inf, False

    def solve(self, run: Run, start: np.ndarray | None = None) -> bool:
        """False if the solver proves that there is no schedule. `start` is (block,) periods."""
        from pithedge.solvers.pyomo_model import add_tangents

        warm = {} if start is None else self._started(start, run)
        end_threads()
        while True:
            results = self._solver.solve(
                self.model, load_solutions=False, options=self._options(run), **warm
            )
            ending = str(results.solver.termination_condition)
            if ending.startswith("infeasible"):
                return False
            if len(results.solution):
                results.solver.status = "ok"  # or a time limit has Pyomo print a warning
                self.model.solutions.load_from(results)
                if not add_tangents(self.model, self._problem):
                    break
            if not len(results.solution) or run.past(1):
                raise PithedgeError(f"{self._name} found no schedule in time; allow more")
        bound = results.problem.upper_bound
        self.bound, self.proven = np.inf if bound is None else float(bound), ending == "optimal"
        return True

    @property
    def period(self) -> np.ndarray:
        mined_by = np.array([node.value or 0 for node in self.model.mined_by.values()]) > 0.5
        return (~mined_by).reshape(self._problem.periods, -1).sum(axis=0, dtype=np.int32)

    @property
    def totals(self) -> np.ndarray:
        from pithedge.solvers.pyomo_model import solved_totals

        return solved_totals(self.model, self._problem.periods)

    @property
    def exposed(self) -> np.ndarray:
        """(scenario, block) a mask of those that count for the exposure."""
        chosen = np.zeros(self._problem.routing.allowed.shape[:2], dtype=bool)
        for (_, s, block), exposed in getattr(self.model, "exposed", {}).items():
            chosen[s, block] |= (exposed.value or 0) > 0.5
        return chosen

    def _options(self, run: Run) -> dict[str, float]:
        seconds = max(int(run.seconds_until(1)), 1) if run.timed else None
        names = next((names for family, names in OPTIONS.items() if family in self._name), ())
        settings = zip(names, (self._gap, seconds, thread_count()), strict=False)
        given = {name: setting for name, setting in settings if setting is not None}
        return given | ({"threads": 1} if "highs" in self._name else {})

    def _started(self, start: np.ndarray, run: Run) -> dict[str, bool]:
        """Give every variable its value in a schedule, and the keywords that start from those."""
        for (t, block), node in self.model.mined_by.items():
            node.fix(int(start[block] <= t))
        self.solve(run)
        self.model.mined_by.unfix()
        self._solver = self._new_solver()  # told of a new objective, HiGHS would print a warning
        if "warmstart_discrete_vars" in getattr(self._solver, "config", ()):
            self._solver.config.warmstart_discrete_vars = True
            return {}
        return {"warmstart": True} if self._solver.warm_start_capable() else {}
