"""Rules and risk measures of one's own, against enumeration with a plain LP for the routing."""

import functools
import itertools
import pickle
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from pithedge import (
    Blocks,
    Cash,
    CheckError,
    CVaR,
    Destination,
    Direct,
    Exact,
    FeedCash,
    FeedLimit,
    Greedy,
    InputError,
    Limit,
    Method,
    Mine,
    MiningLimit,
    Model,
    Order,
    Product,
    ProgressiveHedging,
    RiskMeasure,
    Rule,
    Schedule,
    Slope,
    State,
    Stockpile,
    chance_constrained,
    check,
    deterministic,
    evaluate,
    scenarios,
    solve,
    ultimate_pit,
    verify_extension,
    with_limit,
)

PERIODS, RATE, MILL, HOURS, FUEL = 3, 0.2, 2200, 2600, 3300
DISCOUNT = (1 + RATE) ** -np.arange(PERIODS)


def mine_of(seed, shape=(3, 1, 2), **changes):
    rng, cells = np.random.default_rng(seed), np.array(list(np.ndindex(shape)), float)
    cu, hard = rng.lognormal(-0.5, 0.5, (3, len(cells))), rng.uniform(0, 1, (3, len(cells)))
    estimate, units = {"cu": cu.mean(axis=0), "hard": hard.mean(axis=0)}, {"cu": "%", "hard": "%"}
    tonnes, scale = rng.uniform(800, 1200, len(cells)), len(cells) / 6
    blocks = Blocks(10 * cells, (10, 10, 10), tonnes, estimate, units, {"cu": cu, "hard": hard})
    mill = Destination(20, {"cu": Product(5000)}, Limit(max=MILL * scale))
    mine = Mine(blocks, {"mill": mill}, PERIODS, Slope(pattern="1:5"), RATE, cost=2)
    return mine.changed(**changes)


@dataclass(frozen=True)
class Everything(Rule):
    lag: int = 1

    def terms(self, mine):
        tonnes, hard = mine.blocks.tonnes, mine.blocks.realisations["hard"]
        scale = len(tonnes) / 6
        yield Cash("carbon", -np.outer([0.5, 1, 3], tonnes))
        yield FeedCash("power", "mill", -4 * tonnes * hard)
        yield FeedCash("tipping", "waste", -1.5 * tonnes)
        yield MiningLimit("fuel", np.outer([1, 1.1, 1.2], tonnes), Limit(max=FUEL * scale))
        yield FeedLimit("hours", "mill", tonnes * (1 + hard), Limit(max=HOURS * scale))
        yield Order("backfill", [5], after=[1], lag=self.lag)


@dataclass(frozen=True)
class Terms(Rule):
    make: object

    def terms(self, mine):
        return self.make(mine)


@dataclass(frozen=True)
class WorstCase(RiskMeasure):
    def weights(self, npv, probability):
        return np.eye(len(npv))[np.argmin(npv)]


@dataclass(frozen=True)
class Semideviation(RiskMeasure):
    def weights(self, npv, probability):
        short = npv < probability @ npv
        return probability * (1 + short - probability @ short)


@dataclass(frozen=True)
class Stressed(RiskMeasure):
    """Coherent, and yet above the mean at times."""

    def weights(self, npv, probability):
        return min(np.array([[0.9, 0.1, 0], [0.6, 0, 0.4]]), key=lambda weights: weights @ npv)


@dataclass(frozen=True)
class RootSemideviation(CVaR):
    """It inherits a formula for another measure, and divides 0 by 0 if all NPVs are alike."""

    def weights(self, npv, probability):
        short = (probability @ npv - npv).clip(0)
        short /= np.sqrt(probability @ short**2)
        return probability * (1 + (short - probability @ short) / 2)


MEASURES = {
    None: np.mean,
    WorstCase(): np.min,
    Semideviation(): lambda npv: npv.mean() - (npv.mean() - npv).clip(0).mean(),
    Stressed(): lambda npv: min(0.9 * npv[0] + 0.1 * npv[1], 0.6 * npv[0] + 0.4 * npv[2]),
    CVaR(0.5, 2 / 3): lambda npv: (npv.mean() + np.sort(npv)[:2].mean()) / 2,
}


