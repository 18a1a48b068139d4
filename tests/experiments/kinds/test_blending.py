import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pithedge_experiments.config.load import dump_config, load_any_config
from pithedge_experiments.papers import sweatman

CONFIGS = Path(__file__).parents[3] / "configs"

OWN_BLOCKS = """\
deposit:
  block_size: [10, 10, 10]
  grades: {cu: {realisations: "cu_*", unit: "%"}}
  blocks: blocks.csv
realisations: {plan: 4, test: 4}
"""
BUILD = """\
kind: build
excavators: {EX1: {position: [1030, 2025], rate: 100, penalty: 0.01}}
stockpiles: {ROM: {accepts: {cu: {max: 0.6}}, tonnes: 600, grades: {cu: 0.3}}}
builds: {ship: {tonnes: {min: 3500}, grades: {cu: {min: 0.7}}}}
"""
POLICY = "kind: policy\norder: {tonnes: 8000, grades: {cu: {min: 0.5, max: 0.6}}}\n"


@pytest.mark.parametrize(
    "name", ["sequence", "build", "three-builds", "cones", "policy", "crusher"]
)
def test_a_shipped_config_loads_as_itself_once_its_defaults_are_filled_in(name, tmp_path):
    config = load_any_config(CONFIGS / f"{name}.yaml")
    (tmp_path / "config.yaml").write_text(dump_config(config))
    assert load_any_config(tmp_path / "config.yaml") == config


def test_a_build_from_a_block_file_is_on_grade_and_the_next_goes_on_from_it(run, study):
    first = run(BUILD + OWN_BLOCKS)
    blocks = pd.read_csv(study.parent / "blocks.csv").drop(columns="tonnes")
    digs = first.table("digs.csv").merge(blocks, on=["x", "y", "z"])
    metal = digs["tonnes"] * digs.loc[:, "cu_1":"cu_4"].mean(axis=1)
    sums = digs.assign(metal=metal).groupby("destination")[["tonnes", "metal"]].sum()
    stock = sums.reindex(["ROM"], fill_value=0).iloc[0] + [600, 180]
    feed = (
        sums.loc["plant"] + stock * first.table("stockpiles.csv")["reclaimed"][0] / stock["tonnes"]
    )
    assert feed["tonnes"] == pytest.approx(3500)
    assert first.table("grades.csv")["value"][0] == pytest.approx(feed["metal"] / 3500)
    assert feed["metal"] / 3500 >= 0.7 - 1e-7

    second = run(BUILD + OWN_BLOCKS, "pit.mined=out/mined.csv", out="next")
    dug = (
        pd.concat([first.table("digs.csv"), second.table("digs.csv")])
        .groupby("block")["tonnes"]
        .sum()
    )
    assert dug.max() <= 1000.001
    assert second.table("mined.csv")["share"].sum() == pytest.approx(dug.sum() / 1000)


def test_a_build_in_a_long_term_run_digs_only_the_blocks_of_its_period(run, finished):
    period = f"pit.run={{folder: {finished}, plan: hedged, period: 2}}"
    ran = run(BUILD, period, "builds.ship.grades.cu.min=0.4")
    planned = pd.read_csv(finished / "plans/hedged/schedule.csv").set_index("block")["period"]
    assert set(planned[ran.table("digs.csv")["block"]]) == {2}
    assert set(planned.index[planned == 1]) <= set(ran.table("mined.csv")["block"])
    assert "did you mean hedged?" in run(BUILD, period, "pit.run.plan=hedge").err


def test_a_build_that_cannot_be_made_exits_3_and_writes_only_the_nearest(run):
    ran = run(BUILD + OWN_BLOCKS, "builds.ship.grades.cu.min=9")
    assert ran.status == 3
    assert "against a min of 9" in ran.err
    assert not (ran.folder / "digs.csv").exists()
    assert ran.table("nearest/builds.csv")["tonnes"][0] == pytest.approx(3500)
    assert json.loads((ran.folder / "summary.json").read_text())["failure"] in ran.err


def test_the_faults_of_a_build_config_are_listed_together(run):
    ran = run(
        BUILD.replace("{cu: {min: 0.7}}", "{cu: {min: 2, max: 1}, zn: {max: 1}}") + OWN_BLOCKS
    )
    assert ran.status == 2
    assert "line 3: stockpiles.ROM.grades: it has tonnes, so give its zn" in ran.err
    assert "line 4: builds.ship.grades.cu: min 2 is above max 1" in ran.err
    assert "line 4: builds.ship.grades.zn: the blocks have no such grade" in ran.err
    assert "give exactly one of deposit, pit.run, pit.generated" in run(BUILD).err


