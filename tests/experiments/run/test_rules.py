"""Operating rules from a config to a run folder, checked from the files alone."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pithedge import InputError
from pithedge_experiments import load_study

EXPOSED = "mine.exposed_ore={grade: cu, cutoff: 0.3, metal: 12}"
OVER = [(0, 0), (10, 0), (-10, 0), (0, 10), (0, -10)]  # the study's slope, a bench up


@pytest.fixture
def run(pithedge, study, lean):
    def with_overrides(*overrides):
        options = [f"--set={override}" for override in overrides]
        return pithedge("run", study, "--out", study.parent / "out", *options)

    return with_overrides


def written(study, plan):
    folder = study.parent / "out"
    blocks = xr.load_dataset(folder / "blocks.nc")
    schedule = pd.read_csv(folder / "plans" / plan / "schedule.csv", index_col="block")
    table = blocks[["x", "y", "z", "cu"]].to_dataframe().reset_index(drop=True)
    table = table.join(schedule.drop(columns=["x", "y", "z"])).fillna({"period": np.inf})
    return table, json.loads((folder / "summary.json").read_text())["plans"][plan]


@pytest.mark.parametrize("method", ["direct", "period-by-period"])
def test_exposed_blocks_are_uncovered_milled_next_and_hold_the_metal(run, study, method):
    plans = f"plans={{only: {{model: deterministic, method: {method}}}}}"
    assert run(EXPOSED, plans).status == 0
    blocks, summary = written(study, "only")
    exposed = pd.read_csv(study.parent / "out/plans/only/exposed.csv")
    assert list(exposed) == ["block", "x", "y", "z", "period"]
    period = blocks.set_index(["x", "y", "z"])["period"]
    for _, x, y, z, at_end_of in exposed.itertuples(index=False):
        assert period[x, y, z] == at_end_of + 1
        assert all(period.get((x + dx, y + dy, z + 10), 0) <= at_end_of for dx, dy in OVER)
    own = blocks.loc[exposed["block"]]
    assert (own["cu"] >= 0.3).all() and np.allclose(own["mill"], 1)
    metal = (10 * own["cu"]).groupby(own["period"]).sum()
    assert list(metal.index) == [2, 3] and (metal >= 12).all()
    assert summary["operations"]["exposed_ore"]["planned_metal"] == pytest.approx(list(metal))


def test_a_rule_out_of_reach_exits_3_with_its_name_and_period(run):
    ran = run("mine.exposed_ore={grade: cu, metal: [0, 500]}")
    assert ran.status == 3
    assert "mine.exposed_ore.metal in period 2" in ran.err


def test_a_sinking_rate_and_a_stockpile_reach_the_schedule_of_a_hedged_plan(run, study):
    pile = "destinations.low={stockpile: {feeds: mill, capacity: 3e3, rehandling_cost: 0.5}}"
    ramp_up = "destinations.mill.tonnes.max=[3e3, 15e3, 15e3]"
    assert run("mine.sinking_rate=1", pile, ramp_up).status == 0
    blocks, summary = written(study, "hedged")
    mined = blocks[np.isfinite(blocks["period"])]
    assert mined["z"].nunique() > 1 and not mined.duplicated(["x", "y", "period"]).any()
    assert 0 < max(summary["operations"]["stockpiles"]["low"]["held"]) <= 3e3 + 1e-6


@pytest.fixture
def barred(study):
    """The centroids that an area bars."""

    def centroids(area):
        mine = load_study(study, [f"mine.barred={area}"]).mine()
        return {tuple(xyz) for xyz in mine.blocks.centroids[~mine.available].tolist()}

    return centroids


FILES = {
    "outline.csv": "Easting;Northing\n1000;2000\n1021;2000\n1000;2021\n",
    "listed.csv": "x,y,z\n1005,2005,5\n1015,2005,5\n1005,2015,5\n",
    "survey.csv": "x,y,z\n1000,2000,0\n1021,2000,0\n1000,2021,0\n",
}


@pytest.mark.parametrize(
    "area",
    [
        "{polygon: [[1000, 2000], [1021, 2000], [1000, 2021]], z: [0, 10]}",
        "{outline: outline.csv, z: [5, 5]}",
        "{above: survey.csv, z: [0, 10]}",
        "{blocks: listed.csv}",
        "[{x: [0, 1020], y: [0, 2010], z: [0, 9]}, {x: [0, 1010], y: [0, 2020], z: [0, 9]}]",
    ],
)
def test_each_way_to_give_an_area_finds_the_same_blocks(barred, study, monkeypatch, area):
    monkeypatch.chdir(study.parent)
    for name, text in FILES.items():
        (study.parent / name).write_text(text)
    assert barred(area) == {(1005, 2005, 5), (1015, 2005, 5), (1005, 2015, 5)}


def test_an_area_may_be_a_column_of_the_model(study):
    table = pd.read_csv(study.parent / "blocks.csv")
    table["zone"] = np.where(table["x"] > 1050, "Lease B", "Lease A")
    table.to_csv(study.parent / "blocks.csv", index=False)
    overrides = ["deposit.keep=[zone]", "mine.mined_out={column: zone, values: [lease b]}"]
    mine = load_study(study, overrides).mine()
    assert (mine.mined_out == (mine.blocks.centroids[:, 0] > 1050)).all()


@pytest.mark.parametrize(
    ("override", "complaint"),
    [
        ("mine.barred={x: [0, 10]}", "area 1 of mine.barred holds no block"),
        ("mine.barred={x: [10, 0]}", r"\[lowest, highest\]"),
        ("mine.barred={column: zone}", "deposit.keep"),
        ("mine.width={slivers: 0.1}", "give working, bottom or both"),
        ("mine.exposed_ore={grade: au, metal: 1}", "au"),
        ("destinations.low={stockpile: {feeds: plant}}", "plant"),
    ],
)
def test_a_faulty_rule_is_refused_with_its_remedy(study, override, complaint):
    with pytest.raises(InputError, match=complaint):
        load_study(study, [override]).mine()


def test_a_plan_under_a_rule_takes_the_bound_of_the_plan_without_it(run, study):
    ruled = "{model: deterministic, method: greedy, mine: {sinking_rate: 1}}"
    free = "{model: deterministic, method: exact}"
    cheaper = "{model: deterministic, method: exact, mine: {cost: 1}}"
    assert run(f"plans={{ruled: {ruled}, free: {free}, cheaper: {cheaper}}}").status == 0
    bounds = {name: written(study, name)[1]["bound"] for name in ("ruled", "free", "cheaper")}
    assert bounds["ruled"] <= bounds["free"] < bounds["cheaper"]
