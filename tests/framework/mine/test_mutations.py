"""The check shares no arithmetic with the models: each sabotage of theirs must be caught."""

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
    Slope,
    check,
    scenarios,
    solve,
)
from pithedge.mine import mine as mine_module
from pithedge.mine.precedence import Precedence
from pithedge.models import npv
from pithedge.rules.collected import Terms


def deep_mine():
    rng, cells = np.random.default_rng(0), np.array(list(np.ndindex(7, 3, 3)), float)
    cu = rng.lognormal(-0.3, 0.5, (2, len(cells))) * (cells[:, 2] < 2)
    blocks = Blocks(
        *(10 * cells, (10, 10, 10), np.full(len(cells), 1e3), {"cu": cu.mean(axis=0)}),
        *({"cu": "%"}, {"cu": cu}),
    )
    product = Product(6000, recovery=0.9, selling_cost=200, royalty=0.05)
    mill = Destination(15, {"cu": product}, Limit(max=1e4), cutoff={"cu": 0.7})
    return Mine(
        *(blocks, {"mill": mill}, 3, Slope(45), 0.1, 2.0, Limit(max=2.5e4)),
        dilution=0.1,
        ore_loss=0.05,
        fixed_cost=1e3,
        cost_per_bench=0.2,
        sinking_rate=2,
    )


def no_arcs(cells, *_):
    return Precedence.from_arcs(np.empty(0, int), np.empty(0, int), len(cells))


def times(function, factor):
    return lambda *arguments: factor * function(*arguments)


def unlimited(name, limit, discount, row=npv.limit_row):
    return row(name, Limit() if name == "mine.tonnes" else limit, discount)


SABOTAGES = {
    "no slopes": (mine_module, "slope_precedence", no_arcs),
    "no mining cost": (Mine, "mining_cost", property(lambda mine: 0 * mine.blocks.tonnes)),
    "twice the mining cost": (Mine, "mining_cost", property(times(Mine.mining_cost.fget, 2))),
    "more revenue": (Product, "revenue", times(Product.revenue, 1.01)),
    "less revenue": (Product, "revenue", times(Product.revenue, 0.99)),
    "full recovery": (Product, "recoveries", lambda *_: 1.0),
    "no dilution": (Mine, "diluted", lambda mine, grade: grade),
    "no ore loss": (Mine, "feed_tonnes", property(lambda mine: 1.1 * mine.blocks.tonnes)),
    "no discount": (Mine, "discount", property(lambda mine: np.ones(mine.periods))),
    "no cut-off": (Destination, "accepts", lambda _, grades: grades["cu"] >= 0),
    "no fixed cost": (npv, "_with_fixed_cost", lambda problem, mine: problem),
    "no mining limit": (npv, "limit_row", unlimited),
    "no orders": (npv, "with_sequence", lambda problem, *_: problem),
    "no rules": (npv, "terms_of", lambda *_: Terms()),
}


@pytest.mark.parametrize("sabotage", SABOTAGES)
def test_a_sabotaged_model_fails_the_check(sabotage, monkeypatch):
    monkeypatch.setattr(*SABOTAGES[sabotage])
    with pytest.raises(CheckError):
        solve(scenarios(deep_mine()))


def test_the_model_passes_as_it_is():
    assert solve(scenarios(deep_mine())).objective > 0


@pytest.mark.parametrize("seed", range(12))
def test_the_checks_cones_agree_with_the_models_arcs_on_ragged_ground(seed):
    rng = np.random.default_rng(seed)
    cells = np.array(list(np.ndindex(9, 8, 6)), float)
    cells = cells[rng.random(len(cells)) < rng.choice([0.6, 0.9, 1])]
    size, ones = (10.0, rng.choice([10.0, 15.0]), rng.choice([4.0, 10.0])), np.ones(len(cells))
    blocks = Blocks(cells * size, size, ones, {"cu": ones}, {"cu": "%"})
    slopes = [Slope(40), Slope(50, 3), Slope({0: 35, 120: 55}), Slope(pattern="1:5")]
    mine = replace(Mine(blocks, {}, 1), slope=slopes[seed % 4])
    for block in rng.choice(np.flatnonzero(cells[:, 2] < 3), 4):
        cone = mine.precedence.cone(np.arange(len(cells)) == block)
        check(Schedule(1 * cone), mine)
        for missing in rng.permutation(np.setdiff1d(np.flatnonzero(cone), block))[:4]:
            with pytest.raises(CheckError, match="slope"):
                check(Schedule(1 * (cone & (np.arange(len(cells)) != missing))), mine)
