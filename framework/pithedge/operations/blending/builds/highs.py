"""Solving a Pyomo model with HiGHS, by way of its matrix, which is far quicker to hand over."""

import math
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, LinearStandardFormInfo

from pithedge.solvers.lp.highs import add_rows, maximiser, optimise

_Status = highspy.HighsModelStatus


class Solved(NamedTuple):
    value: float  # infinite if there is no solution
    bound: float  # proven; infinite if there can be none
    duals: dict[Any, float]  # of an LP, by constraint

    @property
    def found(self) -> bool:
        return self.value < math.inf


@dataclass
class Highs:
    """The limits that all the solves for one plan share."""

    nodes: int  # for each MIP of up to 2,000 variables, and fewer for a larger one
    seconds: float = math.inf  # for all of them
    began: float = field(default_factory=time.monotonic)
    interrupted: bool = False

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began

    @property
    def expired(self) -> bool:
        return self.elapsed >= self.seconds

    @property
    def cut_short(self) -> bool:
        return self.interrupted or self.expired

    def lp(self, model: pyo.ConcreteModel) -> Solved:
        """Minimise with no variable held whole, and load the solution. It is never cut short."""
        highs, form = _hand_over(model)
        highs.setOptionValue("solver", "ipm" if len(form.columns) > 5000 else "simplex")
        optimise(highs)
        if highs.getModelStatus() not in (_Status.kOptimal, _Status.kInfeasible):
            highs.clearSolver()
            highs.setOptionValue("solver", "simplex")
            highs.setOptionValue("presolve", "off")
            optimise(highs)
        if highs.getModelStatus() != _Status.kOptimal:
            proven = highs.getModelStatus() == _Status.kInfeasible
            return Solved(math.inf, math.inf if proven else 0.0, {})
        value, rows = _load(highs, form.columns), (row.constraint for row in form.rows)
        return Solved(value, value, dict(zip(rows, highs.getSolution().row_dual, strict=True)))

    def mip(
        self, model: pyo.ConcreteModel, gap: float, cutoff: float = math.inf, enough: float = 0.0
    ) -> Solved:
        """Minimise among solutions below `cutoff`, and stop at one that is `enough`."""
        highs, form = _hand_over(model)
        free = [variable.is_integer() and variable.lb != variable.ub for variable in form.columns]
        whole = np.flatnonzero(free).astype(np.int32)
        if not len(whole):
            return self.lp(model)
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        options = {
            "mip_rel_gap": gap,
            "mip_max_nodes": max(self.nodes * 2000 // max(len(free), 2000), 1),
            "objective_bound": cutoff,
            "objective_target": enough,
            # Half of what is left, since a solution is no use until it has been mixed.
            "time_limit": max((self.seconds - self.elapsed) / 2, 1.0),
        }
        for option, setting in options.items():
            highs.setOptionValue(option, setting)
        optimise(highs)
        info = highs.getInfo()
        self.interrupted |= highs.getModelStatus() == _Status.kTimeLimit
        proven = highs.getModelStatus() == _Status.kInfeasible
        bound = cutoff if proven else min(cutoff, info.mip_dual_bound)
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        return Solved(_load(highs, form.columns) if found else math.inf, bound, {})


def _hand_over(model: pyo.ConcreteModel) -> tuple[highspy.Highs, LinearStandardFormInfo]:
    form = LinearStandardFormCompiler().write(model, format="MIXED_STANDARD_FORM")
    bounds = np.array([variable.bounds for variable in form.columns], float)  # None becomes NaN
    lower, upper = np.fmax(bounds[:, 0], -np.inf), np.fmin(bounds[:, 1], np.inf)
    highs = maximiser(form.c.toarray()[0], lower, upper)
    highs.changeObjectiveSense(highspy.ObjSense.kMinimize)
    side, ends = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, float)
    add_rows(highs, form.A, np.where(side > 0, -np.inf, ends), np.where(side < 0, np.inf, ends))
    return highs, form


def _load(highs: highspy.Highs, columns: list[pyo.Var]) -> float:
    for variable, value in zip(columns, highs.getSolution().col_value, strict=True):
        variable.set_value(value, skip_validation=True)
    return highs.getInfo().objective_function_value
