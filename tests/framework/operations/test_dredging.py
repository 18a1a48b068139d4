import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from pithedge import InputError
from pithedge.operations.dredging import (
    Deposit,
    Dozing,
    Dredge,
    Enumeration,
    Search,
    StoppedError,
    TwoStage,
)
from pithedge.operations.dredging.bound import ceiling, upper_bound
from pithedge.operations.dredging.check import path_faults
from pithedge.operations.dredging.enumeration import chains
from pithedge.operations.dredging.network import feed_of, network
from pithedge.operations.dredging.search import anneal_population
from pithedge.operations.dredging.stages import passes

DREDGE = Dredge(rate=1000, cost=8, revenue=1, discount_rate=0.2)


def sand(seed, columns=4, rows=4, absent=()):
    random = np.random.default_rng(seed)
    cells = [(c, r) for r in range(rows) for c in range(columns) if (c, r) not in absent]
    column, row = np.transpose(cells)
    tonnes, grade = random.uniform(20, 400, len(cells)), random.uniform(2, 14, len(cells))
    return Deposit(10.0 * column, -20.0 * row, tonnes, grade, (10, 20), 0.6 * tonnes, 1.4 * grade)


def integrated(tonnes, margins, dredge):
    times = np.append(0, np.cumsum(tonnes)) / dredge.rate
    return sum(
        margin * dredge.rate * quad(lambda t: (1 + dredge.discount_rate) ** -t, start, finish)[0]
        for margin, start, finish in zip(margins, times, times[1:], strict=False)
    )


def every_path(deposit, path=(0,)):
    if deposit.y[path[-1]] == deposit.y.min():
        yield list(path)
    steps = abs(deposit.x - deposit.x[path[-1]]) / 10 + abs(deposit.y - deposit.y[path[-1]]) / 20
    for block in set(np.flatnonzero(steps == 1)) - set(path):
        yield from every_path(deposit, (*path, block))


@pytest.mark.parametrize("seed", range(4))
def test_enumeration_equals_brute_force_with_numerical_integration(seed):
    deposit = sand(seed, 3, 3)
    best = max(
        integrated(deposit.tonnes[path], deposit.grade[path] - 8, DREDGE)
        for path in every_path(deposit)
    )
    assert Enumeration().plan(deposit, DREDGE).present_value == pytest.approx(best)
    assert Search().plan(deposit, DREDGE).gap == pytest.approx(0)


def test_a_square_of_25_has_8512_chains_between_opposite_corners():
    net = network(sand(0, 5, 5), replace(DREDGE, end=(40, -80)))
    assert chains(net, "").chains == 8512  # OEIS A007764


@pytest.mark.parametrize("seed", range(12))
def test_annealing_equals_enumeration_and_the_bounds_lie_above(seed):
    deposit = sand(seed, 5, 5, absent=[(2, 2)] * (seed % 2))
    dredge = replace(
        DREDGE,
        discount_rate=(0.2, 0, 1.5)[seed % 3],
        end=("south", "anywhere", "east", (20, -80))[seed % 4],
        dozing=Dozing(1, 20) if seed >= 9 else None,
    )
    net, best = network(deposit, dredge), Enumeration().plan(deposit, dredge).present_value
    found = anneal_population(net, Search(effort=0.15), lambda *_: None)
    assert feed_of(net, found)[2] == pytest.approx(best)
    bound = upper_bound(deposit, dredge, net, effort=0.01)
    assert best - 1e-6 <= bound <= ceiling(deposit, dredge) + 1e-6


def test_the_search_repeats_itself_and_beats_the_two_stages():
    deposit = sand(1, 12, 12)
    one, two = (Search(effort=0.02, seed=3).plan(deposit, DREDGE) for _ in "12")
    assert list(one.blocks) == list(two.blocks)
    assert one.bound > one.present_value > TwoStage((40, 80)).plan(deposit, DREDGE).present_value


