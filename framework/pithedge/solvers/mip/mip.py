"""A problem's Pyomo model, in the hands of a solver."""

from contextlib import suppress

import numpy as np

from pithedge.errors import InputError, PithedgeError
from pithedge.problem import Problem
from pithedge.solvers.lp.bounds import STEEPER
from pithedge.solvers.lp.relaxation import Relaxation
from pithedge.solvers.mip.solver import MipSolver
from pithedge.solvers.parallel.clock import Deadline
from pithedge.solvers.parallel.run import OutOfTimeError, Run
from pithedge.solvers.reformulate.presolve import softened, usual_value

MOST_VARIABLES = 2_000_000
LEAST_SECONDS = 1.0  # that the MIPs of a run have, however late or interrupted it is


class Mip:
    """Once `solve` has succeeded, the properties describe its solution."""

    def __init__(self, problem: Problem, solver: str, gap: float, run: Run, mips: int = 1) -> None:
        """It is one of so many `mips` in the run."""
        from pithedge.solvers.mip.pyomo_model import add_risk_cut, pyomo_model  # slow to import

        variables = problem.periods * (problem.blocks + int(problem.routing.allowed.sum()))
        if variables > MOST_VARIABLES:
            raise InputError(
                f"the exact model would have {variables:,} variables, and the limit is "
                f"{MOST_VARIABLES:,}; use the method direct or ph"
            )
        self._problem, self._name, self._run = problem, solver, run
        self._solver, self._least = solver_named(solver, gap), LEAST_SECONDS / mips
        began = run.seconds

        def watch() -> None:
            """To hand the model over takes about as long as to build it, and cannot be stopped."""
            if run.seconds - began > max(run.seconds_until(1), LEAST_SECONDS):
                raise self._out_of_time()

        self.model = pyomo_model(problem, watch)
        self.bound, self.proven, self._gap = np.inf, False, max(gap, 1e-7)
        if problem.risk:  # the LP's cuts save most of the MIPs that would find them again
            relaxation = Relaxation(softened(problem, STEEPER * usual_value(problem)))
            relaxation.solve(1e-4, late=lambda: run.past(0.3))
            for weights in relaxation.warm_start.cuts[2].weights:
                add_risk_cut(self.model, weights)

    def solve(self, start: np.ndarray | None = None, until: float = 1.0) -> bool:
        """False if the solver proves that there is no schedule.

        `start` is (block,) periods, and `until` is a share of the time limit.
        """
        if start is None:
            return self._solve(until, warm=False)
        return self._solve_from(start, until)

    @property
    def period(self) -> np.ndarray:
        mined_by = np.array([node.value or 0 for node in self.model.mined_by.values()]) > 0.5
        return (~mined_by).reshape(self._problem.periods, -1).sum(axis=0, dtype=np.int32)

    @property
    def totals(self) -> np.ndarray:
        from pithedge.solvers.mip.pyomo_model import solved_totals

        return solved_totals(self.model, self._problem.periods)

    @property
    def exposed(self) -> np.ndarray:
        """(scenario, block) a mask of those that count for the exposure."""
        chosen = np.zeros(self._problem.routing.allowed.shape[:2], dtype=bool)
        for (_, s, block), exposed in getattr(self.model, "exposed", {}).items():
            chosen[s, block] |= (exposed.value or 0) > 0.5
        return chosen

    def _solve(self, until: float, warm: bool) -> bool:
        """Under a risk measure, the MIP is solved again with a new cut until it values truly."""
        from pithedge.solvers.mip.pyomo_model import correct_measure

        if not (self._improve(until) if warm else self._solve_once(until, warm=False)):
            return warm
        while risk := self._problem.risk:
            if correct_measure(self.model, risk) <= self._gap * max(abs(self.bound), 1.0):
                break
            self.proven = False
            if self._run.past(until) or not self._improve(until):
                break
        return True

    def _improve(self, until: float) -> bool:
        """Solve from the solution in hand, which stands unless a better is found."""
        import pyomo.environ as pyo

        model, bound = self.model, self.bound
        values = [(each, each.value) for each in model.component_data_objects(pyo.Var)]
        worth = pyo.value(model.objective)
        solved = False
        with suppress(OutOfTimeError):
            solved = self._solve_once(until, warm=True)
        self.bound = min(self.bound, bound)
        if solved and pyo.value(model.objective) >= worth:
            return True
        for variable, value in values:
            variable.set_value(value, skip_validation=True)
        return False

    def _solve_once(self, until: float, warm: bool) -> bool:
        from pithedge.solvers.mip.pyomo_model import add_tangents

        run, soonest = self._run, self._run.seconds + self._least

        def passed() -> bool:
            return run.past(until) and run.seconds > soonest

        while True:
            seconds = max(run.seconds_until(until), soonest - run.seconds)
            answer = self._solver.solve(self.model, Deadline(seconds, passed), warm)
            if answer.ending == "infeasible":
                return False
            if answer.found and not add_tangents(self.model, self._problem):
                self.bound, self.proven = answer.bound, answer.ending == "optimal"
                return True
            if passed() or (run.timed and not answer.found):
                raise self._out_of_time()
            if not answer.found:
                raise PithedgeError(f"{self._name} gave no schedule: {answer.ending}")

    def _solve_from(self, start: np.ndarray, until: float) -> bool:
        """Give every variable its value in that schedule, which stands until it is bettered."""
        model = self.model
        for (t, block), node in model.mined_by.items():
            node.bounds = (int(start[block] <= t),) * 2
        started = self._solve(1.0, warm=False)
        for node in model.mined_by.values():
            node.bounds = (None, None)
        if not started:
            return self._solve(until, warm=False)
        self.bound, self.proven = np.inf, False
        return self._solve(until, warm=True)

    def _out_of_time(self) -> OutOfTimeError:
        return OutOfTimeError(
            f"{self._name} found no schedule in time; allow more, or use the method direct"
        )


def solver_named(name: str, gap: float) -> MipSolver:
    from pithedge.solvers.mip.highs_solver import HighsSolver
    from pithedge.solvers.mip.pyomo_solver import PyomoSolver

    return HighsSolver(gap) if name in ("highs", "appsi_highs") else PyomoSolver(name, gap)
