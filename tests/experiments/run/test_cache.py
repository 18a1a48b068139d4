import json
from itertools import islice

import numpy as np
import pandas as pd
import pytest

from pithedge.ranks import ALONE
from pithedge_experiments import run_config
from pithedge_experiments.orebody_stage import shared_mapper
from pithedge_experiments.store.folder import run_folder

pytestmark = pytest.mark.usefixtures("lean")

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


def made(root, inputs):
    """Whether a run of one stage had to do it."""
    calls = []
    with run_folder(root) as folder:
        value = folder.cache.kept(
            "plan", "stage", inputs, lambda _: calls.append(1) or np.full(1000, inputs)
        )
    assert (value == inputs).all()
    return bool(calls)


def test_a_stage_with_one_damaged_byte_is_made_again(tmp_path):
    assert [made(tmp_path, 1), made(tmp_path, 1)] == [True, False]
    [entry] = (tmp_path / ".pithedge/cache").glob("*.zip")
    content = bytearray(entry.read_bytes())
    content[4000] ^= 1
    entry.write_bytes(content)
    assert made(tmp_path, 1)


def test_the_cache_holds_only_what_the_last_three_runs_used(tmp_path):
    assert all(made(tmp_path, inputs) for inputs in (1, 2, 3, 4))
    assert [made(tmp_path, inputs) for inputs in (2, 3, 4, 1)] == [False, False, False, True]


def test_tasks_go_on_from_the_last_round_that_was_kept_whatever_the_threads(tmp_path, monkeypatch):
    worked = []

    def squares(threads):
        monkeypatch.setattr("pithedge_experiments.orebody_stage.thread_count", lambda: threads)
        return shared_mapper(ALONE, tmp_path)(lambda n: worked.append(n) or n * n, range(100))

    assert list(islice(squares(1), 20)) == [n * n for n in range(20)]
    assert len(worked) < 100
    assert list(squares(4)) == [n * n for n in range(100)]
    assert sorted(worked) == list(range(100))
