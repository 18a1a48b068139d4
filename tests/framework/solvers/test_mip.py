"""`Exact` under each solver: what it proves, and what it keeps when it is cut short."""

import shutil
import subprocess
import threading
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.opt import SolverResults, TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from pithedge import Exact, PeriodByPeriod, PithedgeError, TwoStage, evaluate, scenarios, solve
from pithedge.solvers.mip import highs_solver, pyomo_solver
from pithedge.solvers.mip.solver import Answer
from small_mines import brute_force, random_mine


def program(solver, name):
    absent = pytest.mark.skipif(not shutil.which(name), reason=f"{name} is not installed")
    return pytest.param(solver, marks=absent)


CBC, GLPK = program("cbc", "cbc"), program("glpk", "glpsol")


def hard_mine():
    return replace(random_mine(3, shape=(7, 7, 3), periods=4), routing="optimal")


@pytest.fixture(scope="module")
def middling():
    problem = scenarios(replace(random_mine(3, shape=(5, 3, 2), periods=3), routing="optimal"))
    return problem, solve(problem, Exact(gap=0)).objective


@pytest.mark.parametrize("solver", [CBC, GLPK])
@pytest.mark.parametrize("seed", range(4))
def test_other_solvers_reach_the_optimum_of_enumeration(solver, seed):
    mine = random_mine(seed)
    result = solve(scenarios(mine), Exact(solver, gap=0))
    best = brute_force(mine, mine.blocks.realised_grades())
    assert (result.objective, result.bound) == pytest.approx((best, best))
    assert result.stopped_by == "gap"


@pytest.mark.parametrize("solver", ["highs", CBC, GLPK])
@pytest.mark.parametrize("gap", [0.01, 0.3])
def test_a_solver_that_stops_at_its_gap_says_so_and_bounds_the_optimum(solver, gap, middling):
    problem, optimum = middling
    result = solve(problem, Exact(solver, gap))
    assert result.stopped_by == "gap"
    assert result.bound >= optimum * (1 - 1e-9)
    assert result.gap <= gap * 1.001


@pytest.mark.parametrize("solver", ["highs", CBC, GLPK])
def test_under_a_time_limit_the_bound_holds_or_the_solver_says_that_it_had_no_time(solver):
    problem = scenarios(hard_mine())
    try:
        result = solve(problem, Exact(solver, gap=0), time_limit=3)
    except PithedgeError as error:
        assert "found no schedule in time" in str(error)
    else:
        other = solve(problem, time_limit=0.5)
        assert other.objective <= result.bound <= 1.5 * other.bound


def test_cbc_that_is_cut_short_gives_a_bound_of_the_right_sign(monkeypatch, middling):
    if not shutil.which("cbc"):
        pytest.skip("cbc is not installed")
    monkeypatch.setattr(pyomo_solver.PyomoSolver, "_options", lambda *_: {"maxSolutions": 1})
    problem, optimum = middling
    result = solve(problem, Exact("cbc"), time_limit=100)
    assert optimum * (1 - 1e-9) <= result.bound < 1.5 * optimum


@pytest.mark.parametrize("tiny", [0, np.inf], ids=["in a process", "in this one"])
def test_highs_that_is_interrupted_keeps_its_best_schedule(monkeypatch, tiny):
    mine, stop, take, offered = hard_mine(), threading.Event(), highs_solver._Best.take, []

    def stop_at_a_schedule(best, report):
        take(best, report)
        if report[0] is not None and report[0].round().any():
            offered.append(report)
            stop.set()

    monkeypatch.setattr(highs_solver._Best, "take", stop_at_a_schedule)
    monkeypatch.setattr(highs_solver, "TINY", tiny)
    monkeypatch.setattr("pithedge.solvers.dispatch.Direct", None)
    result = solve(scenarios(mine), Exact(gap=0), stop=stop)
    assert result.stopped_by == "interrupted"
    assert "optimal" not in [ending for _, _, ending in offered]
    assert evaluate(result.schedule, mine).npv_mean == pytest.approx(result.objective)