@functools.cache
def every_npv(seed, lag):
    """schedule → its NPV in each realisation, for all that keep `Everything`."""
    blocks = mine_of(seed).blocks
    tonnes, cu, hard = blocks.tonnes, blocks.realisations["cu"], blocks.realisations["hard"]

    @functools.cache
    def milled(members, s):
        own = list(members)
        gain = (tonnes * (50 * cu[s] - 20 - 4 * hard[s] + 1.5))[own]
        rows = [tonnes[own], (tonnes * (1 + hard[s]))[own]]
        return -linprog(-gain, rows, [MILL, HOURS], bounds=(0, 1)).fun if own else 0.0

    found = {}
    over = [(2 * x, 2 * a + 1) for x in range(3) for a in range(3) if abs(a - x) <= 1]
    for periods in itertools.product(range(PERIODS + 1), repeat=6):
        period = np.array(periods)
        waits = [(*pair, 0) for pair in over] + [(5, 1, lag)]
        if any(period[b] and not 0 < period[a] <= period[b] - wait for b, a, wait in waits):
            continue
        mined = np.bincount(period, tonnes, PERIODS + 1)[1:]
        if (mined * [1, 1.1, 1.2] <= FUEL).all():
            members = [tuple(np.flatnonzero(period == t + 1)) for t in range(PERIODS)]
            cash = np.array([[milled(own, s) for own in members] for s in range(3)])
            found[periods] = (cash - mined * (3.5 + np.array([0.5, 1, 3]))) @ DISCOUNT
    return found


@pytest.mark.parametrize(
    ("seed", "lag", "risk"), [(k % 3, k % 3, risk) for k, risk in enumerate([*MEASURES, None])]
)
def test_every_method_keeps_every_term_under_every_measure(seed, lag, risk, monkeypatch):
    monkeypatch.setattr("pithedge.solvers.dispatch.TINY", 0)
    mine, npvs = mine_of(seed, rules=[Everything(lag)]), every_npv(seed, lag)
    best = max(map(MEASURES[risk], npvs.values()))
    for method in (Exact(gap=0), Direct(), ProgressiveHedging()):
        result = solve(scenarios(mine, risk=risk), method)
        npv = npvs[tuple(result.schedule.period)]
        assert result.objective == pytest.approx(MEASURES[risk](npv))
        assert result.objective == pytest.approx(best, rel=1e-3)
        assert result.bound >= best * (1 - 1e-6)
        assert result.solved_by is None
        assert_allclose(evaluate(result.schedule, mine).npv, npv, 1e-6)


def test_a_measure_that_is_curved_and_inherits_from_another_is_followed():
    def measure(npv):
        return npv.mean() - np.sqrt(((npv.mean() - npv).clip(0) ** 2).mean()) / 2

    mine, best = mine_of(0, rules=[Everything(0)]), max(map(measure, every_npv(0, 0).values()))
    for method in (Exact(gap=0), Direct(), ProgressiveHedging()):
        result = solve(scenarios(mine, risk=RootSemideviation()), method)
        assert result.objective == pytest.approx(best, rel=1e-4)
        assert result.bound >= best * (1 - 1e-6)


def test_a_rule_that_writes_to_the_blocks_changes_only_its_own_copy():
    def doubled(mine):
        tonnes = mine.blocks.tonnes
        tonnes *= 2
        return [Cash("tax", -tonnes)]

    ruled = mine_of(5, (6, 3, 3), rules=[Terms(doubled)])
    dearer = mine_of(5, (6, 3, 3), cost=4)
    assert ultimate_pit(ruled).value == pytest.approx(ultimate_pit(dearer).value)


def test_the_check_passes_just_the_schedules_that_keep_the_terms():
    mine, allowed = mine_of(2, rules=[Everything(2)]), every_npv(2, 2)
    for periods in list(itertools.product(range(PERIODS + 1), repeat=6))[::7]:
        try:
            check(Schedule(np.array(periods)), mine)
            assert periods in allowed
        except CheckError:
            assert periods not in allowed