def test_each_sweep_lists_every_block_after_the_one_above_it(run):
    rows = run("kind: sequence\n" + OWN_BLOCKS).table("sequences.csv")
    assert rows.groupby("direction")["block"].nunique().to_dict() == {
        "eastward": 90,
        "westward": 90,
    }
    assert rows.groupby(["direction", "x", "y"])["z"].is_monotonic_decreasing.all()
    assert rows.groupby("direction")["x"].first().tolist() == [1005, 1055]


def test_the_cones_of_a_file_of_blocks_are_those_of_the_same_types(run, study):
    rows = "".join(f"20,8000,{fe},{sd}\n" for sd in (1, 3) for fe in (60, 63, 57))
    (study.parent / "types.csv").write_text("Count,Tonnes,Fe,Fe SD\n" + rows)
    shipped = run("cones.yaml", "draws=500").table("cones.csv")
    own = run("cones.yaml", "draws=500", "types=", f"blocks={study.parent / 'types.csv'}")
    pd.testing.assert_frame_equal(own.table("cones.csv"), shipped)
    assert run("cones.yaml", "order.grades.fe={min: 64}").status == 3


def test_the_policy_is_judged_on_the_test_realisations(run, study):
    ran = run(POLICY + OWN_BLOCKS)
    dug = ran.table("first_builds.csv").query("rule == 'adaptive'")
    truth = pd.read_csv(study.parent / "blocks.csv")["cu_5"][dug["block"]]
    trials = ran.table("trials.csv")
    assert trials["cu"][0] == pytest.approx(np.average(truth, weights=dug["tonnes"]))
    rates = trials["cu"].between(0.5, 0.6).groupby(trials["rule"]).mean()
    assert ran.table("rates.csv").set_index("rule")["on_target"].to_dict() == rates.to_dict()

    dug[["x", "y", "z"]].assign(cu=truth.to_numpy())[:3].to_csv(
        study.parent / "dug.csv", index=False
    )
    assert f"Dig block {dug['block'][3]} next" in run(POLICY + OWN_BLOCKS, "dug=dug.csv").out


def test_the_crusher_fills_builds_from_a_pit_and_exits_3_when_it_runs_out(run):
    config = OWN_BLOCKS + (
        "kind: crusher\ndiggers: {a: {}, b: {rate: 2}}\ncrusher_rate: 2\n"
        "stockpiles: {grades: [0.2, 0.4, 0.6, 0.9], loads: 3}\n"
        "builds: {count: 3, loads: 8, target: 0.5, tolerance: 0.02}\n"
    )
    grades = run(config).table("loads.csv").groupby("build")["grade"].mean()
    assert grades.to_numpy() == pytest.approx([0.5] * 3, abs=0.0200001)
    ran = run(config, "builds.count=30")
    assert ran.status == 3
    assert "cannot be made. At the nearest" in ran.err


def test_the_reproduction_matches_the_papers_claims(pithedge, tmp_path, monkeypatch):
    monkeypatch.setattr("pithedge_experiments.papers.sweatman._TRIALS", 20)
    assert pithedge("reproduce", "sweatman-2018", "--out", tmp_path).status == 0
    claims = pd.read_csv(tmp_path / "sweatman-2018/claims.csv")
    matched = claims.loc[claims["status"] == "matched", "ours"].round(3)
    assert {0.701, 0.495, 57, 85, 9} <= set(matched)
    report = (tmp_path / "sweatman-2018/report.html").read_text(encoding="utf-8")
    assert all(f"Figure {number}: " in report for number in (2, 4, 5, 6, 7, 8))

    def differing(claims):
        return {claim.status for claim in claims if claim.published is not None} == {"differs"}

    cones, simulator, rates = (
        pd.read_csv(tmp_path / f"sweatman-2018/{name}.csv")
        for name in ("figures_6_and_7", "simulator", "rates")
    )
    swapped = dict(zip(cones["heuristic"].unique(), cones["heuristic"].unique()[::-1], strict=True))
    assert differing(sweatman.cone_claims(cones.replace(swapped)))
    assert differing(
        sweatman.simulator_claims(simulator.assign(**simulator.select_dtypes("number") - 1))
    )
    assert differing(sweatman.policy_claims(rates))  # 20 trials cannot tell the two apart
    apart = rates.assign(low=1.0 * rates["rule"].str.startswith("decreasing"), high=0.5)
    assert sweatman.policy_claims(apart)[0].status == "matched"
