"""The state of the pit, as it passes between long-term and short-horizon studies."""

import shutil

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

from pithedge_experiments import load_study

pytestmark = pytest.mark.usefixtures("no_report")

PIT = "pit: {run: {folder: long, plan: baseline, within: anywhere}}\n"
SEQUENCE = "kind: sequence\n" + PIT
BUILD = f"""kind: build
{PIT}excavators: {{EX1: {{position: [1030, 2025], rate: 100, penalty: 0.01}}}}
builds: {{ship: {{tonnes: {{min: 2700}}, grades: {{cu: {{min: 0.4}}}}}}}}
"""
DILUTED = {"dilution": 0.25, "ore_loss": 0.1}


@pytest.fixture
def blocks(study):
    rows = pd.read_csv(study.with_name("blocks.csv"))
    return rows.assign(cu=rows.loc[:, "cu_1":"cu_3"].mean(axis=1))


@pytest.fixture
def long_term(finished, study):
    """A copy of the finished run, whose baseline was planned with these keys of `mine`."""

    def make(**mine):
        folder = shutil.copytree(finished, study.with_name("long"), dirs_exist_ok=True)
        config = YAML().load(folder / "config.yaml")
        config["plans"]["baseline"]["mine"] = mine
        YAML().dump(config, folder / "config.yaml")

    return make


def test_nothing_is_dug_that_is_air_or_barred_or_under_what_is_barred(run, long_term, blocks):
    long_term(mined_out=[{"z": [20, 30]}], barred=[{"x": [1000, 1010], "z": [10, 20]}])
    left = blocks.query("z == 15 and x > 1010 or z == 5 and x > 1020")
    assert set(run(SEQUENCE).table("sequences.csv")["block"]) == set(left.index)


def test_a_build_delivers_diluted_ore_in_the_time_that_digging_it_takes(run, long_term, blocks):
    long_term(**DILUTED)
    ran = run(BUILD)
    fed = ran.table("digs.csv").query("destination == 'plant'")
    assert fed["tonnes"].sum() == pytest.approx(2700 / 1.125)
    grade = np.average(blocks["cu"][fed["block"]], weights=fed["tonnes"]) / 1.25
    assert ran.table("grades.csv")["value"][0] == pytest.approx(grade)
    assert ran.table("excavators.csv")["digging"][0] == pytest.approx(24)


def test_a_policy_and_a_crusher_are_fed_diluted_ore(run, long_term, blocks, study):
    long_term(**DILUTED)
    policy = f"kind: policy\n{PIT}order: {{tonnes: 4500, grades: {{cu: {{min: 0.3}}}}}}"
    ran = run(policy)
    dug = ran.table("first_builds.csv").query("rule == 'adaptive'")
    assays = blocks["cu_4"][dug["block"]].to_numpy()
    assert dug["tonnes"].tolist() == pytest.approx([1125] * 4)
    assert dug["cu_true"].to_numpy() == pytest.approx(assays)
    assert ran.table("trials.csv")["cu"][0] == pytest.approx(assays.mean() / 1.25)
    dug[["block"]].assign(cu=assays).to_csv(study.with_name("dug.csv"), index=False)
    assert f"complete, with cu {assays.mean() / 1.25:.5g}" in run(policy, "dug=dug.csv").out

    crusher = (
        f"kind: crusher\n{PIT}diggers: {{a: {{}}}}\ncrusher_rate: 1\nfeed: {{load: 1125}}\n"
        "stockpiles: {grades: [0.3]}\nbuilds: {loads: 100, target: 0.3}"
    )
    loads = run(crusher).table("loads.csv")
    assert np.sort(loads["grade"]) == pytest.approx(np.sort(blocks["cu_4"]) / 1.25, abs=1e-6)


def test_what_a_build_leaves_of_a_block_stays_in_the_ground(run, long_term, study):
    long_term()
    dug = run(BUILD).table("digs.csv")["tonnes"].sum()
    assert dug % 1000
    for file in ("mined.csv", "digs.csv"):
        mine = load_study(study, [f"mine.mined_out={{blocks: out/{file}}}"]).test_realisations()
        assert mine.blocks.tonnes[mine.standing].sum() == pytest.approx(90_000 - dug)
    long_term(mined_out=[{"blocks": str(study.parent / "out/mined.csv")}])
    rows = run(SEQUENCE, out="next").table("sequences.csv").query("direction == 'eastward'")
    assert rows["tonnes"].sum() == pytest.approx(90_000 - dug)


def test_a_run_on_partly_mined_blocks_reports_what_stands_and_holds_to_its_file(run, study, blocks):
    gone = study.with_name("gone.csv")
    blocks.query("z == 25")[["x", "y", "z"]].assign(share=0.75).to_csv(gone, index=False)
    own = ("mine.mined_out={blocks: gone.csv}", "plans.baseline.method=greedy", "plans.hedged=null")
    ran = run(study.read_text(), *own, out="long")
    assert ran.status == 0, ran.err
    mined = ran.table("plans/baseline/schedule.csv")
    sheet = pd.read_excel(ran.folder / "plans/baseline/schedule.xlsx", "Summary")
    assert sheet["tonnes"].sum() == pytest.approx(np.where(mined["z"] == 25, 250, 1000).sum())

    gone.write_text("block\n89\n")
    assert "gone.csv has changed since" in run(SEQUENCE).err
    gone.unlink()
    ran = run(SEQUENCE)
    assert ran.status == 2
    assert "mine.mined_out" in ran.err
    assert "there is no file" in ran.err
