from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from pithedge import (
    Blocks,
    Destination,
    InputError,
    Limit,
    Mine,
    Product,
    Schedule,
    Stockpile,
    evaluate,
    with_grade_control,
)

SIGMA, MEDIAN, CUTOFF = 0.7, 0.4, 0.5  # of lognormal grades, in %


def bench(seed, realisations=3, side=70):
    """One bench of independent grades, so that neighbours say nothing."""
    cells = np.array(list(np.ndindex(side, side, 1)), float)
    grades = MEDIAN * np.random.default_rng(seed).lognormal(0, SIGMA, (realisations, len(cells)))
    ones = np.ones(len(cells))
    return Blocks(10 * cells, (10, 10, 10), ones, {"cu": 0.5 * ones}, {"cu": "%"}, {"cu": grades})


def mine_of(blocks, periods=1, **more):
    mill = Destination(cost=100 * CUTOFF, products={"cu": Product(1e4)}, **more)
    return Mine(blocks, {"mill": mill}, periods)


def value_by_formula(error):
    """A tonne's mean cash: the expected grade is lognormal too, and this is Black's formula."""
    spread = SIGMA**2 / np.sqrt(SIGMA**2 + np.log1p(error**2))
    mean = MEDIAN * np.exp(SIGMA**2 / 2)
    d = np.log(mean / CUTOFF) / spread + spread / 2
    return 100 * (mean * norm.cdf(d) - CUTOFF * norm.cdf(d - spread))


@pytest.mark.parametrize("error", [0, 0.3, 1.0])
def test_routing_on_blastholes_earns_what_the_best_use_of_them_would(error):
    blocks = with_grade_control(bench(1, 60), error, seed=1, learn_from=bench(0))
    evaluation = evaluate(Schedule(np.ones(len(blocks), int)), mine_of(blocks))
    assert evaluation.npv_mean / len(blocks) == pytest.approx(value_by_formula(error), rel=0.025)


def test_cash_is_paid_on_the_actual_grades_of_the_blocks_that_looked_like_ore():
    blocks = with_grade_control(bench(2), 0.5)
    expected, actual = blocks.realisations["cu"], bench(2).realisations["cu"]
    evaluation = evaluate(Schedule(np.ones(len(blocks), int)), mine_of(blocks))
    assert_allclose(evaluation.npv, (100 * (actual - CUTOFF) * (expected > CUTOFF)).sum(1), 1e-5)
    ore = expected > CUTOFF
    assert actual[ore].mean() == pytest.approx(expected[ore].mean(), 0.03)


def test_what_cannot_be_controlled_is_refused():
    with pytest.raises(InputError, match="a planning realisation"):
        with_grade_control(replace(bench(0), realisations={}), 0.2)
    with pytest.raises(InputError, match="for au"):
        with_grade_control(bench(0), {"au": 0.2})
    with pytest.raises(InputError, match="replace both"):
        replace(with_grade_control(bench(0), 0.2), realisations=bench(0, 1).realisations)


def test_classes_share_out_the_feed_and_the_cash_through_a_stockpile():
    blocks = bench(3, side=6)
    first = np.arange(len(blocks)) < 24
    blocks = replace(blocks, resource_class=np.where(first, "measured", "inferred"))
    mine = mine_of(blocks, 3, tonnes=Limit(max=3))
    pile = Destination(stockpile=Stockpile("mill", grade={"cu": 0.7}, rehandling_cost=1))
    mine = mine.changed(destinations={**mine.destinations, "pile": pile}, cost=2, fixed_cost=5)
    dataset = evaluate(Schedule(np.where(first, 1, 3)), mine).dataset
    assert_allclose(dataset["class_cash"].sum("class") - 5, dataset["cash"], atol=1e-6)
    assert_allclose(dataset["class_feed"].sum("class"), dataset["tonnes"].sel(destination="mill"))
    from_the_pile = dataset["class_feed"].sel(period=2)
    assert (from_the_pile.sel({"class": "measured"}) > 1).all()
    assert not from_the_pile.sel({"class": "inferred"}).any()
