"""The closing of the mine, against enumeration of every schedule."""

from dataclasses import replace

import numpy as np
import pytest

from pithedge import (
    CheckError,
    Direct,
    Exact,
    ExposedOre,
    Ideal,
    Limit,
    Phases,
    ProgressiveHedging,
    Schedule,
    Stockpile,
    chance_constrained,
    check,
    deterministic,
    evaluate,
    risk_discounted,
    scenarios,
    solve,
)
from ruled_mines import best, mean_npv, tiny_mine, with_mill
from small_mines import brute_force, random_mine

EXACT = Exact(gap=0)


@pytest.fixture(autouse=True)
def brief_search(monkeypatch):
    monkeypatch.setattr("pithedge.solvers.search.search.THOROUGH", 100)


def paid(mine, cost, periods):
    return (np.full(mine.periods, cost) * mine.discount)[:periods].sum()


@pytest.mark.parametrize(
    ("seed", "overhead", "method"),
    [
        *((0, 0, EXACT), (1, 9000, EXACT), (4, 1e6, EXACT)),
        *((2, 3000, Direct()), (5, 800, ProgressiveHedging(iterations=3))),
    ],
)
def test_every_method_finds_the_best_life_and_bounds_them_all(seed, overhead, method):
    short = random_mine(seed, (2, 1, 2), periods=3)
    short = with_mill(short, tonnes=Limit(600, 900, shortfall_cost=20))
    mine = replace(short, overhead=overhead, fixed_cost=100)
    grades = mine.blocks.realisations
    lives = [
        brute_force(replace(short, periods=n), grades) - paid(mine, overhead, n) for n in (1, 2, 3)
    ]
    most = max(0, *lives) - paid(mine, 100, 3)
    result = solve(scenarios(mine), method)
    assert result.objective == pytest.approx(most)
    assert result.bound >= most - 1e-6 * abs(most)
    assert result.schedule.life == np.argmax([0, *lives]) == result.schedule.period.max()
    assert evaluate(Schedule(result.schedule.period), mine).npv_mean == pytest.approx(most)


def test_a_stockpile_keeps_the_mine_open_only_while_it_pays():
    pile = Stockpile("mill", 5000, 0.5, {"cu": 0.45})
    short = tiny_mine(1, (3, 1, 1), periods=4, realisations=1, pile=pile, tonnes=Limit(max=4000))
    short = with_mill(short, tonnes=Limit(max=700))
    cu = short.blocks.realisations["cu"]
    short = replace(short, blocks=replace(short.blocks, estimate={"cu": cu[0]}), cost=0.1)
    mine = replace(short, overhead=[0, 0, 0, 20e3], tonnes=Limit(max=[4000, 0, 0, 0]))
    result = solve(scenarios(mine), Exact(gap=0))
    three = replace(short, periods=3)
    most = best(three, cu, lambda p: mean_npv(three, cu, p) if p.max() < 2 else -np.inf)
    assert result.objective == pytest.approx(most)
    assert (result.schedule.period.max(), result.schedule.life) == (1, 3)
    small = with_mill(mine, tonnes=Limit(max=400))
    for given, life in ((None, 3), (2, 2), (4, 4)):
        judged = evaluate(Schedule(np.ones(3, dtype=int), life=given), small).dataset
        assert judged["life"] == life == np.count_nonzero(judged["tonnes"].sel(destination="mill"))


def test_with_no_time_to_rank_the_lives_the_longest_is_solved_first(monkeypatch):
    monkeypatch.setattr("pithedge.solvers.life.RANKING_SHARE", 0)
    monkeypatch.setattr("pithedge.solvers.life.LEAST_SHARE", 1)  # and none for a second
    mine = tiny_mine(2, overhead=100)
    hurried, most = (
        solve(scenarios(mine), EXACT, time_limit=600),
        solve(scenarios(tiny_mine(2)), EXACT),
    )
    assert hurried.objective == pytest.approx(most.objective - paid(mine, 100, 3))


def models(mine):
    sure = replace(mine, blocks=replace(mine.blocks, ore_probability=np.full(8, 0.8)))
    yield deterministic(replace(mine, rules=[Phases(given=np.ones(8, dtype=int))]))
    yield deterministic(replace(mine, exposed_ore=ExposedOre("cu", 1.0), sinking_rate=1))
    yield scenarios(mine, cvar_weight=0.5, cvar_tail=0.5)
    yield risk_discounted(sure, 0.1, Ideal(1e5, 5), (1, 0.1))
    least = with_mill(mine, tonnes=Limit(1800, 4000))
    yield chance_constrained(least, 0.6, form="scenarios", guard=False)


def test_every_model_closes_early_and_loses_nothing_to_spare_periods():
    mine = tiny_mine(2, periods=3, realisations=4, overhead=4000, tonnes=Limit(max=5000))
    mine = with_mill(mine, tonnes=Limit(max=4000))
    for spare, tight in zip(models(replace(mine, periods=4)), models(mine), strict=True):
        result = solve(spare, EXACT)
        assert 0 < result.schedule.life <= 3
        assert result.objective == pytest.approx(solve(tight, EXACT).objective)


def test_a_hard_minimum_holds_until_the_mine_closes_and_no_longer():
    mine = tiny_mine(0, (4, 1, 1), tonnes=Limit(min=500), overhead=0)
    check(Schedule(np.array([1, 2, 0, 0])), mine)
    for schedule, other, fault in (
        (Schedule(np.array([1, 3, 0, 0])), mine, "in period 2"),
        (Schedule(np.array([1, 2, 0, 0])), replace(mine, overhead=None), "in period 3"),
        (Schedule(np.array([1, 2, 0, 0]), life=1), mine, "closes after period 1"),
    ):
        with pytest.raises(CheckError, match=fault):
            check(schedule, other)
