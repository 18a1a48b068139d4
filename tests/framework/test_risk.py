"""The models of risk against enumeration, on mines of six blocks."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from pithedge import (
    Blocks,
    CheckError,
    Destination,
    Direct,
    Exact,
    InfeasibleError,
    Limit,
    Mine,
    Product,
    ProgressiveHedging,
    Schedule,
    certainty_frontier,
    chance_constrained,
    check,
    cvar_frontier,
    deterministic,
    evaluate,
    ideal_point,
    optimality_gap,
    risk_discounted,
    scenarios,
    solve,
    value_of_perfect_information,
    value_of_stochastic_solution,
    with_limit,
)
from pithedge.mine.scenarios import Scenarios
from pithedge.models.reduction import representatives
from small_mines import outcomes, period_value, random_mine

METHODS = (Exact(gap=0), Direct(), ProgressiveHedging(6))
SHAPE = 3, 1, 2


def meets(problem, best, methods=METHODS):
    for method in methods:
        result = solve(problem, method)
        assert result.objective == pytest.approx(best, rel=3e-4, abs=1e-6)
        assert result.bound >= best - 1e-6 * abs(best)


def with_mill(mine, **changes):
    return replace(mine, destinations={"mill": replace(mine.destinations["mill"], **changes)})


@pytest.mark.parametrize(("seed", "weight"), [(0, 1.0), (1, 0.5), (3, 0.8), (4, 0.3)])
def test_mean_and_cvar_with_unequal_probabilities(seed, weight):
    mine, shares = random_mine(seed, SHAPE, realisations=4), [1, 2, 3, 4]
    npv = np.array([npv for _, npv in outcomes(mine, mine.blocks.realised_grades())])
    tenths = np.sort(np.repeat(npv, shares, axis=1))
    best = ((1 - weight) * tenths.mean(axis=1) + weight * tenths[:, :3].mean(axis=1)).max()
    meets(scenarios(mine, cvar_weight=weight, cvar_tail=0.3, probabilities=shares), best)


def test_a_risk_rate_discounts_the_prices_of_misses_alone():
    mine = with_mill(random_mine(3, SHAPE, routing="cutoff"), grades={}, tonnes=Limit())
    priced = with_mill(mine, tonnes=Limit(min=2500, shortfall_cost=30))
    mine = replace(mine, tonnes=Limit(max=3500))
    ore = mine.blocks.tonnes * (mine.delivered_to(mine.blocks.realised_grades()) == 0)
    best = max(
        npv.mean() - sum(30 * (2500 - ore @ (period == t)).clip(0).mean() / 2**t for t in (0, 1))
        for period, npv in outcomes(mine, mine.blocks.realised_grades())
    )
    meets(scenarios(replace(priced, tonnes=mine.tonnes), risk_rate=1.0), best)


def chance_mine(seed, routing, realisations=10, shape=SHAPE):
    mine = replace(random_mine(seed, shape, realisations=realisations, routing=routing))
    rate = mine.blocks.tonnes.sum() / 2
    limits = {"tonnes": Limit(0.15 * rate, 0.9 * rate), "grades": {"as": Limit(max=[310, 330])}}
    return replace(with_mill(mine, cost=8, cutoff={}, **limits), tonnes=Limit(max=1.1 * rate))


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("form", ["normal", "scenarios"])
@pytest.mark.parametrize(("seed", "routing"), [(1, "cutoff"), (2, "optimal"), (7, "optimal")])
def test_chance_constraints(seed, routing, form, joint):
    mine = chance_mine(seed, routing)
    grades, limit = mine.blocks.realised_grades(), mine.destinations["mill"].tonnes
    ore = mine.blocks.tonnes * (54 * grades["cu"] >= 8)
    free = with_mill(mine, grades={}, tonnes=Limit(max=limit.max if routing == "optimal" else None))

    def kept(period):
        room = []
        for t, most in enumerate([310, 330]):
            feed = ore @ (period == t)
            room += [feed - limit.min, (ore * (most - grades["as"])) @ (period == t)]
            room += [limit.max - feed] * (routing == "cutoff")
        room = np.array(room)
        if form == "normal":
            z = norm.isf(0.2 / (len(room) if joint else 1))
            return (room.mean(axis=1) >= z * room.std(axis=1, ddof=1)).all()
        return ((room >= 0).all(axis=0) if joint else room >= 0).mean(axis=-1).min() >= 0.8

    def as_delivered(t, s, members):
        """With each limit eased to what the delivered ore reaches."""
        feed, arsenic = ore[s, members].sum(), ore[s, members] @ grades["as"][s, members]
        window = {"as": Limit(max=max([310, 330][t], arsenic / feed if feed else 0))}
        held = with_mill(mine, tonnes=Limit(min(limit.min, feed), limit.max), grades=window)
        return period_value(held if routing == "optimal" else free, t, members, grades, s)

    values = {tuple(period): npv.mean() for period, npv in outcomes(free, grades) if kept(period)}
    if values:
        problem, best = (
            chance_constrained(mine, 0.8, form=form, joint=joint, guard=False),
            max(values.values()),
        )
        for result in (solve(problem, method) for method in METHODS):
            period = (result.schedule.period - 1) % 3
            cash = [
                [as_delivered(t, s, np.flatnonzero(period == t)) for t in range(2)]
                for s in range(len(ore))
            ]
            assert values[tuple(period)] == pytest.approx(best, rel=3e-4)
            assert result.objective == pytest.approx(np.mean(cash, axis=0) @ mine.discount)
            assert result.bound >= best - 1e-6 * abs(best)
    else:
        with pytest.raises(InfeasibleError):
            solve(chance_constrained(mine, 0.8, form=form, joint=joint, guard=False))


def test_the_check_rejects_a_schedule_that_breaks_the_promise():
    problem = chance_constrained(chance_mine(2, "optimal"), 0.8, guard=False)
    with pytest.raises(CheckError, match=r"mill.tonnes.min in period 1 is less sure than 0.8"):
        problem.check(Schedule(np.zeros(6, int), np.zeros((10, 6, 2))))


def test_a_confidence_out_of_reach_is_refused_with_one_that_is_not(caplog):
    mine = chance_mine(0, "optimal", realisations=30, shape=(6, 5, 2))
    total = (mine.blocks.tonnes * (54 * mine.blocks.realised_grades()["cu"] >= 22)).sum(axis=1)
    least = total.mean() - norm.ppf(0.8) * total.std(ddof=1)
    mine = replace(
        with_mill(mine, cost=22, grades={}, tonnes=Limit(least)), periods=1, tonnes=Limit()
    )
    reachable = r"mill.tonnes.min in period 1.* About 0.(7[89]|8[01]) can"
    with caplog.at_level(logging.WARNING), pytest.raises(InfeasibleError, match=reachable):
        chance_constrained(mine, 0.95, guard=False)
    assert "too few to trust a confidence of 0.95; use 100" in caplog.text


def probable(mine, seed):
    sure = np.random.default_rng(seed).random(len(mine.blocks))
    return replace(mine, blocks=replace(mine.blocks, ore_probability=sure))


@pytest.mark.parametrize("seed", range(4))
def test_the_risk_discounted_utility(seed):
    mine = probable(random_mine(seed, SHAPE, routing="cutoff"), seed)
    both = np.array(
        [
            (npv[0], mine.blocks.ore_probability @ np.array([1, 1 / 1.4, 0])[period])
            for period, npv in outcomes(mine, mine.blocks.estimated_grades())
        ]
    )
    ideal = ideal_point(mine, 0.4, method=Exact(gap=0))
    assert ideal == pytest.approx(tuple(both.max(axis=0)))
    best = (both / both.max(axis=0) @ [1, 3]).max()
    meets(risk_discounted(mine, 0.4, ideal, (1, 3)), best, METHODS[:2])
    curve = certainty_frontier(mine, 0.4, ideal, [0, 0.75, 1])
    assert (curve["npv"][0], curve["certainty"][2]) == pytest.approx(ideal, rel=3e-4)


def test_under_optimal_routing_dumped_ore_earns_no_certainty():
    mine = probable(random_mine(0, SHAPE, periods=1, routing="optimal"), 0)
    mine = replace(with_mill(mine, tonnes=Limit(max=500), grades={}, cutoff={}), tonnes=Limit())
    best = 500 * (mine.blocks.ore_probability / mine.blocks.tonnes).max()
    assert ideal_point(mine, 0.1).certainty == pytest.approx(best)


def test_an_extra_limit_and_unavailable_blocks_bind_every_method_and_the_check():
    mine = random_mine(1, SHAPE)
    west, available = mine.blocks.cells[:, 0] == 0, np.arange(6) != 5
    best = max(
        npv.mean()
        for period, npv in outcomes(mine, mine.blocks.realised_grades())
        if period[5] == 2 and not (period[west] == 0).any()
    )
    mine = replace(mine, available=available)
    meets(with_limit(scenarios(mine), "west", west, Limit(max=[0, 2])), best)
    with pytest.raises(CheckError, match=r"block 5 is mined in period \d, but is barred"):
        check(Schedule(np.array([0, 0, 0, 0, 0, 1])), mine)
    free = solve(scenarios(mine)).schedule
    with pytest.raises(CheckError, match="all in period 1"):
        with_limit(scenarios(mine), "all", np.ones(6), Limit(max=0)).check(free)


def test_the_values_of_the_stochastic_solution_and_of_perfect_information():
    mine = with_mill(random_mine(3, SHAPE, realisations=4, routing="optimal"), grades={}, cost=25)
    grades = mine.blocks.realised_grades()
    npv = np.array([npv for _, npv in outcomes(mine, grades)])
    mean = {name: values.mean(axis=0, keepdims=True) for name, values in grades.items()}
    on_the_mean = np.argmax([own[0] for _, own in outcomes(mine, mean)])
    hedged, exact = solve(scenarios(mine), Exact(gap=0)).schedule, {"method": Exact(gap=0)}
    best = npv.mean(axis=1).max()
    vss = value_of_stochastic_solution(hedged, mine, **exact)
    assert vss == pytest.approx(best - npv[on_the_mean].mean(), abs=1e-3)
    evpi = value_of_perfect_information(hedged, mine, **exact)
    assert 0 < evpi == pytest.approx(npv.max(axis=0).mean() - best)


def test_the_gap_interval_covers_the_gap_of_a_poor_schedule_and_shrinks_for_a_good_one():
    mine = with_mill(random_mine(3, (6, 5, 2), realisations=40, routing="optimal"), grades={})
    good = solve(scenarios(mine)).schedule
    poor = Schedule(np.where(good.period == 1, 2, 0))
    lost = evaluate(good, mine).npv_mean - evaluate(poor, mine).npv_mean
    assert optimality_gap(good, mine, 4).high < lost <= optimality_gap(poor, mine, 4).high


def test_the_frontier_trades_the_mean_for_the_worst_cases():
    mine = with_mill(
        random_mine(3, (4, 2, 2), realisations=6, routing="optimal"), cost=25, grades={}
    )
    frontier = cvar_frontier(mine, [0, 1], {"cvar_tail": 1 / 6})
    averse = solve(scenarios(mine, cvar_weight=1, cvar_tail=1 / 6)).schedule
    assert frontier["mean"][0] > frontier["mean"][1]
    assert (
        frontier["cvar"][0] < frontier["cvar"][1] == pytest.approx(evaluate(averse, mine).npv.min())
    )
    assert evaluate(averse, mine).cvar(1 / 6) == pytest.approx(frontier["cvar"][1])


def test_reduction_keeps_one_of_each_cluster_with_its_probability():
    mine = random_mine(0, (4, 3, 2), realisations=3)
    grades = {name: values[[0, 1, 0, 2, 0, 1]] for name, values in mine.blocks.realisations.items()}
    kept, probability = representatives(mine, Scenarios.equally_likely(grades), 3)
    assert (kept.tolist(), (6 * probability).round(9).tolist()) == ([0, 1, 3], [3, 2, 1])
    twins = replace(mine, blocks=replace(mine.blocks, realisations=grades))
    few, weighted = scenarios(twins, reduce_to=3), scenarios(mine, probabilities=[3, 2, 1])
    assert solve(few).objective == pytest.approx(solve(weighted).objective)


def test_reliability_counts_the_realisations_in_which_the_delivered_ore_meets_each_limit():
    mine = chance_mine(2, "optimal", shape=(5, 4, 2))
    schedule = solve(deterministic(mine)).schedule
    grades, reliability = mine.blocks.realised_grades(), evaluate(schedule, mine).reliability
    assert list(reliability) == ["mill.tonnes.min", "mill.as.max"]
    for t in (1, 2):
        ore = mine.blocks.tonnes * (54 * grades["cu"] >= 8) * (schedule.period == t)
        arsenic = (ore * grades["as"]).sum(axis=1) / ore.sum(axis=1)
        assert reliability["mill.as.max"][t] == (arsenic <= [310, 330][t - 1]).mean()


def test_reduction_keeps_the_mean_value_of_skewed_realisations():
    mine = random_mine(0, (10, 10, 4), realisations=60, routing="optimal")
    mine, grades = with_mill(mine, cutoff={}, cost=40), mine.blocks.realised_grades()
    value = (54 * grades["cu"] - 40).clip(0) @ mine.blocks.tonnes
    kept, probability = representatives(mine, Scenarios.equally_likely(grades), 6)
    assert abs(value[kept] @ probability - value.mean()) < 0.25 * value.std()


@pytest.mark.parametrize("method", [Exact(), Direct(), ProgressiveHedging()])
def test_ore_that_counts_as_delivered_is_milled_even_at_a_loss(method):
    cu = np.array([[0.10, 0.10], [0.11, 0.11], [0.12, 0.12]])
    centroids = np.array([(5.0, 5, 5), (15.0, 5, 5)])
    tonnes = np.full(2, 1000.0)
    blocks = Blocks(centroids, (10, 10, 10), tonnes, {"cu": cu[1]}, {"cu": "%"}, {"cu": cu})
    mill = Destination(14, {"cu": Product(7000, "t", 0.9)}, Limit(min=1000), cutoff={"cu": 0.05})
    mine = Mine(blocks, {"mill": mill}, periods=1, cost=2.5)
    result = solve(chance_constrained(mine, 0.9, guard=False), method)
    assert result.objective == pytest.approx(1000 * (7000 * 0.9 * 0.0011 - 14 - 2.5))
    assert result.schedule.shares[:, :, 0].sum(axis=1) == pytest.approx(1)
