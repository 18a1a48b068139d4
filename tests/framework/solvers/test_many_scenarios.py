"""What the engine does when there are more scenarios than it would keep in one place."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from pithedge import Direct, Limit, scenarios, solve
from pithedge.problem.feeds import summable
from pithedge.solvers.lp.relaxation import Relaxation
from pithedge.solvers.mip.pyomo_model import pyomo_model
from pithedge.solvers.reformulate.presolve import softened
from pithedge.solvers.routing.pricing import model_of, priced_values
from pithedge.solvers.search import sample, search
from small_mines import random_mine


def weighted(seed, count, **shape):
    mine = random_mine(seed, realisations=count, **shape)
    return softened(scenarios(mine, probabilities=1 + np.arange(count) % 3), 1e5)


@pytest.mark.parametrize(("seed", "routing"), [(0, "optimal"), (3, "optimal"), (1, "cutoff")])
def test_cuts_on_groups_of_scenarios_reach_the_lp_of_highs(seed, routing):
    problem = weighted(seed, 23, shape=(4, 2, 2), routing=routing)  # the last group is short
    model = pyomo_model(problem)
    for node in model.mined_by.values():
        node.domain = pyo.UnitInterval
    pyo.SolverFactory("highs").solve(model)
    relaxed = Relaxation(problem).solve(1e-8)
    assert relaxed.bound == pytest.approx(pyo.value(model.objective), rel=1e-6)
    assert relaxed.valuation.value == pytest.approx(relaxed.bound, rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_summable_terms_give_one_sum_in_any_order(seed):
    random = np.random.default_rng(seed)
    terms = random.standard_normal(500) * 10.0 ** random.uniform(-6, 9, 500)
    shift = summable(np.abs(terms).sum())
    rounded = (terms + shift) - shift
    assert len({sum(random.permutation(terms).tolist()) for _ in range(20)}) > 1
    assert len({sum(random.permutation(rounded).tolist()) for _ in range(20)}) == 1
    assert np.abs(rounded - terms).max() < 1e-15 * np.abs(terms).sum()


def test_a_sample_values_each_block_as_all_the_scenarios_do():
    problem = weighted(0, 40, shape=(5, 3, 3), periods=3, routing="optimal")
    prices = Relaxation(problem).solve(1e-3).prices
    few, own = sample.sampled(problem, prices, 8, needed=np.arange(40) == 17)
    assert few.routing.scenarios <= 9
    assert any((rows == problem.routing.quantity[17]).all() for rows in few.routing.quantity)
    expected = priced_values(model_of(problem), prices)
    assert priced_values(model_of(few), own) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_a_hard_limit_is_met_in_the_scenarios_outside_the_sample_too(seed, monkeypatch):
    monkeypatch.setattr(search.ScheduleSearch, "_recombine", lambda *_: None)
    monkeypatch.setattr(search, "THOROUGH", 500)
    monkeypatch.setattr(search, "MANY", 8)
    mine = random_mine(seed, shape=(10, 8, 3), periods=3, realisations=40, routing="cutoff")
    mill = replace(
        mine.destinations["mill"], tonnes=Limit(max=30e3), grades={}, cutoff={"cu": 0.35}
    )
    mine = mine.changed(destinations={"mill": mill}, tonnes=Limit(max=70e3))
    result = solve(scenarios(mine), Direct())
    ore = mine.blocks.tonnes * (mine.blocks.realisations["cu"] >= 0.35)
    fed = np.array([ore[:, result.schedule.period == t].sum(axis=1) for t in (1, 2, 3)])
    assert 27e3 < fed.max() <= 30e3
    assert result.gap < 0.05
