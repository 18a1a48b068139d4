"""Builds against grades that differ from the estimate."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from pithedge import Blocks, InputError
from pithedge.operations.blending import (
    Build,
    Confidence,
    Excavator,
    NoBuildError,
    Site,
    Stockpile,
    Window,
    WorkingPit,
    plan_builds,
)
from pithedge.operations.blending.builds.check import check_builds
from pithedge.operations.blending.uncertain.pit_belief import PitBelief

CENTROIDS = 10.0 * np.argwhere(np.ones((8, 8, 1)))
FE = np.random.default_rng(0).uniform(56, 65, 64)
COVARIANCE = 1.5**2 * (0.2 * np.eye(64) + 0.8 * np.exp(-cdist(CENTROIDS, CENTROIDS) / 25))


def drawn(count, seed):
    return np.random.default_rng(seed).multivariate_normal(FE, COVARIANCE, count)


def site(window, realisations=60):
    sims = {"fe": drawn(realisations, 1)} if realisations else {}
    blocks = Blocks(CENTROIDS, (10, 10, 10), np.full(64, 1000.0), {"fe": FE}, {"fe": "%"}, sims)
    order = Build(Window(6000), {"fe": window})
    return Site(WorkingPit(blocks), {"a": Excavator((0, 0), 100, 0.05)}, {"ship": order})


def test_judging_agrees_with_the_check_of_a_pit_that_has_those_grades(small_pit):
    pit = small_pit((4, 2, 2), dilution=0.1, ore_loss=0.2)
    pile = Stockpile({"fe": Window(max=60)}, 900, {"fe": 50}, max=4000)
    orders = {
        "a": Build(Window(1000), {"fe": Window(57)}),
        "b": Build(Window(4000), {"fe": Window(49)}),
    }
    plan = plan_builds(
        Site(pit, {"x": Excavator((0, 0), 100, 0.1)}, orders, {"rom": pile}, plant_rate=60)
    )
    assert plan.account.builds[["stockpiled", "reclaimed"]].sum().all()
    other = pit.grade("fe") * np.random.default_rng(0).uniform(0.8, 1, 16)
    loose = replace(
        plan.site,
        pit=replace(pit, blocks=replace(pit.blocks, estimate={"fe": other})),
        builds={name: replace(order, grades={"fe": Window(0)}) for name, order in orders.items()},
    )
    expected = check_builds(loose, plan.movements).grades["value"]
    judged = plan.judge({"fe": np.array([pit.grade("fe"), other])})
    assert judged["fe"].tolist() == pytest.approx([*plan.account.grades["value"], *expected])
    assert judged["on_grade"].tolist() == [True, True, *(expected >= [57, 49])]


def test_a_belief_from_few_realisations_has_nearly_the_true_deviation_of_a_build():
    belief, blocks = PitBelief.learnt(site(Window(60), 15).pit, "fe"), np.arange(24)
    weights = np.full(24, 1 / 24)
    deviation = np.sqrt(weights @ belief.covariance(blocks, blocks, weights))
    assert deviation == pytest.approx(np.sqrt(COVARIANCE[:24, :24].mean()), rel=0.2)


@pytest.mark.parametrize(("window", "level"), [(Window(61.5), 0.9), (Window(59.8, 62.4), 0.85)])
def test_a_build_planned_to_a_confidence_holds_that_often_on_unseen_grades(window, level):
    here, unseen = site(window), {"fe": drawn(4000, 2)}
    plain, sure = plan_builds(here), Confidence(level, here.pit).plan(here)
    assert plain.judge(unseen)["on_grade"].mean() < level - 0.05
    assert sure.judge(unseen)["on_grade"].mean() == pytest.approx(level + 0.02, abs=0.05)
    assert plain.bound * 0.98 <= sure.bound <= sure.hours


def test_a_confidence_that_is_out_of_reach_says_how_near_it_came():
    here = site(Window(60, 60.2))
    with pytest.raises(NoBuildError, match=r"confidence of 90%. The surest plan has \d+%") as error:
        Confidence(0.9, here.pit).plan(here)
    assert error.value.nearest.account.builds["tonnes"][0] >= 5999
    with pytest.raises(InputError, match="needs planning realisations"):
        Confidence(0.9, site(Window(60), 0).pit)