def test_highs_proves_the_same_optimum_in_a_process_of_its_own(monkeypatch, middling):
    monkeypatch.setattr(highs_solver, "TINY", 0)
    result = solve(middling[0], Exact(gap=0))
    assert (result.objective, result.bound) == pytest.approx((middling[1],) * 2)


@pytest.mark.parametrize("solver", [CBC, GLPK])
def test_a_program_that_is_interrupted_is_ended_and_there_is_still_a_schedule(solver, monkeypatch):
    mine, stop, started = hard_mine(), threading.Event(), []

    class Watched(subprocess.Popen):
        def __init__(self, command, **keywords):
            super().__init__(command, **keywords)
            if any(str(word).endswith(".lp") for word in command):
                started.append(self)
                stop.set()

    monkeypatch.setattr(subprocess, "Popen", Watched)
    result = solve(scenarios(mine), Exact(solver, gap=0), stop=stop)
    assert result.stopped_by == "interrupted"
    assert [process.poll() is None for process in started] == [False]
    assert evaluate(result.schedule, mine).npv_mean == pytest.approx(result.objective)


def test_the_second_stage_keeps_the_first_stages_schedule_if_it_finds_none(monkeypatch, middling):
    real = highs_solver.HighsSolver.solve

    def fruitless(solver, model, deadline, warm):
        return Answer(False, np.inf, "stopped") if warm else real(solver, model, deadline, warm)

    first = solve(middling[0], PeriodByPeriod())
    monkeypatch.setattr(highs_solver.HighsSolver, "solve", fruitless)
    second = solve(middling[0], TwoStage(), time_limit=100)
    assert second.objective == pytest.approx(first.objective)
    assert second.bound >= middling[1]


@pytest.fixture
def mock_solver():
    """Registers a solver that must be given its model first, and reports what `claim` makes up."""
    name = "cplex_mock_persistent"

    def register(claim, ending, spoil=lambda results: None):
        class Mock(PersistentSolver):
            def __init__(self, **keywords):
                self.given = None

            def available(self, exception_flag=True):
                return True

            def set_instance(self, model):
                self.given = model

            def solve(self, model, load_solutions, options):
                assert self.given is model
                poor = {"mip_rel_gap": 0.5, "mip_max_improving_sols": 1, "threads": 1}
                real = pyo.SolverFactory("highs").solve(model, load_solutions=False, options=poor)
                results = SolverResults()
                results.solution.insert(real.solution(0))
                results._smap, results._smap_id = real._smap, real._smap_id
                results.problem.lower_bound = claim(real.problem)
                results.solver.termination_condition = TerminationCondition(ending)
                spoil(results)
                return results

        pyo.SolverFactory.register(name)(Mock)
        return name

    yield register
    pyo.SolverFactory.unregister(name)


CLAIMS = {
    "true": lambda problem: problem.lower_bound,
    "its own value": lambda problem: problem.upper_bound,
    "the wrong sign": lambda problem: -problem.lower_bound,
    "none": lambda problem: None,
    "nan": lambda problem: np.nan,
    "a code for infinity": lambda problem: -1e100,
}


@pytest.mark.parametrize("claim", CLAIMS)
def test_a_persistent_solver_runs_and_no_claim_makes_the_bound_false(claim, mock_solver, middling):
    problem, optimum = middling
    result = solve(problem, Exact(mock_solver(CLAIMS[claim], "maxTimeLimit")))
    assert result.objective < optimum <= result.bound * (1 + 1e-9) < 3 * optimum
    assert result.stopped_by == "work"


def test_a_fractional_solution_is_no_schedule(mock_solver, middling):
    def halve(results):
        for entry in results.solution(0).variable.values():
            entry["Value"] = 0.5

    with pytest.raises(PithedgeError, match="gave no schedule"):
        solve(middling[0], Exact(mock_solver(CLAIMS["true"], "maxTimeLimit", halve)))
