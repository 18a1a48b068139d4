from dataclasses import replace

import numpy as np
import pytest

from pithedge import (
    Limit,
    Product,
    ProgressiveHedging,
    Schedule,
    Stockpile,
    deterministic,
    evaluate,
    scenarios,
    solve,
    with_stockpile_grades,
)
from ruled_mines import best, mean_npv, nears_the_optimum, optimum, tiny_mine, with_mill

PILE = Stockpile("mill", capacity=1500, rehandling_cost=1.0, grade={"cu": 0.5})


def without_pile(mine):
    return replace(mine, destinations=mine.plants)


@pytest.mark.parametrize("seed", range(2))
def test_the_linear_model_matches_brute_force(seed):
    mine = tiny_mine(seed, (3, 1, 2), pile=PILE, discount_rate=0.2)
    mine = with_mill(replace(mine, tonnes=Limit(max=4500)), tonnes=Limit(max=1100))
    cu, plain = mine.blocks.realisations["cu"], without_pile(mine)
    most = best(mine, cu, lambda period: mean_npv(mine, cu, period))
    assert most > best(plain, cu, lambda period: mean_npv(plain, cu, period))
    assert optimum(scenarios(mine)) == pytest.approx(most)


def test_the_engine_nears_the_optimum_with_a_stockpile():
    mine = with_mill(
        tiny_mine(0, (12, 1, 3), pile=replace(PILE, capacity=6000)), tonnes=Limit(max=6000)
    )
    assert nears_the_optimum(scenarios(mine), 0.01)


def test_true_mixing_by_hand():
    mine = tiny_mine(0, (3, 1, 1), pile=replace(PILE, capacity=5000), tonnes=Limit(), cost=0)
    grades = {"cu": np.array([3.0, 1.0, 0.6])}
    blocks = replace(mine.blocks, tonnes=np.full(3, 1000.0), estimate=grades, realisations={})
    mine = with_mill(replace(mine, blocks=blocks), tonnes=Limit(max=1000))
    judged = evaluate(Schedule(np.ones(3, dtype=int)), mine).dataset.isel(realisation=0)
    fed = judged["grade"].sel(destination="mill", element="cu")
    assert fed.to_numpy() == pytest.approx([3, 0.8, 0.8])
    assert judged["held"].to_numpy().ravel() == pytest.approx([2000, 1000, 0], abs=1e-3)
    assert judged["cash"].to_numpy() == pytest.approx(1000 * (54 * fed.to_numpy() - [12, 13, 13]))


def test_a_stockpile_is_run_without_sight_of_later_grades():
    mine = tiny_mine(0, (6, 4, 1), pile=replace(PILE, capacity=9000))
    mine = with_mill(mine, tonnes=Limit(max=[2000, 2000, 9000]))
    period, cu = np.arange(24) % 3 + 1, mine.blocks.realisations["cu"][0]
    futures = np.array([np.where(period == 3, factor * cu, cu) for factor in (0, 1, 10)])
    mine = replace(mine, blocks=replace(mine.blocks, realisations={"cu": futures}))
    judged = evaluate(Schedule(period), mine).dataset
    assert judged["held"][:, :2].max() > 0
    for name in ("cash", "held", "reclaimed"):
        early = judged[name][:, :2].to_numpy()
        assert early == pytest.approx(np.broadcast_to(early[0], early.shape))
    assert judged["reclaimed"][0, 2] > judged["reclaimed"][2, 2]


@pytest.mark.parametrize(("seed", "routing"), [(0, "cutoff"), (1, "optimal"), (2, "optimal")])
def test_a_stockpile_never_lowers_the_value_under_true_mixing(seed, routing):
    pile = Stockpile("mill", [None, 8000][seed % 2], rehandling_cost=[0.5, 6.0][seed // 2])
    mine = tiny_mine(seed, (12, 1, 3), 3, pile=pile, routing=routing)
    mine = replace(mine, blocks=replace(mine.blocks, realisations={}))
    mine = with_mill(
        mine, tonnes=Limit(max=4000), cutoff={"cu": 0.7} if routing == "cutoff" else {}
    )
    mine = with_stockpile_grades(mine)
    plain, stocking = (
        evaluate(solve(deterministic(own)).schedule, own) for own in (without_pile(mine), mine)
    )
    assert stocking.npv_mean >= plain.npv_mean * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_hard_minimum_does_not_fill_a_stockpile_with_waste(seed):
    mine = tiny_mine(seed, (30, 1, 1), 3, pile=Stockpile("mill", rehandling_cost=0.5))
    cu = np.where(np.arange(30) % 2, 0.0, mine.blocks.estimate["cu"] + 0.4)
    blocks = replace(mine.blocks, estimate={"cu": cu}, realisations={})
    mine = replace(mine, blocks=blocks, tonnes=Limit())
    at_once = Schedule(np.ones(30, dtype=int))
    free, held = (
        evaluate(at_once, with_mill(mine, tonnes=Limit(min=least, max=4000))).npv_mean
        for least in (None, 4000)
    )
    assert held == pytest.approx(
        free, rel=0.02
    )  # there is ore enough, so the minimum costs nothing


def test_a_recovery_that_no_rock_has_changes_nothing():
    mine = tiny_mine(0, (8, 1, 2), 3, pile=Stockpile("mill", rehandling_cost=0.5))
    results = []
    for unused in (0.55, 1.0):
        product = Product(6000, recovery=unused, recovery_by_rock={"oxide": 0.5, "fresh": 0.6})
        own = with_mill(mine, products={"cu": product}, tonnes=Limit(max=2500))
        results.append(solve(deterministic(with_stockpile_grades(own))))
    assert results[0].schedule.reclaimed.sum() > 0
    assert results[0].objective == pytest.approx(results[1].objective)


def test_hedging_uses_a_stockpile():
    mine = tiny_mine(0, (6, 2, 3), 3, realisations=3, pile=Stockpile("mill", rehandling_cost=0.5))
    mine = replace(mine, tonnes=Limit(max=[18e3, 18e3, 3e3]))
    mine = with_stockpile_grades(with_mill(mine, tonnes=Limit(max=[4000, 4000, 12000])))
    result = solve(scenarios(mine), ProgressiveHedging(iterations=3))
    assert result.schedule.reclaimed.any()
    assert result.objective > solve(scenarios(without_pile(mine))).objective
    assert result.gap < 0.03
