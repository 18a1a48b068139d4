from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from pithedge import InputError
from pithedge.operations.moves import (
    Heuristic,
    Machine,
    Mill,
    Profits,
    Search,
    Site,
    Stockpile,
    StoppedError,
)
from pithedge.operations.moves.blend import best_flows, can_blend, set_face, system_of, workspace
from pithedge.operations.moves.check import plan_faults
from pithedge.operations.moves.choice import cheapest_moves


def site(seed, machines=2, side=4, weeks=8.0, spread=0.07):
    random = np.random.default_rng(seed)
    cells = np.array([(r, c) for c in range(side * machines) for r in range(side)])
    low, high = random.uniform(0, 80, 2) * (random.random(2) < 0.7)
    return Site(
        cells,
        random.uniform(20, 70, len(cells)),
        random.uniform(0.96 - spread, 0.96 + spread, len(cells)),
        np.array([f"m{column // side}" for column in cells[:, 1]]),
        {f"m{k}": Machine((8, 28), (0, side * k), 1 + 9 * (k == 0)) for k in range(machines)},
        Mill((15 * machines, 21 * machines), (0.93, 0.98)),
        weeks,
        Stockpile((0.90, 0.93), 80, low),
        Stockpile((0.98, 1.01), 80, high),
        factor=random.uniform(1, 3, len(cells)),
        new_face_cost=5.0,
        remnant=0.5,
    )


def highs_flows(site, blocks):
    """Eqs. 30–39 on HiGHS, with 1 ÷ the interval's length as a variable. None if infeasible."""
    count, piles = len(blocks), list(site.piles.values())
    grades = np.append(site.grade[blocks], [pile.opening_grade for pile in piles])
    mill, low, high, draw, pace = np.split(np.eye(3 * count + 3), np.cumsum([count] * 3 + [2]))
    feed, mined, best = np.vstack([mill, draw]), mill + low + high, None
    rows = [(feed.sum(0), site.mill.rate[1]), (-feed.sum(0), -site.mill.rate[0])]
    rows += [((grades - 0.98) @ feed, 0), ((0.93 - grades) @ feed, 0)]
    for rate, machine, block in zip(mined, site.machines.values(), blocks, strict=True):
        rows += [(rate, machine.rate[1]), (-rate, -machine.rate[0])]
        rows.append((rate - site.tonnes[block] * pace[0], 0))
    for pile, sent, drawn in zip(piles, (low, high), draw, strict=True):
        refused = (grades[:count] < pile.accepts[0]) | (grades[:count] > pile.accepts[1])
        rows += [(refused @ sent, 0), (drawn - pile.tonnes * pace[0], 0)]
        rows.append((sent.sum(0) - drawn - (pile.capacity - pile.tonnes) * pace[0], 0))
    gain = mill.sum(0) + 0.1 * low.sum(0) + 0.01 * high.sum(0)
    for rate, block in zip(mined, blocks, strict=True):
        first = [rate - site.tonnes[block] * pace[0]]
        found = linprog(-gain, *zip(*rows, strict=True), first, [0])
        if found.success:
            best = max(best or 0, -found.fun)
    return best


@pytest.mark.parametrize("machines", [1, 2, 3])
def test_an_intervals_flows_equal_those_of_highs(machines):
    outcomes = set()
    for seed in range(40):
        here = site(seed, machines, spread=0.12)
        system, work, faces = system_of(here), workspace(machines), np.empty((machines, 6))
        for machine, block in enumerate(system.start):
            set_face(system, system.tonnes, block, faces, machine)
        expected = highs_flows(here, system.start)
        outcomes.add(feasible := can_blend(system, faces, system.stock, work))
        assert feasible == (expected is not None)
        if feasible:
            gains = np.array([[1, 0.1, 0.01] * machines + [0, 0]])
            flows = best_flows(system, faces, system.stock, gains, work)
            assert flows[0] @ gains[0] == pytest.approx(expected)
    assert outcomes == {True, False}


@pytest.mark.parametrize("seed", range(6))
def test_the_move_chosen_is_the_cheapest_of_all_combinations(seed):
    here = replace(site(seed, 3, side=3), mill=Mill((75, 80), (0.92, 0.925)), new_face_cost=0.0)
    system, work, faces = system_of(here), workspace(3), np.empty((3, 6))

    def cost(blocks):
        distance = abs(here.cells[blocks] - here.cells[system.start]).sum(axis=1)
        return distance * here.factor[blocks] @ [10, 1, 1]

    costs = []
    for blocks in product(*np.arange(27).reshape(3, 9)):
        for machine, block in enumerate(blocks):
            set_face(system, system.tonnes, block, faces, machine)
        if can_blend(system, faces, system.stock, work):
            costs.append(cost(list(blocks)))
    chosen = cheapest_moves(
        system, system.tonnes, system.start, system.stock, np.zeros(27), 3, work
    )
    assert [cost(blocks) for blocks in chosen] == pytest.approx(sorted(costs)[:3])


