"""Phases through a study: designed, handed on as files, and taken in again from those."""

import json

import numpy as np
import pandas as pd
import pytest
import trimesh

from pithedge_experiments import load_study, run_config

ONE = "plans={plan: {model: deterministic}}"


def plan_in(out, name="plan"):
    return json.loads((out / "summary.json").read_text())["plans"][name]


@pytest.fixture
def phased(study):
    run_config(study, study.parent / "out", [ONE, "mine.phases={count: 2, width: 20, active: 2}"])
    return study.parent / "out"


def test_a_plans_own_files_give_back_its_phases_its_blocks_and_its_value(study, phased, pithedge):
    home, plan = phased / "plans" / "plan", plan_in(phased)
    phases, schedule = pd.read_csv(home / "phases.csv"), pd.read_csv(home / "schedule.csv")
    assert list(phases) == ["block", "x", "y", "z", "phase", "order"]
    assert len(schedule.merge(phases)) == len(schedule) > 0
    assert plan["objective"] <= plan["bound_within_phases"] <= plan["bound"]
    assert 0 < max(plan["operations"]["faces"]) <= 8
    assert "Benches against time" in (phased / "report.html").read_text()

    layers = [f"PHASE_{number}" for number in phases["phase"].unique()]
    sources = [
        [f"mine.phases={{surfaces: [{home / file}], layers: {layers}}}"]
        for file in ("pits.dxf", "blocks.omf")
    ]
    grades = "grades: {cu: {unit: '%'}}"
    model = f"deposit={{block_size: [10, 10, 10], {grades}, blocks: {home / 'blocks.omf'}}}"
    sources.append([model, "realisations={plan: 0, test: 0}", "mine.phases={column: phase}"])
    for overrides in sources:
        mine = load_study(study, [ONE, *overrides]).mine()
        given = mine.rules[0].given
        assert np.array_equal(given[phases["block"]], phases["phase"])
        assert np.count_nonzero(given) == len(phases)
        assert mine.blocks.centroids[phases["block"]] == pytest.approx(phases[[*"xyz"]].to_numpy())

    again = study.parent / "again"
    ran = pithedge("evaluate", phased / "config.yaml", home / "schedule.csv", "--out", again)
    assert "not checked" not in ran.err
    assert plan_in(again, "given")["evaluation"]["npv_mean"] == plan["evaluation"]["npv_mean"]
    tighter = ["--set=mine.phases.benches=1", "--out", again]
    ran = pithedge("evaluate", phased / "config.yaml", home / "schedule.csv", *tighter)
    assert ran.status == 2
    assert "benches of phase" in ran.err


def test_too_great_a_width_is_exit_3_and_a_misplaced_surface_exit_2(study, pithedge, lean):
    out = ["--out", study.parent / "out", "--set", ONE]
    ran = pithedge("run", study, *out, "--set=mine.phases={count: 2, width: 200}")
    assert ran.status == 3
    assert "mine.phases.width" in ran.err
    trimesh.Trimesh([[0, 0, 0], [90, 0, 0], [0, 90, 0]], [[0, 1, 2]]).export(study.parent / "a.obj")
    ran = pithedge("run", study, *out, f"--set=mine.phases.surfaces=[{study.parent / 'a.obj'}]")
    assert ran.status == 2
    assert "a.obj has none of the blocks over it: it spans x 0 to 90" in ran.err


def test_pits_have_a_width_and_best_and_worst_cases(study, pithedge):
    out = study.parent / "out"
    assert pithedge("pits", study, "--out", out, "--pushbacks=2", "--width=20").status == 0
    by_pit, pits = pd.read_csv(out / "pit_by_pit.csv"), pd.read_csv(out / "pits.csv")
    last = by_pit.iloc[-1]
    assert 0 < last["worst_case"] < last["best_case"] < last["value"]
    assert last["best_case_p10"] < last["best_case_p90"]
    assert 0 < pits["pushback"].max() <= 2
    drawn = f"mine.phases={{surfaces: [{out / 'pits.dxf'}], layers: [PHASE_1]}}"
    given = load_study(study, [drawn]).mine().rules[0].given
    assert np.flatnonzero(given).tolist() == pits["block"][pits["pushback"] == 1].tolist()


def test_a_solid_is_a_domain_and_an_area(sampled, pithedge):
    solid = sampled.parent / "ore.stl"
    trimesh.creation.box(bounds=[[20, 20, -5], [60, 60, 40]]).export(solid)
    keys = [f"geostat={{solids: {{core: {solid}}}}}", f"mine.barred={{solid: {solid}}}"]
    study = load_study(sampled, [*keys, "deposit.density={core: 3, outside: 2}"])
    blocks = study.orebody.blocks
    inside = ((abs(blocks["x"] - 40) < 20) & (abs(blocks["y"] - 40) < 20)).to_numpy()
    assert np.array_equal(blocks["rock"] == "core", inside)
    assert np.array_equal(blocks["tonnes"], np.where(inside, 3000, 2000))
    assert np.array_equal(study.mine().available, ~inside)
