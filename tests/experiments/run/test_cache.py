import json

import pandas as pd
import pytest

from pithedge_experiments import run_config

pytestmark = pytest.mark.usefixtures("no_charts")

BASELINE = "plans={baseline: {model: deterministic}}"
PRICE = "destinations.mill.products.cu.price"


def work_done(study, *overrides):
    """Which of kriging, simulation and the plans a run in the study's folder had to do."""
    stages = set()
    run_config(study, study.parent / "out", overrides, progress=lambda s, *_: stages.add(s))
    return {"Simulating"} & stages | {stage.split(":")[0] for stage in stages if ":" in stage}


def objective(study, plan="baseline"):
    return json.loads((study.parent / "out/summary.json").read_text())["plans"][plan]["objective"]


def test_a_new_price_does_not_simulate_again_and_a_changed_assay_does(sampled):
    assert work_done(sampled, BASELINE) == {"Simulating", "baseline"}
    first = objective(sampled)
    assert work_done(sampled, BASELINE, f"{PRICE}=6000") == {"baseline"}
    assert objective(sampled) > first

    assays = sampled.parent / "assays.csv"
    assays.write_text(assays.read_text())  # touched, but the same
    assert work_done(sampled, BASELINE) == set()
    assert objective(sampled) == first

    pd.read_csv(assays).eval("cu = cu * 0.9").to_csv(assays, index=False)
    assert work_done(sampled, BASELINE) == {"Simulating", "baseline"}
    assert objective(sampled) < first


def test_a_plan_is_made_again_when_a_file_under_its_own_mine_changes(study):
    outline = study.parent / "lease.csv"
    outline.write_text("x,y\n1000,2000\n1010,2000\n1010,2010\n1000,2010\n")
    plans = BASELINE, "plans.fenced={model: deterministic, mine: {barred: {outline: lease.csv}}}"
    assert work_done(study, *plans) == {"baseline", "fenced"}
    corner_barred = objective(study, "fenced")

    outline.write_text("x,y\n1000,2000\n1040,2000\n1040,2030\n1000,2030\n")
    assert work_done(study, *plans) == {"fenced"}
    assert objective(study, "fenced") < corner_barred
    assert str(outline) in json.loads((study.parent / "out/summary.json").read_text())["inputs"]


def test_a_damaged_cache_is_made_again(study):
    work_done(study, BASELINE)
    before = objective(study)
    for entry in (study.parent / "out/.pithedge/cache").glob("*.zip"):
        content = bytearray(entry.read_bytes())
        content[-len(content) // 2 :: 7] = bytes(len(content[-len(content) // 2 :: 7]))
        entry.write_bytes(content)
    assert work_done(study, BASELINE) == {"baseline"}
    assert objective(study) == before


def test_the_cache_holds_only_what_the_last_three_runs_used(study):
    for price in (4000, 5000, 6000, 7000):
        work_done(study, BASELINE, f"{PRICE}={price}")
    assert len(list((study.parent / "out/.pithedge/cache").glob("plan-*.zip"))) == 3
    assert work_done(study, BASELINE, f"{PRICE}=5000") == set()
