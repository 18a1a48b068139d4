"""Resource classes, inferred ground as waste, and grade control, through a study."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from pithedge_experiments import load_study, run_config


def classify(study):
    blocks = pd.read_csv(study.parent / "blocks.csv")
    blocks["class"] = np.where(blocks["x"] > 1030, "Inferred", "Indicated")
    blocks.to_csv(study.parent / "blocks.csv", index=False)


def test_a_reserve_feeds_no_inferred_ground(study, lean):
    classify(study)
    run_config(study, study.parent / "out", ["plans.hedged.mine={inferred: waste}"])
    plans = json.loads((study.parent / "out" / "summary.json").read_text())["plans"]
    whole, reserve = (plans[name]["evaluation"]["by_class"] for name in ("baseline", "hedged"))
    assert sum(whole["feed"]["inferred"]) > 0.3 * sum(whole["feed"]["indicated"]) > 0
    assert not any(reserve["feed"]["inferred"])
    assert sum(reserve["feed"]["indicated"]) > 0
    cash = np.sum(list(whole["cash"].values()), axis=0)
    assert cash @ 1.1 ** -np.arange(3) == pytest.approx(plans["baseline"]["evaluation"]["npv_mean"])


def test_inferred_ground_cannot_be_waste_without_classes(study, pithedge):
    ran = pithedge("run", study, "--set", "mine.inferred=waste", "--out", study.parent / "out")
    assert ran.status == 2
    assert "deposit.columns.class" in ran.err


def test_grade_control_costs_value_and_leaves_the_test_grades_alone(study, lean):
    control = "plans.blind={model: deterministic, mine: {grade_control: {error: 1}}}"
    run_config(study, study.parent / "out", [control])
    exact, blind = (
        xr.load_dataset(study.parent / "out" / "plans" / name / "evaluation.nc")["npv"]
        for name in ("baseline", "blind")
    )
    assert (blind < exact).all()
    loaded = load_study(study, [control])
    test = loaded.test_realisations("blind").blocks
    assert_allclose(test.actual["cu"], loaded.test_realisations().blocks.realisations["cu"])
    fewer = load_study(study, [control, "realisations={plan: 1, test: 7}"]).mine("blind").blocks
    assert_allclose(fewer.realisations["cu"][0], loaded.mine("blind").blocks.realisations["cu"][0])


def test_a_plan_says_how_much_of_it_is_extrapolated(sampled, lean):
    assays = pd.read_csv(sampled.parent / "assays.csv")
    assays[assays["x"] < 40].to_csv(sampled.parent / "assays.csv", index=False)
    far = ["geostat.max_distance=100", "plans={baseline: {model: deterministic}}"]
    notes = run_config(sampled, sampled.parent / "out", far).notes
    assert any("is extrapolated beyond the drilling" in note for note in notes)
    notes = run_config(sampled, sampled.parent / "out", [*far, "mine.inferred=waste"]).notes
    assert not any("on the estimate" in note and "extrapolated" in note for note in notes)
