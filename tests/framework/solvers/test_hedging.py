"""Our array-backed hedging against stock mpi-sppy, and its bundles and fixing against HiGHS."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from pithedge import InputError, ProgressiveHedging, scenarios, solve
from pithedge.solvers.hedging import bundle, monitor
from pithedge.solvers.hedging.agreement import Agreement
from pithedge.solvers.hedging.array_ph import PH, ArrayPH, attach_root_node
from pithedge.solvers.lp.relaxation import FREE
from pithedge.solvers.methods.ph import hedge
from pithedge.solvers.mip.pyomo_model import correct_measure, pyomo_model
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.reformulate.presolve import softened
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
    monkeypatch.setattr(bundle, "TOLERANCE", 1e-10)
    problem = scenarios(random_mine(seed, shape=(4, 2, 2), realisations=3, routing="optimal"))
    problems = [softened(problem, 1e6).given(slice(s, s + 1)) for s in range(3)]
    rho = np.random.default_rng(seed).uniform(200, 600, problem.value.shape)
    expected, trivial_bound = stock_iterates(problems, rho)

    iterates = []

    def watch(ph):
        iterates.append([ph.x[s] for s in range(3)])
        return len(iterates) > ITERATIONS

    with ThreadPoolExecutor(1) as pool:
        run = Run(pool, 0, None, None)
        own = {s: bundle.Bundle(scenario, run) for s, scenario in enumerate(problems)}
        ph = ArrayPH(own, np.full(3, 1 / 3), rho, run, watch)
        ph.hedge()
    assert np.abs(np.diff(expected, axis=0)).max() > 0.1  # the case does hedge
    assert np.array(iterates) == pytest.approx(expected, abs=1e-5)
    assert ph.trivial_bound == pytest.approx(trivial_bound)


def test_hedging_reports_its_own_bound_and_a_consensus_that_climbs_towards_it(monkeypatch):
    monkeypatch.setattr("pithedge.solvers.search.search.ScheduleSearch._recombine", lambda *_: None)
    problem = scenarios(
        random_mine(2, shape=(10, 8, 3), periods=2, realisations=4, routing="optimal")
    )
    result = solve(problem, ProgressiveHedging(10))
    consensus, bound = result.history["consensus"], result.history["bound"]
    assert consensus.iloc[0] < consensus.iloc[-1] <= bound.iloc[-1]
    assert result.bound <= bound.iloc[-1] < bound.iloc[0]
    value = result.history["value"]
    assert 0.9 * result.objective < value.iloc[0]
    assert (value.diff().iloc[1:] > -1e-6).all()


def lp_value(problem, fixed=None):
    model = pyomo_model(problem)
    for (t, block), node in model.mined_by.items():
        node.domain = pyo.UnitInterval
        if fixed is not None and fixed[t, block] != FREE:
            node.fix(int(fixed[t, block]))
    pyo.SolverFactory("highs").solve(model)
    while problem.risk and correct_measure(model, problem.risk) > 1e-5:
        pyo.SolverFactory("highs").solve(model)
    return pyo.value(model.objective)


@pytest.mark.parametrize(("seed", "routing"), [(0, "optimal"), (1, "cutoff"), (3, "optimal")])
def test_a_bundle_solves_the_lp_of_its_scenarios_with_nodes_fixed_and_bounds_it_without(
    seed, routing, monkeypatch
):
    monkeypatch.setattr(bundle, "TOLERANCE", 1e-9)
    mine = random_mine(seed, shape=(5, 3, 3), periods=3, realisations=5, routing=routing)
    problem = softened(scenarios(mine, probabilities=[1, 2, 3, 4, 5]), 1e5)
    problem = problem.given(slice(1, 4))
    assert problem.routing.probability == pytest.approx(np.array([2, 3, 4]) / 9)
    fixed, depth = np.full(problem.value.shape, FREE), problem.precedence.depths()
    fixed[:2, depth == 2] = 0
    fixed[:, problem.precedence.cone(np.arange(problem.blocks) == 1)] = 1
    with ThreadPoolExecutor(1) as pool:
        own, free = bundle.Bundle(problem, Run(pool, 0, None, None)), np.zeros(fixed.shape)
        own.solve(free, None)
        x, value = own.solve(free, fixed)
        assert x[fixed != FREE] == pytest.approx(fixed[fixed != FREE])
        assert value == pytest.approx(lp_value(problem, fixed), rel=1e-6)
        assert value + 1 < own.bound(free) == pytest.approx(lp_value(problem), rel=1e-6)


@pytest.mark.parametrize(
    ("routing", "bundles", "cvar_weight"),
    [("optimal", 2, 0), ("cutoff", 3, 0), ("optimal", 99, 0), ("cutoff", 2, 0.5)],
)
def test_the_lp_optimum_lies_between_every_consensus_and_every_bound(
    routing, bundles, cvar_weight, monkeypatch
):
    monkeypatch.setattr(monitor, "_settled", lambda *_: False)
    mine = random_mine(2, shape=(6, 4, 3), periods=3, realisations=5, routing=routing)
    problem = scenarios(mine, cvar_weight=cvar_weight, cvar_tail=0.4, probabilities=[1, 2, 3, 2, 1])
    problem = softened(problem, 2e4)
    optimum = lp_value(problem)
    with ThreadPoolExecutor(1) as pool:
        run = Run(pool, 0, None, None)
        hedge(monitor.Task(problem, bundle.grouped(5, bundles), 8, optimum), run)
    rows = pd.DataFrame(run.history)
    assert rows["hedging_iteration"].tolist() == list(range(9))
    assert rows["consensus"].max() <= optimum + 1e-3 <= rows["bound"].min() + 2e-3
    assert rows["bound"].min() - rows["consensus"].max() < 0.03 * abs(optimum)
    assert (rows["fixed"].max() > 0.3) == (not cvar_weight)
    assert (rows[["hedging_seconds", "compute_seconds", "traffic_mb"]] > 0).all(axis=None)


def test_nodes_are_fixed_once_they_stay_agreed_and_damped_once_they_come_back():
    # Two bundles, on nodes that stay at 1, flip together, swap places, and drift apart.
    iterates = np.array(
        [
            [[1, 0, 1, 0.1], [1, 0, 0, 0.5]],
            [[1, 1, 0, 0.2], [1, 1, 1, 0.6]],
            [[1, 0, 1, 0.3], [1, 0, 0, 0.7]],
        ]
    )
    agreement = Agreement.none((4,))
    seen = [(agreement.follow(x.mean(axis=0), [0.3, 0.7] @ x), agreement.fixed) for x in iterates]
    assert [cycling for cycling, _ in seen] == [0, 0, 0.25]
    assert (seen[0][1] == FREE).all()
    assert seen[-1][1].tolist() == [1, FREE, FREE, FREE]
    assert agreement.damping.tolist() == [1, 1, 0.5, 1]


@pytest.mark.parametrize(
    ("count", "asked", "sizes"),
    [(3, None, [1] * 3), (10, None, [2, 3, 2, 3]), (40, None, [5] * 8), (5, 2, [2, 3])],
)
def test_every_scenario_is_in_one_bundle(count, asked, sizes):
    groups = [list(range(count))[members] for members in bundle.grouped(count, asked)]
    assert list(map(len, groups)) == sizes
    assert np.concatenate(groups).tolist() == list(range(count))


def test_no_bundles_are_refused():
    with pytest.raises(InputError, match="1 or more bundles"):
        ProgressiveHedging(bundles=0)
