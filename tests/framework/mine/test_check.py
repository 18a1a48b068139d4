"""A section of three blocks over three, with schedules broken on purpose."""

from dataclasses import replace

import numpy as np
import pytest

from pithedge import (
    Blocks,
    CheckError,
    Destination,
    Limit,
    Mine,
    Product,
    Schedule,
    check,
    deterministic,
    evaluate,
)

CU = np.array([0.0, 2.0, 0.0, 1.0, 0.1, 0.5])  # the lower bench, then the upper
MILL = Destination(10, {"cu": Product(5000, recovery=0.8)}, Limit(max=150), cutoff={"cu": 0.3})
CENTROIDS = np.array([[x, 0.0, z] for z in (0, 10) for x in (0, 10, 20)])
BLOCKS = Blocks(CENTROIDS, (10, 10, 10), np.full(6, 100.0), {"cu": CU}, {"cu": "%"})
MINE = Mine(BLOCKS, {"mill": MILL}, periods=2, discount_rate=0.25, cost=2, tonnes=Limit(max=300))
PERIOD = np.array([0, 2, 0, 1, 1, 1])


def routed(to_mill):
    return Schedule(PERIOD, np.column_stack([to_mill, (PERIOD > 0) - np.array(to_mill)])[None])


def test_a_sound_schedule_has_the_npv_worked_out_by_hand():
    npv = (100 * 30 + 50 * 10 - 600) + (100 * 70 - 200) / 1.25
    assert deterministic(MINE).check(routed([0, 1, 0, 1, 0, 0.5])) == pytest.approx(npv)
    assert evaluate(Schedule(PERIOD), MINE).npv == pytest.approx([npv])


@pytest.mark.parametrize(
    ("period", "fault"),
    [
        (
            [0, 1, 0, 1, 1, 2],
            "block 1 is mined in period 1, but block 5 over it is not mined until",
        ),
        ([0, 2, 0, 0, 1, 1], "block 3 over it is never mined"),
        ([0, 1, 0, 1, 1, 1], "mine tonnes in period 1: 400 is above the max of 300"),
        ([0, 3, 0, 1, 1, 1], "period 3, outside 1 to 2"),
        ([1, 1, 1], "has 3 blocks, and the model has 6"),
    ],
)
def test_a_broken_sequence_is_rejected(period, fault):
    with pytest.raises(CheckError, match=fault):
        check(Schedule(np.array(period)), MINE)


def test_a_block_mined_twice_is_rejected():
    with pytest.raises(CheckError, match="block 4 is mined more than once"):
        Schedule.from_rows([3, 4, 4], [1, 1, 2], blocks=6)


@pytest.mark.parametrize(
    ("to_mill", "fault"),
    [
        ([0, 1, 0, 1, 0, 1], "mill tonnes in period 1: 200 is above the max of 150"),
        ([0, 1, 0, 1, 0.2, 0], "block 4 goes to mill but is below its cut-off"),
        ([0, 1.4, 0, 1, 0, 0], "block 1: its shares do not add up"),
    ],
)
def test_a_broken_routing_is_rejected(to_mill, fault):
    with pytest.raises(CheckError, match=fault):
        deterministic(MINE).check(routed(to_mill))


def test_under_cutoff_routing_a_full_plant_turns_ore_away_pro_rata_and_counts_a_miss():
    judged = evaluate(Schedule(PERIOD), replace(MINE, routing="cutoff")).dataset
    assert judged["cash"].to_numpy()[0, 0] == pytest.approx(75 * 30 + 75 * 10 - 600)
    assert judged["miss"].sel(limit="mill.tonnes.max").to_numpy().tolist() == [[50, 0]]


def test_a_hard_minimum_that_a_realisation_cannot_meet_is_missed_by_as_little_as_can_be():
    mill = replace(MILL, cost=1000, tonnes=Limit(min=150))
    judged = evaluate(Schedule(PERIOD), replace(MINE, destinations={"mill": mill})).dataset
    assert judged["miss"].sel(limit="mill.tonnes.min").to_numpy()[0] == pytest.approx([0, 50])


def test_the_paired_gain_has_the_interval_of_a_paired_t_test():
    from scipy.stats import ttest_rel

    realisations = CU * np.random.default_rng(0).lognormal(0, 0.5, (12, 6))
    mine = replace(MINE, blocks=replace(BLOCKS, realisations={"cu": realisations}))
    deep, shallow = (evaluate(Schedule(period), mine) for period in (PERIOD, PERIOD % 2))
    expected = ttest_rel(deep.npv, shallow.npv).confidence_interval()
    assert deep.gain_over(shallow)[1:] == pytest.approx(tuple(expected))
