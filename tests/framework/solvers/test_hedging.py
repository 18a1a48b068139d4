"""Our hedging against stock mpi-sppy, and its bundles and fixing against HiGHS."""

from concurrent.futures import ThreadPoolExecutor
from typing import ClassVar

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from mpisppy.convergers.converger import Converger
from mpisppy.extensions.extension import Extension

from pithedge import InputError, ProgressiveHedging, scenarios, solve
from pithedge.solvers.hedging import bundle, monitor
from pithedge.solvers.hedging.agreement import Agreement
from pithedge.solvers.hedging.base_ph import PH, attach_root_node
from pithedge.solvers.hedging.settings import Settings
from pithedge.solvers.lp.relaxation import FREE
from pithedge.solvers.methods.ph import hedge
from pithedge.solvers.mip.pyomo_model import correct_measure, pyomo_model
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.reformulate.presolve import softened
from small_mines import random_mine

ITERATIONS = 5


def stock_iterates(problems, rho, whole=False):
    """(iteration, scenario, node) x, from mpi-sppy with nothing of ours but the Pyomo model."""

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
        "defaultPHrho": rho,
        "convthresh": 0,
        "verbose": False,
        "display_progress": False,
        "linearize_binary_proximal_terms": True,
        "iter0_solver_options": {"solve_relaxation": not whole, "mip_rel_gap": 0},
        "iterk_solver_options": {"solve_relaxation": not whole, "mip_rel_gap": 0},
    }
    ph = Recording(options, [str(s) for s in range(len(problems))], scenario_creator)
    trivial_bound = ph.ph_main()[2]
    return np.array(iterates), trivial_bound


def small_problem(seed):
    """All its blocks are useful, and no side is hard, so that `ph` takes it as it is."""
    mine = random_mine(seed, shape=(4, 2, 2), realisations=3, routing="optimal")
    return softened(scenarios(mine), 1e6)


class Recorder(Extension):
    """It reads x where any of mpi-sppy's own extensions would."""

    seen: ClassVar = []

    def post_solve_loop(self):
        models = self.opt.local_scenarios.values()
        self.seen.append(
            [[x.value for x in m._mpisppy_data.nonant_indices.values()] for m in models]
        )


@pytest.mark.filterwarnings("ignore:Constructing PHBase")
@pytest.mark.parametrize(
    ("seed", "options"),
    [(0, {}), (1, {}), (1, {"extensions": [Recorder]}), (1, {"solver": "highs"})],
)
def test_the_textbook_iterates_are_those_of_stock_mpi_sppy(seed, options, monkeypatch):
    monkeypatch.setattr("pithedge.solvers.methods.ph.useful_blocks", lambda p: np.arange(p.blocks))
    problem, rho, consensus = small_problem(seed), 437.0, []
    each = [problem.given(slice(s, s + 1)) for s in range(3)]
    expected, trivial_bound = stock_iterates(each, rho, whole="solver" in options)
    judge = monitor.HedgingMonitor.judge

    def spy(self, iteration, xbar, *rest):
        consensus.append(xbar.ravel())
        return judge(self, iteration, xbar, *rest)

    monkeypatch.setattr(monitor.HedgingMonitor, "judge", spy)
    Recorder.seen.clear()
    textbook = {"seeding": 0, "rho": rho, "fixing": 0, "convergence": 0, "gap": 0}
    result = solve(problem, ProgressiveHedging(ITERATIONS, 3, search=False, **textbook, **options))
    assert np.abs(np.diff(expected, axis=0)).max() > 0.1  # the case does hedge
    assert np.array(consensus) == pytest.approx(expected.mean(axis=1), abs=1e-5)
    assert result.history["bound"][0] == pytest.approx(trivial_bound)
    if "extensions" in options:
        assert np.array(Recorder.seen) == pytest.approx(expected, abs=1e-5)


def iterations_of(method, problem=None):
    history = solve(problem or small_problem(1), method).history
    return history.dropna(subset="hedging_iteration")


def test_an_extension_that_only_watches_changes_nothing():
    problem = scenarios(
        random_mine(2, shape=(5, 3, 3), periods=3, realisations=4, routing="optimal")
    )
    plain, watched = (
        iterations_of(ProgressiveHedging(6, search=False, extensions=own), problem)
        for own in ([], [Recorder])
    )
    assert plain["fixed"].max() > 0.3
    for column in ("consensus", "disagreement", "fixed"):
        assert watched[column].tolist() == pytest.approx(plain[column].tolist())


def test_what_an_extension_fixes_stays_fixed_and_a_converger_ends_the_loop():
    class Barring(Extension):
        def post_iter0(self):
            for model in self.opt.local_scenarios.values():
                for (t, _), node in model.mined_by.items():
                    if t == 0:
                        node.fix(0)

    class Third(Converger):
        def __init__(self, opt):
            self.opt = opt

        def is_converged(self):
            return self.opt._PHIter == self.opt.options["last"]

    Recorder.seen.clear()
    method = ProgressiveHedging(
        search=False, extensions=[Barring, Recorder], converger=Third, options={"last": 3}
    )
    assert iterations_of(method)["hedging_iteration"].tolist() == [0, 1, 2]
    first_period = np.reshape(Recorder.seen, (3, 3, 2, -1))[:, :, 0].sum(axis=(1, 2))
    assert first_period[0] > 1
    assert not first_period[1:].any()


