"""A Pyomo model in the hands of any other solver that Pyomo knows.

What comes back is taken with care. Solvers call a solution optimal when it is only within the gap,
give its value for the bound, lose the sign of a maximum's bound, and when cut short may hand over
a fractional solution or call the model infeasible.
"""

import logging
import math
import os
import re
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from pithedge.errors import InputError, PithedgeError
from pithedge.solvers.mip.solver import POLL, Answer
from pithedge.solvers.parallel.clock import Deadline
from pithedge.workers import thread_count

# The names of the relative gap, the time limit and, where it takes every core, the thread count.
OPTIONS = {
    "highs": ("mip_rel_gap", "time_limit"),
    "gurobi": ("MIPGap", "TimeLimit", "Threads"),
    "cplex": ("mip_tolerances_mipgap", "timelimit", "threads"),
    "xpress": ("miprelstop", "timelimit", "threads"),
    "scip": ("limits/gap", "limits/time"),
    "cbc": ("ratioGap", "seconds"),
    "glpk": ("mipgap", "tmlim"),
}
PATIENCE = 4.0  # seconds in which a program that was asked to stop may write its solution
DIGITS = 1e-5  # the rounding of a bound that is read from a log
_GLPK_BOUND = re.compile(r"^\+ *\d+: .*>= +([-+.\de]+) ", re.MULTILINE)


class PyomoSolver:
    def __init__(self, name: str, gap: float) -> None:
        if name not in pyo.SolverFactory or not pyo.SolverFactory(name).available(False):
            raise InputError(f"Pyomo finds no solver {name!r}; install it, or use highs")
        self._name, self._gap = name, gap
        self._family = next((family for family in OPTIONS if family in name), "")

    def solve(self, model: pyo.ConcreteModel, deadline: Deadline, warm: bool) -> Answer:
        solver, began = pyo.SolverFactory(self._name), time.monotonic()
        seconds = (
            deadline.seconds if math.isinf(deadline.seconds) else max(int(deadline.seconds), 1)
        )
        stopper = _Stopper(solver, seconds if self._family == "glpk" else None)
        keywords = {"load_solutions": False, "options": self._options(seconds)}
        if warm and "warmstart_discrete_vars" in getattr(solver, "config", ()):
            solver.config.warmstart_discrete_vars = True
        elif warm and solver.warm_start_capable():
            keywords["warmstart"] = True

        def work() -> Any:
            if isinstance(solver, PersistentSolver):
                solver.set_instance(model)
            return solver.solve(model, **keywords)

        with _minimised(model), _quiet_pyomo():
            try:
                results = stopper.watched(work, deadline.passed)
            except Exception as error:  # each solver has its own, as for a licence
                if stopper.asked or (isinstance(error, ApplicationError) and deadline.passed()):
                    return Answer(False, math.inf, "it was stopped")
                raise PithedgeError(f"{self._name} failed: {error}. Try highs") from error
            ending = str(results.solver.termination_condition)
            found = _load(model, results, ending)
        if "RELATIVE MIP GAP TOLERANCE REACHED" in stopper.log:  # GLPK's
            ending = "optimal"
        ending = "infeasible" if ending.startswith("infeasible") else ending
        if stopper.asked or time.monotonic() - began >= seconds:
            ending = "it was stopped"
        if not found:
            return Answer(False, math.inf, ending)
        logged = _GLPK_BOUND.findall(stopper.log) if self._family == "glpk" else []
        claimed = -_number(logged[-1] if logged else results.problem.lower_bound)
        return Answer(True, self._trusted(claimed, pyo.value(model.objective), ending), ending)

    def _trusted(self, claimed: float, value: float, ending: str) -> float:
        """A claim that is no more than the solution's own value may be just that value."""
        rounding = DIGITS * max(abs(value), 1.0)
        bound = claimed + DIGITS * abs(claimed) if claimed > value + rounding else math.inf
        if ending == "optimal" and self._family and self._gap < 1:
            return min(bound, value + self._gap * abs(value) / (1 - self._gap))
        return bound

    def _options(self, seconds: float) -> dict[str, float | str]:
        names = OPTIONS.get(self._family, ())
        settings = zip(names, (self._gap, seconds, thread_count()), strict=False)
        given = {name: setting for name, setting in settings if math.isfinite(setting)}
        return {**given, **({"timeMode": "elapsed"} if self._family == "cbc" else {})}


