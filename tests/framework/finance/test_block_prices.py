"""Costs, values and recoveries that differ from block to block; production and reserves."""

from dataclasses import replace

import numpy as np
import pytest

from pithedge import (
    CheckError,
    Exact,
    InputError,
    Limit,
    Mine,
    Product,
    Schedule,
    Stockpile,
    deterministic,
    evaluate,
    scenarios,
    solve,
    ultimate_pit,
)
from pithedge.risk.finance.production import production
from pithedge.risk.finance.reserves import reserves
from ruled_mines import tiny_mine, with_mill

CURVE = [[0.4, 0.5], [0.8, 0.9]]
ALL = Schedule(np.ones(4, dtype=int))


def bench(product=None, mill=None, **fields):
    """Four blocks of 1,000 t. Each 1% of copper is worth 60 a tonne, and the mill costs 12."""
    mine = tiny_mine(0, (4, 1, 1), 1, tonnes=Limit())
    blocks = replace(
        mine.blocks,
        tonnes=np.full(4, 1000.0),
        estimate={"cu": np.array([0.1, 0.5, 0.6, 2.0])},
        realisations={},
        rock=np.array(["oxide", "oxide", "fresh", "fresh"]),
        resource_class=np.array(["measured", "measured", "indicated", "inferred"]),
        columns={"R": np.array([0, 0.2, 0.5, 1]), "C": np.array([1.0, 2, 3, np.nan])},
    )
    products = {"cu": Product(6000, **(product or {}))}
    mill = {"products": products, "tonnes": Limit()} | (mill or {})
    return with_mill(replace(mine, blocks=blocks, **fields), **mill)


@pytest.mark.parametrize("routing", ["optimal", "cutoff"])
@pytest.mark.parametrize(
    ("keys", "margins"),
    [
        ({"product": {"recovery_curve": CURVE}}, [0, 6, 13.2, 96]),
        (
            {"product": {"recovery_curve": CURVE, "recovery_by_rock": {"oxide": 1}}},
            [0, 18, 13.2, 96],
        ),
        ({"product": {"recovery_column": "R"}}, [0, 0, 6, 108]),
        ({"product": {"payable": 0.5}}, [0, 3, 6, 48]),
        ({"mill": {"cost_by_rock": {"oxide": 5, "fresh": 40}}}, [1, 25, 0, 80]),
        ({"mill": {"cost_column": "C", "cost_by_rock": {"fresh": 4}}}, [5, 28, 32, 116]),
        ({"mill": {"value_column": "R", "products": {}, "cost": 0.3}}, [0, 0, 0.2, 0.7]),
        ({"mill": {"value_column": "R", "value_per": "block"}}, [0, 18.0002, 24.0005, 108.001]),
        ({"cost_by_rock": {"fresh": 30}}, [0, 18, 24 - 27.5, 108 - 27.5]),
    ],
)
def test_each_block_earns_what_is_worked_out_by_hand(keys, margins, routing):
    mine, values = bench(routing=routing, **keys), 1000 * (np.array(margins) - 2.5)
    judged = evaluate(ALL, mine)
    assert judged.npv_mean == pytest.approx(values.sum(), rel=1e-9)
    assert not judged.dataset["cost"].sel(item="other").any()
    assert solve(deterministic(mine)).objective == pytest.approx(values.clip(0).sum(), rel=1e-9)
    assert ultimate_pit(mine).value == pytest.approx(values.clip(0).sum())


def test_the_model_and_the_check_agree_with_all_of_them_and_a_stockpile():
    pile = Stockpile("mill", 3000, 0.5, {"cu": 0.5})
    mine = tiny_mine(2, pile=pile, dilution=0.1, ore_loss=0.05, cost_by_rock={"oxide": 1})
    mine = replace(mine, blocks=replace(mine.blocks, columns={"ag": np.arange(8.0)}))
    products = {"cu": Product(6000, payable=0.9, recovery_curve=CURVE)}
    mine = with_mill(mine, products=products, cost_by_rock={"oxide": 7}, value_column="ag")
    judged = evaluate(solve(scenarios(mine), Exact()).schedule, mine).dataset
    assert judged["reclaimed"].sum() > 0
    assert not judged["cost"].sel(item="other").any()


@pytest.mark.parametrize("member", ["treatment_cost", "stated_value"])
def test_the_check_catches_a_slip_in_the_price_of_a_block(monkeypatch, member):
    monkeypatch.setattr(Mine, member, lambda *_: 1.0)
    with pytest.raises(CheckError, match="its own cost and value at mill"):
        solve(deterministic(bench(mill={"cost_by_rock": {"oxide": 5}, "value_column": "R"})))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"product": {"recovery_curve": CURVE[::-1]}}, "0.4 after 0.8; list each grade once"),
        ({"product": {"recovery_curve": [[0, 50], [1, 90]]}}, "such as 0.88 for 88%"),
        ({"product": {"recovery_column": "C"}}, "has 2 for block 1, at 10, 0, 0; give every"),
        ({"cost_column": "C"}, "is blank for block 3"),
        ({"mill": {"value_column": "NSR"}}, "the blocks have R, C"),
        ({"mill": {"cost_by_rock": {"Oxide": 1}}}, "the blocks have fresh, oxide"),
    ],
)
def test_a_figure_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        bench(**keys)


def test_production_by_hand():
    mine = bench({"recovery_curve": CURVE, "payable": 0.9, "selling_cost": 100})
    table = production(evaluate(ALL, mine), mine, "$").set_index(["period", "measure"])["mean"]
    recovered = 5 * 0.6 + 6 * 0.7 + 20 * 0.9
    expected = {"ore processed": 3000, "waste": 1000, "cu contained": 31, "cu recovered": recovered}
    expected |= {"cu sold": 0.9 * recovered, "operating cost": 46 / 3, "cut-off to mill": 0.5}
    expected |= {"cash cost of cu": 46e3 / (0.9 * recovered) + 100, "cu head grade": 3.1 / 3}
    assert table[1][list(expected)].to_dict() == pytest.approx(expected)


def test_resources_are_in_place_and_reserves_are_diluted_and_never_inferred():
    mine = bench(dilution=0.25, ore_loss=0.1)
    schedule = Schedule(np.array([1, 1, 0, 1]), phase=np.array([1, 1, 2, 2]))
    table = reserves(schedule, mine).set_index(["statement", "class", "phase"])
    rows = {key: tuple(row) for key, row in table.iterrows()}
    assert rows["resource in all", "all", "all"] == pytest.approx((3000, 3.1 / 3, 31))
    assert rows["resource in the pit", "all", "all"] == pytest.approx((2000, 1.25, 25))
    assert rows["reserve", "all", "all"] == rows["reserve", "proven", 1]
    assert rows["reserve", "all", "all"] == pytest.approx((1125, 0.4, 4.5))
    assert rows["processed, but no reserve", "inferred", 2] == pytest.approx((1125, 1.6, 18))