@pytest.mark.parametrize(("seed", "machines"), [(0, 1), (1, 2), (2, 2), (3, 3), (4, 5)])
def test_the_search_lies_between_its_bound_and_the_heuristic(seed, machines):
    here = site(seed, machines, spread=0.05)
    myopic, planned = Heuristic().plan(here), Search(effort=0.1).plan(here)
    assert planned.weeks == pytest.approx(8) and myopic.weeks == pytest.approx(8)
    assert planned.bound <= planned.cost <= myopic.cost
    assert planned.mill_efficiency >= myopic.mill_efficiency - 1e-8
    assert (planned.closing_stocks >= myopic.closing_stocks - 1e-4).all()


def test_the_search_ends_with_the_stocks_that_it_is_asked_for():
    here = site(1, spread=0.05)
    free, held = (Search(0.9, 0.15, closing_stocks=ends).plan(here) for ends in ((0, 0), (80, 80)))
    assert held.intervals[["low_stock", "high_stock"]].iloc[-1].tolist() == pytest.approx([80, 80])
    assert free.closing_stocks.sum() < 100 and free.bound < held.bound <= held.cost
    with pytest.raises(InputError, match="is to close with 81"):
        Search(closing_stocks=(81, 0)).plan(here)


@pytest.mark.parametrize("seed", range(4))
def test_the_profit_is_equation_1_and_lies_between_the_heuristics_and_its_bound(seed):
    profits = Profits({"m0": 0.5, "m1": 0.3}, {"m0": 0.1, "m1": 0.2}, reclaimed=0.45)
    here = replace(site(seed, spread=0.05), profits=profits)
    myopic, plan = Heuristic().plan(here), Search(effort=0.1).plan(here)
    total = 0.45 * (plan.intervals.from_low.sum() + plan.intervals.from_high.sum())
    for row in plan.work.itertuples():
        alpha, gamma = (0.5, 0.1) if row.machine == "m0" else (0.3, 0.2)
        total += alpha * row.to_mill - gamma * (row.to_low + row.to_high) - row.cost
    assert plan.profit == pytest.approx(total)
    assert myopic.profit < plan.profit <= plan.profit_bound < 0.5 * 42 * 8


@pytest.mark.parametrize(("profit", "milled", "cost"), [(0.05, 10, 0), (1.0, 20, 1)])
def test_the_mill_is_filled_only_if_that_pays_for_the_move(profit, milled, cost):
    here = corridor([1, 1, 1], weeks=2)
    here = replace(
        here, mill=Mill((5, 10), (1, 2)), profits=Profits({"shovel": profit}, {"shovel": 0})
    )
    plan = Search(effort=0.5).plan(here)
    assert (plan.intervals.milled.sum(), plan.cost) == pytest.approx((milled, cost))


def corridor(grades, weeks):
    cells = np.array([(0, column) for column in range(len(grades))])
    machines, mill = {"shovel": Machine((5, 10), (0, 2))}, Mill((10, 10), (1, 2))
    tonnes, area = np.full(len(cells), 10.0), np.full(len(cells), "shovel")
    return Site(cells, tonnes, np.array(grades, dtype=float), area, machines, mill, weeks)


def test_the_search_sees_a_dead_end_that_the_heuristic_enters():
    here = corridor([5, 1, 1, 1, 1, 1], weeks=4)
    assert Heuristic().plan(here).cost == 1 + 2 + 1
    assert list(Search(effort=0.05).plan(here).work.column) == [2, 3, 4, 5]


@pytest.mark.parametrize("method", [Heuristic(), Search(effort=0.05)])
@pytest.mark.parametrize(("grades", "weeks"), [([5, 1, 1, 5], 2), ([5, 5, 5], 0), ([1, 1, 1], 3)])
def test_a_dead_end_says_when_and_keeps_the_plan(method, grades, weeks):
    with pytest.raises(StoppedError, match=f"at week {weeks}.00 of 4.* shovel is at row 0") as stop:
        method.plan(corridor(grades, weeks=4))
    assert stop.value.plan.statistics()["Blending intervals"] == weeks


def test_judging_follows_ore_through_the_stockpiles():
    plan = Heuristic().plan(here := site(1))
    assert plan.intervals.from_low.sum() + plan.intervals.from_high.sum() > 0
    assert plan.feed_grades(here.grade[None])[0] == pytest.approx(plan.intervals.grade)
    assert list(plan.judge(np.array([here.grade, here.grade + 1])).in_window) == pytest.approx(
        [1, 0]
    )


def test_the_check_sees_each_kind_of_fault():
    plan = Heuristic().plan(here := site(1))
    for damaged, fault in (
        (replace(here, grade=here.grade + 0.1), "the mill's grade"),
        (replace(here, mill=Mill((50, 60), (0.93, 0.98))), "the mill's rate"),
        (replace(here, tonnes=here.tonnes / 2), "the tonnage from"),
        (replace(here, tonnes=here.tonnes * 2), "before any machine has mined out"),
        (replace(here, low=None, high=None), "stock"),
        (replace(here, new_face_cost=9.0), "the cost of moving"),
        (replace(here, weeks=7.0), "the closing week"),
    ):
        assert fault in " ".join(plan_faults(damaged, plan.intervals, plan.work))


def test_a_start_outside_the_machines_area_is_refused():
    with pytest.raises(InputError, match="m0 starts at row 0, column 5"):
        replace(site(0), machines={"m0": Machine((1, 2), (0, 5))})
