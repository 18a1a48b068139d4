from dataclasses import replace

import numpy as np
import pytest

from pithedge import (
    CheckError,
    Exact,
    ExposedOre,
    Greedy,
    InfeasibleError,
    Limit,
    PeriodByPeriod,
    Product,
    ProgressiveHedging,
    TwoStage,
    capacitated_pit,
    deterministic,
    evaluate,
    scenarios,
    solve,
    ultimate_pit,
)
from ruled_mines import (
    best,
    exposing_npv,
    mean_npv,
    nears_the_optimum,
    optimum,
    tiny_mine,
    with_mill,
)

RULE = ExposedOre("cu", metal=5, cutoff=0.3)


@pytest.mark.parametrize("seed", [2, 3, 11])
def test_exposed_ore_matches_brute_force(seed):
    mine = tiny_mine(seed, exposed_ore=RULE)
    cu = mine.blocks.estimate["cu"]
    most = best(mine, cu[None], lambda period: exposing_npv(mine, cu, period))
    assert most < best(mine, cu[None], lambda period: mean_npv(mine, cu[None], period))
    assert optimum(deterministic(mine)) == pytest.approx(most)


def test_the_engine_nears_the_optimum_with_exposed_ore():
    mine = tiny_mine(2, (12, 1, 3), exposed_ore=replace(RULE, metal=30))
    assert nears_the_optimum(deterministic(mine), 0.01)


@pytest.mark.parametrize("published", [PeriodByPeriod(), TwoStage(), Greedy(), Greedy("cone")])
def test_the_published_methods_meet_the_rule_and_stay_below_the_optimum(published):
    mine = tiny_mine(2, (8, 1, 3), exposed_ore=replace(RULE, metal=8))
    most, cu = optimum(deterministic(mine)), mine.blocks.estimate["cu"]
    result = solve(deterministic(mine), published)
    assert result.objective <= exposing_npv(mine, cu, result.schedule.period) + 1e-3
    least = 0.99 if isinstance(published, TwoStage) else 0.6
    assert least * most <= result.objective <= 1.0001 * most <= 1.0001 * result.bound


@pytest.mark.parametrize("method", [None, ProgressiveHedging(iterations=2)], ids=["direct", "ph"])
def test_a_scenario_plan_exposes_the_expected_metal(method):
    mine = tiny_mine(0, (10, 6, 3), realisations=3, exposed_ore=replace(RULE, metal=[180, 120]))
    schedule, cu = solve(scenarios(mine), method).schedule, mine.blocks.realisations["cu"]
    period, (block, predecessor) = schedule.period, mine.precedence.arcs()
    ready = ~np.isin(np.arange(len(period)), block[period[block] == period[predecessor]])
    metal = (mine.blocks.tonnes * cu / 100 * (cu >= 0.3))[:, None] * (
        ready & (period == [[2], [3]])
    )
    milled = (metal * (schedule.shares[:, None, :, 0] > 0.999999)).sum(axis=2).mean(axis=0)
    assert (milled >= [180, 120]).all()
    assert np.bincount(period, schedule.exposed)[2:] == pytest.approx(milled)
    judged = evaluate(schedule, mine).dataset["exposed"]
    assert judged[:, :2].to_numpy() == pytest.approx(metal.sum(axis=2))


def test_the_check_refuses_too_little_exposed_ore():
    mine = tiny_mine(0)
    plain = solve(deterministic(mine)).schedule
    with pytest.raises(CheckError, match=r"exposed_ore\.metal in period 1"):
        deterministic(replace(mine, exposed_ore=replace(RULE, metal=50))).check(plain)


@pytest.mark.parametrize("shape", [(4, 1, 2), (8, 6, 3)])
def test_too_much_exposed_ore_is_refused_with_its_period(shape):
    mine = tiny_mine(0, shape, exposed_ore=replace(RULE, metal=[1, 1e4]))
    with pytest.raises(InfeasibleError, match=r"exposed_ore.* period 2"):
        solve(deterministic(mine))


def test_an_equivalent_grade_is_by_price_and_recovery():
    mine = tiny_mine(0)
    grades = {"cu": np.full(8, 0.2), "au": np.full(8, 0.5)}
    blocks = replace(mine.blocks, estimate=grades, units={"cu": "%", "au": "g/t"}, realisations={})
    products = {"cu": Product(6000, recovery=0.9), "au": Product(54, "g", 0.5)}
    mine = with_mill(replace(mine, blocks=blocks), products=products)
    # One g/t of gold earns 27 a tonne, and one per cent of copper 54.
    for equivalent, grade in ((False, 0), (True, 0.45), ({"au": 0.8}, 0.6)):
        rule = replace(RULE, equivalent=equivalent)
        metal = rule.countable_metal(mine, blocks.estimated_grades())
        assert metal[0] == pytest.approx(blocks.tonnes * grade / 100)


@pytest.mark.parametrize("seed", range(6))
def test_capacitated_pits_and_schedules_lie_within_the_ultimate_pit(seed):
    mine = with_mill(tiny_mine(seed, (7, 1, 3)), cost=30)
    pit = ultimate_pit(mine)
    assert 0 < pit.blocks.sum() < len(pit.blocks)
    assert not (capacitated_pit(mine, 0.6 * pit.tonnes).blocks & ~pit.blocks).any()
    # Under a minimum, even an idle one, presolve keeps the blocks outside the pit.
    unpruned = replace(mine, tonnes=replace(mine.tonnes, min=0.0))
    assert not solve(deterministic(unpruned), Exact(gap=0)).schedule.period[~pit.blocks].any()


def test_a_minimum_breaks_the_nesting():
    mine = with_mill(tiny_mine(0, (7, 1, 3), 1), cost=30)
    pit = ultimate_pit(mine)
    pressed = replace(mine, tonnes=Limit(min=pit.tonnes + 1))
    assert solve(deterministic(pressed), Exact()).schedule.period[~pit.blocks].any()