@pytest.mark.parametrize(("lag", "risk"), [(2, None), (0, Semideviation()), (2, WorstCase())])
def test_the_engine_comes_near_the_mip_on_a_larger_mine(lag, risk):
    def east_after_west(mine):
        east, west = mine.blocks.pairs(offset=(-4, 0, 0))
        return [Order("west first", east, west, lag)]

    problem = scenarios(
        mine_of(3, (6, 3, 3), rules=[Everything(), Terms(east_after_west)]), risk=risk
    )
    exact = solve(problem, Exact(gap=2e-3))
    for method in (Direct(), ProgressiveHedging()):
        result = solve(problem, method)
        assert 0.985 * exact.objective <= result.objective <= exact.bound * (1 + 1e-6)
        assert result.bound >= exact.objective * (1 - 1e-6)


def test_a_tiny_problem_that_goes_to_a_mip_says_so():
    result = solve(scenarios(mine_of(0, rules=[Everything(1)])), Direct())
    assert result.solved_by == "exact"
    assert "exact" in result.summary()


def test_blocks_that_require_one_another_are_solved_exactly_or_refused_by_name():
    mine = mine_of(0, rules=[Terms(lambda _: [Order("together", [1, 5], [5, 1])])])
    period = solve(deterministic(mine), Exact()).schedule.period
    assert period[1] == period[5] > 0
    with pytest.raises(InputError, match="together"):
        solve(deterministic(mine))


def with_pile(mine, **keys):
    pile = Stockpile("mill", rehandling_cost=1, grade={"cu": 0.6, "hard": 0.6}, **keys)
    return mine.changed(destinations={**mine.destinations, "pile": Destination(stockpile=pile)})


def test_reclaimed_ore_counts_in_a_rule_at_its_piles_amount():
    mine = with_pile(mine_of(0, rules=[Everything(0)]), opening=1e4)
    nothing = evaluate(Schedule(np.zeros(6, int)), mine)
    assert_allclose(nothing.dataset["reclaimed"], HOURS / 1.6)
    assert_allclose(nothing.npv, HOURS / 1.6 * (50 * 0.6 - 20 - 4 * 0.6 - 1) * DISCOUNT.sum())
    barren = replace(mine.blocks, estimate={"cu": np.zeros(6), "hard": np.zeros(6)})
    planned = solve(deterministic(mine.changed(blocks=barren)), Exact())
    assert planned.objective == pytest.approx(nothing.npv_mean)


@pytest.mark.parametrize("method", [Exact(gap=2e-3), Direct(), ProgressiveHedging()], ids=str)
def test_a_plan_with_a_pile_and_a_rule_misses_nothing_when_truly_mixed(method):
    mine = with_pile(mine_of(4, (5, 3, 3), rules=[Everything()]), opening=2000, capacity=6000)
    result = solve(scenarios(mine), method)
    evaluation = evaluate(result.schedule, mine)
    assert not evaluation.dataset["miss"].any()
    assert evaluation.npv_mean >= 0.98 * result.objective


def test_under_cutoff_routing_a_plant_turns_away_what_passes_its_hours():
    def hours(mine):
        return [FeedLimit("hours", "mill", mine.blocks.tonnes / 10, Limit(max=50))]

    mine = mine_of(1, rules=[Terms(hours)], routing="cutoff")
    dataset = evaluate(Schedule(np.array([0, 1, 0, 1, 0, 1])), mine).dataset.sel(period=1)
    offered = (mine.blocks.tonnes * (mine.blocks.realisations["cu"] >= 0.4))[:, 1::2].sum(axis=1)
    assert_allclose(dataset["tonnes"].sel(destination="mill"), offered.clip(max=500))
    assert_allclose(dataset["miss"].sel(limit="mill.hours.max"), (offered / 10 - 50).clip(0))


def test_a_rules_cash_counts_in_the_ultimate_pit():
    ruled = mine_of(
        5, (6, 3, 3), rules=[Terms(lambda mine: [Cash("tax", -3 * mine.blocks.tonnes)])]
    )
    dearer = mine_of(5, (6, 3, 3), cost=5)
    assert ultimate_pit(ruled).value == pytest.approx(ultimate_pit(dearer).value)


