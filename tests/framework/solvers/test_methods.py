from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from pithedge import (
    Direct,
    Exact,
    InfeasibleError,
    InputError,
    Limit,
    ProgressiveHedging,
    Schedule,
    deterministic,
    evaluate,
    scenarios,
    solve,
)
from pithedge.solvers.lp.bounds import relax
from pithedge.solvers.mip.pyomo_model import pyomo_model
from pithedge.solvers.reformulate.presolve import folded, useful_blocks
from small_mines import brute_force, period_value, random_mine

METHODS = [Direct(), ProgressiveHedging(), Exact()]


@pytest.mark.parametrize("seed", range(8))
def test_every_method_meets_brute_force_on_tiny_mines(seed):
    mine = random_mine(seed, shape=(3, 1, 2))
    best = brute_force(mine, mine.blocks.realised_grades())
    for method in (Exact(gap=0), Direct(), ProgressiveHedging()):
        result = solve(scenarios(mine), method)
        assert result.objective == pytest.approx(best, rel=2e-4, abs=1e-3)
        assert result.bound >= best - 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_the_deterministic_plan_meets_brute_force_on_the_estimate(seed):
    mine = random_mine(seed, shape=(3, 1, 2), periods=3)
    best = brute_force(mine, mine.blocks.estimated_grades())
    assert solve(deterministic(mine), Exact(gap=0)).objective == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_the_lp_bound_equals_that_of_highs_on_the_extensive_form(seed):
    problem = scenarios(random_mine(seed, shape=(5, 4, 3), periods=3, realisations=3))
    model = pyomo_model(problem)
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    reduced = folded(problem.among(useful_blocks(problem)))
    bound = relax(reduced, 1e-8, lambda value, bound: False)[0].bound
    assert bound == pytest.approx(pyo.value(model.objective), rel=1e-6)


@pytest.mark.parametrize("seed", [0, 6])
def test_direct_and_ph_end_within_one_per_cent_of_their_bound_where_no_mip_holds_the_mine(seed):
    problem = scenarios(random_mine(seed, shape=(12, 12, 6), periods=4, realisations=3))
    assert max(solve(problem, method).gap for method in (Direct(), ProgressiveHedging(8))) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_direct_and_ph_come_within_one_per_cent_of_the_optimum(seed):
    problem = scenarios(random_mine(seed, shape=(4, 3, 3), periods=3, realisations=3))
    exact = solve(problem, Exact(gap=1e-3))
    for method in (Direct(), ProgressiveHedging(8)):
        result = solve(problem, method)
        assert result.objective >= 0.99 * exact.bound
        assert result.bound >= exact.objective * (1 - 1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_evaluation_routes_each_period_as_well_as_a_plain_lp(seed):
    mine = random_mine(seed, shape=(5, 3, 3), periods=3, realisations=3, routing="optimal")
    depth = 2 - mine.blocks.cells[:, 2]
    mine = replace(mine, tonnes=Limit())
    schedule = Schedule(depth + 1)
    grades = mine.blocks.realised_grades()
    expected = [
        sum(
            period_value(mine, t, np.flatnonzero(depth == t), grades, s) / 1.15**t for t in range(3)
        )
        for s in range(3)
    ]
    assert evaluate(schedule, mine).npv == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("method", [Direct(), ProgressiveHedging(3)])
def test_the_schedule_does_not_depend_on_the_number_of_threads(method, monkeypatch):
    problem = scenarios(random_mine(1, shape=(9, 8, 4), periods=3))
    periods = []
    for threads in (1, 3):
        monkeypatch.setattr("pithedge.solvers.solve.thread_count", lambda count=threads: count)
        periods.append(solve(problem, method, seed=5).schedule.period)
    assert (periods[0] == periods[1]).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_minimum_that_cannot_be_met_is_named_with_its_period(method):
    mine = random_mine(0, shape=(4, 2, 2), periods=3, routing="optimal")
    mill = replace(mine.destinations["mill"], tonnes=Limit(min=[0, 9e3, 0]), grades={}, cutoff={})
    mine = replace(mine, destinations={"mill": mill}, tonnes=Limit(max=4e3))
    with pytest.raises(InfeasibleError, match=r"mill.tonnes.min in period 2 .*mine.tonnes.max"):
        solve(scenarios(mine), method)


@pytest.mark.parametrize("method", METHODS)
def test_limits_that_only_parts_of_blocks_could_meet_are_refused(method):
    mine = replace(random_mine(0, routing="optimal"), tonnes=Limit(min=100, max=200))
    with pytest.raises(InfeasibleError, match=r"whole blocks .* mine.tonnes.m.. in period"):
        solve(scenarios(mine), method)


@pytest.mark.parametrize("method", METHODS)
def test_a_mine_that_cannot_pay_is_left_in_the_ground(method):
    mine = random_mine(0)
    mill = replace(mine.destinations["mill"], cost=1e4, tonnes=Limit(max=1e3), grades={})
    mine = replace(mine, destinations={"mill": mill}, tonnes=Limit(max=3e3))
    result = solve(scenarios(mine), method)
    assert (result.objective, result.gap, len(result.schedule.mined)) == (0, 0, 0)


@pytest.mark.parametrize("method", [Direct(), ProgressiveHedging()])
def test_a_time_limit_too_short_for_any_search_still_gives_a_checked_schedule(method):
    mine = replace(random_mine(3, shape=(8, 8, 4), periods=4), routing="optimal")
    result = solve(scenarios(mine), method, time_limit=1e-3)
    assert result.stopped_by == "time_limit"
    assert evaluate(result.schedule, mine).npv_mean == pytest.approx(result.objective)


def test_an_unknown_solver_is_bad_input():
    with pytest.raises(InputError, match="no solver 'nonesuch'"):
        solve(scenarios(random_mine(0)), Exact("nonesuch"))
