import pandas as pd
from numpy.testing import assert_allclose

from pithedge import Limit, Slope
from pithedge_experiments import load_study


def columns(study, numbers):
    return pd.read_csv(study.parent / "blocks.csv")[[f"cu_{n}" for n in numbers]].to_numpy().T


def test_the_first_realisations_are_for_planning_and_the_next_for_judging(study):
    loaded = load_study(study, ["realisations={plan: 2, test: 3}"])
    assert_allclose(loaded.mine().blocks.realisations["cu"], columns(study, [1, 2]), 1e-6)
    test = loaded.test_realisations().blocks.realisations["cu"]
    assert_allclose(test, columns(study, [3, 4, 5]), 1e-6)


def test_without_test_realisations_plans_are_judged_on_the_planning_ones(study):
    test = load_study(study, ["realisations.test=0"]).test_realisations()
    assert_allclose(test.blocks.realisations["cu"], columns(study, [1, 2, 3]), 1e-6)


def test_a_plans_mine_changes_only_the_keys_that_it_names(study):
    loaded = load_study(study, ["plans.hedged.mine={tonnes: {min: 5}, slope: {angle: 50}}"])
    mine = loaded.mine("hedged")
    assert (mine.tonnes, mine.slope, mine.cost) == (Limit(5, 20e3), Slope(angle=50), 2)
    assert loaded.mine().tonnes == loaded.mine("baseline").tonnes == Limit(max=20e3)
