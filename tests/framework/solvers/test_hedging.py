"""Our array-backed hedging against stock mpi-sppy on the Pyomo scenario models."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pithedge import ProgressiveHedging, scenarios, solve
from pithedge.solvers.hedging import subproblem
from pithedge.solvers.hedging.array_ph import PH, ArrayPH, attach_root_node
from pithedge.solvers.presolve import softened
from pithedge.solvers.pyomo_model import pyomo_model
from pithedge.solvers.run import Run
from small_mines import random_mine

ITERATIONS = 5


def stock_iterates(problems, rho):
    def scenario_creator(name):
        model = pyomo_model(problems[int(name)])
        attach_root_node(model, model.objective, [model.mined_by])
        model._mpisppy_probability = 1 / len(problems)
        return model

    iterates = []

    class Recording(PH):
        def solve_loop(self, *arguments, **options):
            super().solve_loop(*arguments, **options)
            models = self.local_scenarios.values()
            iterates.append([[node.value for node in own.mined_by.values()] for own in models])

    options = {
        "solver_name": "highs",
        "PHIterLimit": ITERATIONS,
        "defaultPHrho": 1.0,
        "convthresh": 0,
        "verbose": False,
        "display_progress": False,
        "linearize_binary_proximal_terms": True,
        "iter0_solver_options": {"solve_relaxation": True},
        "iterk_solver_options": {"solve_relaxation": True},
    }
    ph = Recording(
        options,
        [str(s) for s in range(len(problems))],
        scenario_creator,
        rho_setter=lambda model: list(zip(map(id, model.mined_by.values()), rho.flat, strict=True)),
    )
    trivial_bound = ph.ph_main()[2]
    return np.reshape(iterates, (-1, len(problems), *rho.shape)), trivial_bound


@pytest.mark.filterwarnings("ignore:Constructing PHBase")
@pytest.mark.parametrize("seed", [0, 1])
def test_the_iterates_are_those_of_stock_mpi_sppy(seed, monkeypatch):
    monkeypatch.setattr(subproblem, "TOLERANCE", 1e-10)
    problem = scenarios(random_mine(seed, shape=(4, 2, 2), realisations=3, routing="optimal"))
    problems = [softened(problem, 1e6).in_scenario(s) for s in range(3)]
    rho = np.random.default_rng(seed).uniform(200, 600, problem.value.shape)
    expected, trivial_bound = stock_iterates(problems, rho)

    iterates = []
    with ThreadPoolExecutor(1) as pool:
        run = Run(pool, 0, None, None)
        own = [subproblem.NativeSubproblem(scenario, run) for scenario in problems]
        ph = ArrayPH(
            own, np.full(3, 1 / 3), rho, ITERATIONS, run, lambda ph: iterates.append(ph.x.copy())
        )
        ph.hedge()
    assert np.abs(np.diff(expected, axis=0)).max() > 0.1  # the case does hedge
    assert np.array(iterates) == pytest.approx(expected, abs=1e-5)
    assert ph.trivial_bound == pytest.approx(trivial_bound)


def test_hedging_reports_its_own_bound_and_a_consensus_that_climbs_towards_it():
    problem = scenarios(
        random_mine(2, shape=(10, 8, 3), periods=2, realisations=4, routing="optimal")
    )
    result = solve(problem, ProgressiveHedging(10))
    consensus, bound = result.history["consensus"], result.history["bound"]
    assert consensus.iloc[0] < consensus.iloc[-1] <= bound.iloc[-1]
    assert result.bound <= bound.iloc[-1] < bound.iloc[0]