@pytest.mark.parametrize(("seed", "lag"), [(1, 1), (2, 2), (3, 2)])
def test_the_rest_of_a_mine_is_planned_as_enumeration_would(seed, lag):
    mine, first = mine_of(seed, rules=[Everything(lag)]), (0, 1, 0, 1, 0, 0)
    npvs = every_npv(seed, lag)
    best = max(npv.mean() for periods, npv in npvs.items() if tuple(np.equal(periods, 1)) == first)
    rest = solve(scenarios(State(1, np.array(first)).remaining(mine)), Exact(gap=0))
    assert npvs[first].mean() + DISCOUNT[1] * rest.objective == pytest.approx(best)


def test_any_problem_can_be_pickled():
    mine = mine_of(0, rules=[Everything(0)])
    mill = replace(mine.destinations["mill"], tonnes=Limit(1, MILL))
    problems = [
        scenarios(mine, risk=WorstCase()),
        with_limit(deterministic(mine), "few", np.ones(6), Limit(max=2)),
        chance_constrained(mine_of(0, destinations={"mill": mill}), 0.5, guard=False),
    ]
    for problem in problems:
        again = pickle.loads(pickle.dumps(problem))
        assert solve(again).objective == solve(problem).objective


@dataclass(frozen=True)
class Weighing(RiskMeasure):
    weigh: object

    def weights(self, npv, probability):
        return self.weigh(npv)


@dataclass(frozen=True)
class Always(Method):
    period: object

    def schedule(self, tools):
        return self.period(tools)


def best_case(npv):
    return np.eye(len(npv))[np.argmax(npv)]


@dataclass(frozen=True)
class TwoMinds(WorstCase):
    def value(self, npv, probability):
        return npv.mean()


class Clipped(Model):
    def problem(self, mine):
        return replace(problem := deterministic(mine), usage=problem.usage[:, :5])


FAULTY = {
    r"usage has shape \(1, 5, 1\)": Clipped(),
    "where its weights give": TwoMinds(),
    "SystemExit": Terms(lambda mine: sys.exit(0)),
    "one finite number": Terms(
        lambda mine: [MiningLimit("m", mine.blocks.tonnes, Limit(max=1, excess_cost=np.nan))]
    ),
    "KeyError: 'zinc'": Terms(lambda mine: mine.blocks.realisations["zinc"]),
    r"shape \(3,\)": Terms(lambda mine: [Cash("c", np.ones(3))]),
    "name one of mill": Terms(lambda mine: [FeedCash("c", "smelter", mine.blocks.tonnes)]),
    "Only a feed's amounts": Terms(lambda m: [Cash("c", m.blocks.realisations["cu"].mean(0))]),
    "names block 99": Terms(lambda mine: [Order("o", [0], [99])]),
    "not coherent": Weighing(best_case),
    "sum to 1": Weighing(np.ones_like),
    "one for each scenario": Weighing(lambda npv: [1.0]),
}


@pytest.mark.parametrize(("fault", "thing"), FAULTY.items())
def test_a_faulty_class_is_named_with_its_file(fault, thing):
    with pytest.raises(InputError, match=rf"{type(thing).__name__} in .*test_terms.py.*{fault}"):
        verify_extension(thing)


def test_a_method_that_ignores_a_term_is_refused():
    problem = deterministic(mine_of(0, rules=[Everything(1)]))
    with pytest.raises(InputError, match=r"Always in .*backfill"):
        solve(problem, Always(lambda tools: np.ones(tools.blocks, int)))
    assert solve(problem, Greedy()).schedule.period[5] != 1


def test_a_method_that_inherits_from_ours_is_run_by_its_own_schedule():
    class Idle(Direct):
        def schedule(self, tools):
            return np.zeros(tools.blocks, int)

    assert not solve(deterministic(mine_of(0, rules=[Everything(1)])), Idle()).schedule.period.any()


@dataclass(frozen=True)
class Fickle(Rule):
    calls: list

    def terms(self, mine):
        self.calls.append(1)
        yield Cash("drifting", -0.01 * (len(self.calls) > 1) * mine.blocks.tonnes * 100)


def test_verification_catches_a_rule_that_changes_between_calls():
    with pytest.raises(InputError, match=r"Fickle .* the same in every call"):
        verify_extension(Fickle([]))
