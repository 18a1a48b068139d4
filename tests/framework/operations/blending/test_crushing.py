from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from pithedge import CheckError
from pithedge.operations.blending import Digger, Yard, simulate_builds
from pithedge.operations.blending.crushing.check import check_loads
from pithedge.operations.blending.crushing.envelope import grade_envelope
from pithedge.operations.blending.crushing.yard import equal_loads


def papers_yard(seed=0, rate=1, **changes):
    rng = np.random.default_rng(seed)
    diggers = {
        name: Digger(rng.integers(low, low + 13, 2000).astype(float), rate)
        for name, low in (("a", 50), ("b", 46))
    }
    return replace(Yard(diggers, dict.fromkeys(range(55, 63), 10), [58] * 9, 20, 2, 55), **changes)


def test_the_envelope_of_the_papers_example_is_57_to_85():
    assert grade_envelope(20, 58, [57] * 15, [(55, np.inf), (62, np.inf)]) == (57, 85)


def test_with_finite_stocks_the_envelope_spans_what_the_stocks_can_complete():
    stocks = [(55, 1), (57, 2), (58, 0), (60, 3), (62, 1)]
    loads = [grade for grade, held in stocks for _ in range(held)]
    needed = [6 * 58 - 56 - 59 - sum(rest) for rest in combinations(loads, 3)]
    assert grade_envelope(6, 58, [56, 59], stocks) == (min(needed), max(needed))
    assert np.isnan(grade_envelope(20, 58, [], stocks)).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_nine_builds_are_on_target_in_ninety_periods(seed):
    loads = simulate_builds(papers_yard(seed, finite=False)).loads
    assert loads.groupby("build")["grade"].sum().tolist() == [20 * 58] * 9
    assert loads["period"].max() == 90


@pytest.mark.parametrize("seed", range(3))
def test_with_finite_stocks_the_crusher_waits_and_no_stock_is_overdrawn(seed):
    simulation = simulate_builds(papers_yard(seed))
    assert simulation.loads.groupby("build")["grade"].sum().tolist() == [20 * 58] * 9
    assert simulation.builds["last"].max() > 90
    assert simulation.stocks["loads"].min() == 0


def test_diggers_that_outpace_the_crusher_fill_the_stockpiles_to_their_capacity():
    simulation = simulate_builds(papers_yard(rate=5, capacity=15))
    assert simulation.builds["on_target"].all()
    assert (simulation.builds["last"].max(), simulation.stocks["loads"].max()) == (90, 15)
    assert simulation.builds["direct"].sum() > 150
    assert (simulation.loads["destination"] == "overflow").any()


def test_a_target_beyond_every_stock_is_a_failure_with_the_nearest_grade():
    yard = papers_yard(targets=[58, 64], diggers={"a": Digger(np.full(60, 62.0))})
    simulation = simulate_builds(yard)
    assert simulation.builds["on_target"].tolist() == [True]
    assert "build 2 cannot be made" in simulation.failure
    assert "62 against 64" in simulation.failure


def test_the_check_rejects_a_record_that_overdraws_or_invents():
    loads = simulate_builds(papers_yard(finite=False)).loads
    with pytest.raises(CheckError, match="holds -1 loads"):
        check_loads(papers_yard(), loads)
    with pytest.raises(CheckError, match="not those that it dug"):
        check_loads(papers_yard(1, finite=False), loads)


def test_loads_that_straddle_blocks_take_the_grade_of_the_mix():
    assert equal_loads(np.array([150.0, 170]), np.array([60.0, 56]), 100).tolist() == [60, 58, 56]


def test_a_build_is_called_impossible_only_if_no_choice_of_loads_makes_it():
    verdicts = set()
    for seed in range(60):
        rng = np.random.default_rng(seed)
        dug, target = rng.integers(52, 63, 5).astype(float), int(rng.integers(54, 62))
        stocks = dict(zip((55, 58, 61), rng.integers(0, 3, 3).tolist(), strict=True))
        yard = Yard({"a": Digger(dug)}, stocks, [target], 4, 1, 55, capacity=2 + seed % 2 * 9)
        failure = simulate_builds(yard).failure or ""
        ore = [*dug[dug >= 55], *np.repeat(list(stocks), list(stocks.values()))]
        means = [np.mean(chosen) for chosen in combinations(ore, 4)]
        possible = bool(means) and min(means) <= target <= max(means)
        assert ("cannot be made" in failure) == (not possible), failure
        verdicts.add((possible, bool(failure)))
    assert verdicts == {(True, False), (True, True), (False, True)}