@pytest.mark.parametrize("seed", range(3))
def test_without_discounting_branch_and_bound_only_saves_work(seed):
    deposit, dredge = sand(seed), replace(DREDGE, discount_rate=0)
    method = TwoStage((40, 80), second_pass=False)
    pruned, full = (replace(method, branch_and_bound=on) for on in (True, False))
    assert pruned.plan(deposit, dredge).present_value == pytest.approx(
        Enumeration().plan(deposit, dredge).present_value
    )
    assert passes(pruned, deposit, dredge)[0].steps < passes(full, deposit, dredge)[0].steps


def test_looking_ahead_avoids_a_loss_beyond_the_border():
    grade = np.array([9, 7.5, 9, 7.5, 0, 9, 9, 9])
    deposit = replace(sand(0, 2, 4), tonnes=np.full(8, 400.0), grade=grade)
    blind, seeing = (
        TwoStage((20, 40), look_ahead=on).plan(deposit, DREDGE).blocks for on in (False, True)
    )
    assert 4 in blind and 4 not in seeing


def test_dozers_take_only_what_lies_within_the_push():
    # The upper level pays and the whole block does not, so the dredge keeps to the western column.
    deposit = replace(
        sand(0, 4, 2),
        tonnes=np.full(8, 100.0),
        grade=np.tile([10.0, 3, 3, 3], 2),
        upper_tonnes=np.full(8, 20.0),
        upper_grade=np.full(8, 15.0),
    )
    dredge = replace(DREDGE, discount_rate=0, dozing=Dozing(cost=2, push=20))
    plan = Enumeration().plan(deposit, dredge)
    assert sorted(plan.feed.block[plan.feed.dozed]) == [1, 2, 5, 6]
    assert plan.present_value == pytest.approx(2 * 200 + 4 * 20 * 5)


def test_years_and_realisations_agree_with_numerical_integration():
    deposit = sand(2)
    plan = Enumeration().plan(deposit, DREDGE)
    years, tonnes = plan.by_year(), deposit.tonnes[plan.blocks]
    assert len(years) == math.ceil(tonnes.sum() / 1000) and years.tonnes[0] == pytest.approx(1000)
    assert years.present_value.iloc[-1] == pytest.approx(plan.present_value)
    other = sand(3).grade
    assert plan.judge(other[None]).present_value[0] == pytest.approx(
        integrated(tonnes, other[plan.blocks] - 8, DREDGE)
    )


@pytest.mark.parametrize("method", [Search(0.02), Enumeration(), TwoStage((20, 40))])
def test_a_cut_deposit_keeps_the_path_up_to_the_cut(method):
    with pytest.raises(StoppedError, match=r"as far as \(\d+, -20\), 2 blocks short") as stopped:
        method.plan(sand(0, absent=[(column, 2) for column in range(4)]), DREDGE)
    assert stopped.value.plan.feed.y.iloc[-1] == -20


def test_the_check_sees_a_jump_a_repeat_and_an_early_stop():
    deposit = sand(0)
    feed = Enumeration().plan(deposit, DREDGE).feed
    for damaged, fault in (
        (feed.drop(index=1), "shares no side"),
        (feed.iloc[[0, 1, 0]], "mined twice"),
        (feed[:2], "not at the end"),
        (feed.assign(present_value=0.0), "is worth"),
    ):
        assert fault in " ".join(path_faults(deposit, DREDGE, damaged))


def test_blocks_off_the_grid_are_refused():
    with pytest.raises(InputError, match="off the grid"):
        replace(sand(0), block_size=(7, 20))


def test_looking_a_subarea_ahead_gives_the_best_path_that_crosses_two_in_turn():
    gains = []
    for seed in range(6):
        deposit = sand(seed, columns=3, rows=4)
        net, southern = network(deposit, DREDGE), deposit.y < -30
        in_turn = (np.array(p) for p in every_path(deposit))
        best = max(feed_of(net, p)[2] for p in in_turn if (np.diff(1 * southern[p]) >= 0).all())
        near, far = (
            TwoStage((30, 40), look_ahead=reach, branch_and_bound=False).plan(deposit, DREDGE)
            for reach in (True, "subarea")
        )
        assert far.present_value == pytest.approx(best)
        gains.append(far.present_value - near.present_value)
    assert max(gains) > 1