def test_one_of_mpi_sppys_own_extensions_is_taken_by_name_and_moves_rho():
    class Watching(Extension):
        def post_everything(self):
            model = next(iter(self.opt.local_scenarios.values()))
            rho.extend(each.value for each in model._mpisppy_model.rho.values())

    rho, textbook = [], {"seeding": 0, "rho": 100.0, "fixing": 0, "search": False}
    iterations_of(ProgressiveHedging(6, extensions=["NormRhoUpdater", Watching], **textbook))
    assert len(set(rho)) > 1


def test_hedging_stops_at_the_first_iteration_within_the_convergence():
    method = ProgressiveHedging(50, seeding=0, rho="spread", convergence=0.02, search=False)
    *earlier, last = iterations_of(method)["disagreement"]
    assert last < 0.02 <= min(earlier)


class Broken(Extension):
    def miditer(self):
        return self.opt.options["absent"]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (
            {"extensions": [Broken]},
            r"Broken in .*test_hedging.py raised KeyError: 'absent' on line",
        ),
        ({"extensions": ["os.system"]}, "there is no extension 'os.system'.*NormRhoUpdater"),
        ({"converger": Recorder}, "Recorder in .* is no Converger"),
        ({"solver": "absent"}, "finds no solver 'absent'"),
        ({"solver": "highs", "seeding": 2}, "need LP subproblems"),
        ({"rho": 0}, "above 0"),
        ({"options": {"verbose": True}}, "remove them"),
    ],
)
def test_a_slip_in_the_options_is_named(options, complaint):
    with pytest.raises(InputError, match=complaint):
        solve(small_problem(1), ProgressiveHedging(**options))


def test_mip_subproblems_refuse_what_ties_the_scenarios():
    with pytest.raises(InputError, match="cannot split a risk measure"):
        solve(scenarios(random_mine(1), cvar_weight=0.5), ProgressiveHedging(solver="highs"))


def test_hedging_reports_its_own_bound_and_a_consensus_that_climbs_towards_it(monkeypatch):
    monkeypatch.setattr("pithedge.solvers.search.search.ScheduleSearch._recombine", lambda *_: None)
    problem = scenarios(
        random_mine(2, shape=(10, 8, 3), periods=2, realisations=4, routing="optimal")
    )
    result = solve(problem, ProgressiveHedging(10, bound_every=2))
    hedging = result.history.dropna(subset="hedging_iteration")
    consensus, bound = hedging["consensus"], hedging["bound"]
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
    seed, routing
):
    mine = random_mine(seed, shape=(5, 3, 3), periods=3, realisations=5, routing=routing)
    problem = softened(scenarios(mine, probabilities=[1, 2, 3, 4, 5]), 1e5)
    problem = problem.given(slice(1, 4))
    assert problem.routing.probability == pytest.approx(np.array([2, 3, 4]) / 9)
    fixed, depth = np.full(problem.value.shape, FREE), problem.precedence.depths()
    fixed[:2, depth == 2] = 0
    fixed[:, problem.precedence.cone(np.arange(problem.blocks) == 1)] = 1
    with ThreadPoolExecutor(1) as pool:
        own, free = bundle.Bundle(problem, Run(pool, 0, None, None)), np.zeros(fixed.shape)
        own.gap = 1e-9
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
    monkeypatch.setattr(monitor.HedgingMonitor, "_is_settled", lambda *_: False)
    mine = random_mine(2, shape=(6, 4, 3), periods=3, realisations=5, routing=routing)
    problem = scenarios(mine, cvar_weight=cvar_weight, cvar_tail=0.4, probabilities=[1, 2, 3, 2, 1])
    problem = softened(problem, 2e4)
    optimum = lp_value(problem)
    with ThreadPoolExecutor(1) as pool:
        run = Run(pool, 0, None, None)
        settings = Settings(8, fixing=0 if cvar_weight else 2, bound_every=4)
        hedge(monitor.Task(problem, bundle.grouped(5, bundles), settings), run)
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
    seen = [
        (agreement.follow(x.mean(axis=0), [0.3, 0.7] @ x), agreement.fixed(2)) for x in iterates
    ]
    assert [cycling for cycling, _ in seen] == [0, 0, 0.25]
    assert (seen[0][1] == FREE).all()
    assert seen[-1][1].tolist() == [1, FREE, FREE, FREE]
    assert agreement.damping.tolist() == [1, 1, 0.5, 1]


@pytest.mark.parametrize(
    ("count", "asked", "sizes"),
    [
        (3, None, [1] * 3),
        (10, None, [2, 3, 2, 3]),
        (40, None, [5] * 8),
        (400, None, [25] * 16),
        (5, 2, [2, 3]),
    ],
)
def test_every_scenario_is_in_one_bundle(count, asked, sizes):
    groups = [list(range(count))[members] for members in bundle.grouped(count, asked)]
    assert list(map(len, groups)) == sizes
    assert np.concatenate(groups).tolist() == list(range(count))


def test_no_bundles_are_refused():
    with pytest.raises(InputError, match="1 or more bundles"):
        ProgressiveHedging(bundles=0)
