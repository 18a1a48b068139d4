import hashlib
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

PLANS = ("baseline", "hedged")


def summary(folder):
    return json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)


def schedules(folder):
    return [(folder / "plans" / plan / "schedule.csv").read_text() for plan in PLANS]


def npv_by_hand(folder, plan, realisations):
    """In each period the richest 9 blocks that pay for milling are milled."""
    schedule = pd.read_csv(folder / "plans" / plan / "schedule.csv")
    rows = schedule.merge(pd.read_csv(folder.parent / "blocks.csv"), on=["x", "y", "z"])
    npv = np.zeros(len(realisations))
    for period, mined in rows.groupby("period"):
        margin = mined[[f"cu_{n}" for n in realisations]].to_numpy() / 100 * 5000 * 0.8 - 10
        milled = np.sort(margin.clip(0), axis=0)[-9:].sum(axis=0)
        npv += 1000 * (milled - 2 * len(mined)) / 1.1 ** (period - 1)
    return npv


@pytest.mark.parametrize("plan", PLANS)
def test_the_reported_npv_is_that_of_the_written_schedule_on_test_realisations(finished, plan):
    npv = npv_by_hand(finished, plan, range(4, 9))
    reported = summary(finished)["plans"][plan]["evaluation"]
    assert reported["npv_mean"] == pytest.approx(npv.mean(), rel=1e-6)
    assert reported["npv_p10"] == pytest.approx(np.quantile(npv, 0.1), rel=1e-6)
    assert not reported["in_sample"]
    stored = xr.load_dataset(finished / "plans" / plan / "evaluation.nc")
    assert stored["npv"].to_numpy() == pytest.approx(npv, rel=1e-6)


def test_the_hedged_objective_is_the_mean_npv_on_planning_realisations(finished):
    plan = summary(finished)["plans"]["hedged"]
    assert plan["objective"] == pytest.approx(
        npv_by_hand(finished, "hedged", [1, 2, 3]).mean(), 1e-6
    )
    assert plan["gap"] == pytest.approx(1 - plan["objective"] / plan["bound"], abs=1e-9)
    assert (plan["model"], plan["method"]) == ("scenarios", "ph")


def test_the_gain_has_the_interval_of_a_paired_t_test(finished):
    baseline, hedged = (npv_by_hand(finished, plan, range(4, 9)) for plan in PLANS)
    gain = summary(finished)["plans"]["hedged"]["evaluation"]["gain"]
    assert gain["interval"] == pytest.approx(
        stats.ttest_rel(hedged, baseline).confidence_interval(), 1e-4
    )
    assert summary(finished)["best"] == PLANS[int(hedged.mean() > baseline.mean())]


def test_the_summary_has_the_hash_of_each_input(finished):
    blocks = finished.parent / "blocks.csv"
    digest = hashlib.sha256(blocks.read_bytes()).hexdigest()
    assert summary(finished)["inputs"] == {str(blocks.resolve()): digest}


def test_schedule_rows_point_into_blocks_nc_and_their_shares_sum_to_one(finished):
    schedule = pd.read_csv(finished / "plans/hedged/schedule.csv")
    assert list(schedule) == ["block", "x", "y", "z", "period", "mill", "waste"]
    blocks = xr.load_dataset(finished / "blocks.nc").isel(block=schedule["block"].to_numpy())
    assert all((blocks[axis].to_numpy() == schedule[axis]).all() for axis in "xyz")
    assert (schedule["mill"] + schedule["waste"]).to_numpy() == pytest.approx(1)
    history = pd.read_csv(finished / "plans/hedged/history.csv")
    assert list(history)[:5] == ["iteration", "seconds", "value", "bound", "consensus"]


def test_other_test_realisations_change_the_npv_but_no_schedule(finished, pithedge, study):
    blocks, out = pd.read_csv(study.parent / "blocks.csv"), study.parent / "out"
    blocks.loc[:, "cu_4":] = blocks.loc[::-1, "cu_4":].to_numpy() / 2
    blocks.to_csv(study.parent / "blocks.csv", index=False)
    changed = f"deposit.blocks={study.parent / 'blocks.csv'}"
    assert pithedge("run", finished / "config.yaml", "--out", out, "--set", changed).status == 0
    assert schedules(out) == schedules(finished)
    npv = [summary(run)["plans"]["hedged"]["evaluation"]["npv_mean"] for run in (out, finished)]
    assert npv[0] < npv[1]


def test_figures_without_test_realisations_say_that_they_are_in_sample(pithedge, study):
    out = study.parent / "out"
    options = ("--set", "realisations={plan: 1, test: 0}", "--set", "plans.hedged.method=exact")
    ran = pithedge("run", study, "--out", out, *options, "--set", "plans.hedged.iterations=")
    assert "in-sample" in ran.out
    assert "in-sample" in (out / "report.html").read_text(encoding="utf-8")
    evaluation = summary(out)["plans"]["hedged"]["evaluation"]
    assert (evaluation["in_sample"], evaluation["npv_interval"]) == (True, [None, None])


@pytest.mark.parametrize("columns", [["block"], ["x", "y", "z"], ["block", "x", "y", "z"]])
def test_a_given_schedule_is_worth_what_its_run_said(finished, pithedge, study, columns):
    given, out = study.parent / "given.csv", study.parent / "out"
    rows = pd.read_csv(finished / "plans/hedged/schedule.csv")
    rows[["period", *columns]][::-1].to_csv(given, index=False)
    assert pithedge("evaluate", study, given, "--out", out).status == 0
    npv = summary(out)["plans"]["given"]["evaluation"]["npv_mean"]
    assert npv == pytest.approx(npv_by_hand(finished, "hedged", range(4, 9)).mean(), rel=1e-6)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("x,y,z,period\n1025,2025,5,1", "slope"),
        ("block,period\n89,1\n89,2", "block 89 is mined more than once"),
        ("block,period\n" + "".join(f"{b},1\n" for b in range(60, 90)), "above the max"),
        ("block,period\n90,1", "block 90 is not in the model"),
        ("block,period\n89,4", "outside 1 to 3"),
        ("block,period\n89,0", "line 2: period 0"),
        ("block,period\n89,1.5", "line 2: period '1.5' is not a whole number"),
        ("x,y,z,period\n1020,2020,25,1", "line 2: no block is centred"),
        (
            "block,x,y,z,period\n3,1005,2005,25,1",
            "line 2: the block at these coordinates is block 60",
        ),
        ("id,period\n1,1", "no column block"),
    ],
)
def test_a_broken_schedule_is_bad_input_and_is_not_written(pithedge, study, rows, message):
    given, out = study.parent / "given.csv", study.parent / "out"
    given.write_text(rows)
    ran = pithedge("evaluate", study, given, "--out", out)
    assert ran.status == 2
    assert "given.csv" in ran.err
    assert message in ran.err
    assert not (out / "plans").exists()


def test_a_run_never_replaces_the_schedule_that_it_was_given(finished, pithedge):
    given = finished / "plans/hedged/schedule.csv"
    ran = pithedge("evaluate", finished / "config.yaml", given, "--out", finished)
    assert ran.status == 2
    assert given.exists()