class _Stopper:
    """Asks a solver to stop, as far as each can be asked. Pyomo has no public way to."""

    def __init__(self, solver: Any, own_limit: float | None) -> None:
        """A solver that loses its solution when stopped is left to reach a near `own_limit`."""
        self._solver, self._own_limit = solver, own_limit
        self.asked, self.log = False, ""
        self._aborter: Any = None
        if isinstance(solver, SystemCallSolver):
            solver._execute_command = self._execute
        elif cplex := getattr(solver, "_cplex", None):
            apply, self._aborter = solver._apply_solver, cplex.Aborter()

            def abortable() -> Any:
                solver._solver_model.use_aborter(self._aborter)
                return apply()

            solver._apply_solver = abortable

    def watched(self, work: Callable[[], Any], stop: Callable[[], bool]) -> Any:
        """Do the work on another thread, since only an idle main thread can answer a signal."""
        outcome: Future = Future()

        def attempt() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)

        worker = threading.Thread(target=attempt, daemon=True)
        worker.start()
        try:
            while worker.is_alive():
                worker.join(POLL)
                if worker.is_alive() and stop():
                    self._ask()
        except BaseException:
            self._ask()
            worker.join(PATIENCE + 1)
            raise
        return outcome.result()

    def _ask(self) -> None:
        self.asked, own = True, getattr(self._solver, "_solver_model", None)
        if self._aborter:
            self._aborter.abort()
        elif ask := getattr(own, "terminate", None) or getattr(own, "interrupt", None):
            with suppress(Exception):  # it is not solving yet, and will be asked again
                ask()  # Gurobi's and Xpress's

    def _execute(self, command: Any) -> list:
        """In place of Pyomo's own, which waits for the program whatever happens."""
        script, due, ripe = command.get("script"), math.inf, time.monotonic()
        ripe += math.inf if self._own_limit is None else self._own_limit
        with subprocess.Popen(
            command.cmd,
            stdin=subprocess.DEVNULL if script is None else subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=command.env,
            cwd=command.get("cwd"),
            text=True,
        ) as program:
            while True:
                with suppress(subprocess.TimeoutExpired):
                    self.log = program.communicate(script, timeout=POLL)[0]
                    return [program.returncode, self.log]
                script, now = None, time.monotonic()
                if self.asked and math.isinf(due):
                    due = now + PATIENCE
                    if ripe > due and os.name == "posix":
                        program.send_signal(signal.SIGINT)
                if now > due:
                    program.kill()


@contextmanager
def _minimised(model: pyo.ConcreteModel) -> Iterator[None]:
    model.objective.deactivate()
    model.loss = pyo.Objective(expr=-model.objective.expr)
    try:
        yield
    finally:
        model.del_component(model.loss)
        model.objective.activate()


@contextmanager
def _quiet_pyomo() -> Iterator[None]:
    """It would print the whole log of a program that was stopped."""
    log = logging.getLogger("pyomo")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


def _load(model: pyo.ConcreteModel, results: Any, ending: str) -> bool:
    """Load the solution, and say whether there was one of whole numbers."""
    if not len(results.solution) or ending.startswith(("infeasible", "intermediate", "unbounded")):
        return False
    results.solver.status = "ok"
    for variable in (variables := list(model.component_data_objects(pyo.Var))):
        variable.set_value(0, skip_validation=True)  # some solvers list only those that are not
    model.solutions.load_from(results)
    whole = (variable.value or 0 for variable in variables if variable.is_integer())
    return all(abs(value - round(value)) < 1e-3 for value in whole)


def _number(reported: Any) -> float:
    try:
        return float(reported) if abs(float(reported)) < 1e19 else math.nan
    except (TypeError, ValueError):
        return math.nan
