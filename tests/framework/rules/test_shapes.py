from dataclasses import replace

import numpy as np
import pytest

from pithedge import (
    CheckError,
    Exact,
    InfeasibleError,
    InputError,
    Limit,
    ProgressiveHedging,
    Schedule,
    Width,
    chance_constrained,
    check,
    deterministic,
    evaluate,
    scenarios,
    solve,
)
from pithedge.checking.geometry import slivers, working_areas
from pithedge.rules.width import square
from pithedge.solvers.search.squares import sliver_mask
from ruled_mines import (
    best,
    mean_npv,
    nears_the_optimum,
    optimum,
    sinks_slowly,
    sliver_tonnes,
    tiny_mine,
    with_mill,
)


@pytest.mark.parametrize("seed", range(3))
def test_the_sinking_rate_matches_brute_force(seed):
    mine = tiny_mine(seed, (2, 1, 4), sinking_rate=1 + seed % 2, discount_rate=0.5)
    mine = replace(with_mill(mine, tonnes=Limit(max=6000)), tonnes=Limit(max=7000))
    cu = mine.blocks.realisations["cu"]
    most = best(mine, cu, lambda p: mean_npv(mine, cu, p) if sinks_slowly(mine, p) else -np.inf)
    assert most < best(mine, cu, lambda p: mean_npv(mine, cu, p))
    assert optimum(scenarios(mine)) == pytest.approx(most)


@pytest.mark.parametrize(
    ("seed", "shape", "working", "bottom", "slivers"),
    [(0, (8, 1, 1), 3, 1, 0), (1, (8, 1, 1), 1, 3, 0), (4, (8, 1, 1), 3, 2, 0.15)],
)
def test_widths_match_brute_force(seed, shape, working, bottom, slivers):
    mine = tiny_mine(seed, shape, 2, width=Width(10 * working, 10 * bottom, slivers))
    cu = mine.blocks.estimate["cu"][None]

    def value(period):
        allowed = slivers * mine.blocks.tonnes[period > 0].sum()
        narrow = sliver_tonnes(mine, period, working, bottom) > allowed
        return -np.inf if narrow else mean_npv(mine, cu, period)

    most = best(mine, cu, value)
    assert most < best(mine, cu, lambda p: mean_npv(mine, cu, p))
    assert optimum(deterministic(mine)) == pytest.approx(most)


@pytest.mark.parametrize(
    "rule", [{"sinking_rate": 2}, {"width": Width(30, slivers=0)}], ids=["sinking", "width"]
)
def test_the_engine_nears_the_optimum_with_each_shape(rule):
    assert nears_the_optimum(deterministic(tiny_mine(1, (9, 1, 4), **rule)), 0.02)


@pytest.mark.parametrize("seed", range(6))
def test_the_check_and_the_search_count_slivers_as_the_definition_does(seed):
    random = np.random.default_rng(seed)
    working, bottom = random.integers(1, 4), random.integers(2, 4)
    width = Width(10 * working, 10 * bottom)
    mine = tiny_mine(seed, (8, 6, 2), 2, width=width)
    period = random.choice(3, (4, 3, 2)).repeat(2, axis=0).repeat(2, axis=1).ravel()
    period[random.choice(len(period), 8)] = 1
    expected, tonnes = sliver_tonnes(mine, period, working, bottom), mine.blocks.tonnes
    assert expected > 0
    sides = (square(side, mine.blocks.size) for side in (width.working, width.bottom))
    assert tonnes[slivers(period, mine, *sides)].sum() == pytest.approx(expected)
    searched = sliver_mask(deterministic(mine).widths, (period - 1) % 3, 2)
    assert tonnes[searched].sum() == pytest.approx(expected)


def test_working_areas_are_the_groups_that_do_not_touch():
    period = np.array([1, 1, 0, 1, 2, 2, 1, 0])
    assert working_areas(period, tiny_mine(0, (8, 1, 1))).tolist() == [3, 1, 0]


def test_the_check_names_the_rule_and_the_period():
    column = tiny_mine(0, (1, 1, 3), 2, sinking_rate=1, tonnes=Limit())
    with pytest.raises(CheckError, match="sinking_rate in period 2"):
        check(Schedule(np.array([2, 2, 1])), column)
    row = tiny_mine(0, (7, 1, 1), 2, width=Width(30, slivers=0), tonnes=Limit())
    check(Schedule(np.array([1, 0, 2, 2, 2, 0, 0])), row)
    with pytest.raises(CheckError, match=r"width: .* period 2"):
        check(Schedule(np.array([1, 0, 2, 2, 0, 0, 0])), row)


def test_a_width_in_blocks_is_refused_with_the_length():
    with pytest.raises(InputError, match="for three blocks write 30, not 3"):
        tiny_mine(0, width=Width(3))


@pytest.mark.parametrize("shape", [(3, 1, 3), (8, 6, 3)])
def test_a_sinking_rate_that_starves_the_mine_is_named(shape):
    mine = tiny_mine(0, shape, 2, sinking_rate=1)
    mine = replace(mine, tonnes=Limit(min=[0.5 * mine.blocks.tonnes.sum(), 0]))
    with pytest.raises(InfeasibleError, match=r"(?s)(?=.*sinking_rate)(?=.*period 1)"):
        solve(deterministic(mine))


@pytest.mark.parametrize("model", ["ph", "chance"])
def test_scenario_plans_keep_the_shapes(model):
    mine = tiny_mine(1, (9, 7, 4), realisations=4, sinking_rate=2, width=Width(30, slivers=0.02))
    mine = with_mill(mine, tonnes=Limit(min=10e3, max=50e3, shortfall_cost=3))
    if model == "ph":
        result = solve(scenarios(mine), ProgressiveHedging(iterations=2))
    else:
        result = solve(chance_constrained(mine, 0.8, guard=False))
    period = result.schedule.period
    assert sinks_slowly(mine, period)
    assert sliver_tonnes(mine, period, 3) <= 0.02 * mine.blocks.tonnes[period > 0].sum()
    assert result.gap < 0.1


@pytest.mark.parametrize("seed", range(2))
def test_mined_out_blocks_are_air_and_barred_ones_hold_up_what_is_under_them(seed):
    mine = tiny_mine(seed, (5, 1, 2))
    x, _, z = mine.blocks.cells.T
    gone, barred = (z == 1) & (x < 2), (z == 1) & (x == 4)
    mine = replace(mine, mined_out=gone, available=~barred)
    result = solve(deterministic(mine), Exact(gap=1e-7))
    assert not result.schedule.period[gone | (x == 4) | ((x == 3) & (z == 0))].any()

    left = np.flatnonzero(~gone & (x < 4) & ~((x == 3) & (z == 0)))
    blocks = mine.blocks
    rest = replace(
        blocks,
        centroids=blocks.centroids[left],
        tonnes=blocks.tonnes[left],
        estimate={"cu": blocks.estimate["cu"][left]},
        realisations={},
        rock=blocks.rock[left],
    )
    alone = replace(mine, blocks=rest, mined_out=None, available=None)
    cu = rest.estimate["cu"][None]
    assert result.objective == pytest.approx(best(alone, cu, lambda p: mean_npv(alone, cu, p)))
    with pytest.raises(CheckError, match="is mined out"):
        evaluate(Schedule(1 * gone), mine)
