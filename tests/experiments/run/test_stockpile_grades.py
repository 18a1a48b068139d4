"""Mines whose plant has a window on its feed, so that a pile is of use only at some grades."""

import json
from pathlib import Path

import pandas as pd
import pytest

from pithedge_experiments import run_config

FAULTS = Path(__file__).parents[2] / "faults"
ONE_PLAN = "plans={only: {model: deterministic, method: exact, gap: 0.005}}"


def run(name, out, *overrides):
    findings = run_config(FAULTS / name / "study.yaml", out, [ONE_PLAN, *overrides])
    return findings, json.loads((out / "summary.json").read_text())["plans"]["only"]


@pytest.mark.usefixtures("lean")
@pytest.mark.parametrize(
    ("name", "at_a_good_grade"), [("pile-default-grade", 427_703), ("pile-worthless", 375_366)]
)
def test_a_pile_with_no_grade_earns_what_it_does_at_a_good_one(name, at_a_good_grade, tmp_path):
    findings, plan = run(name, tmp_path)
    grade = plan["operations"]["stockpiles"]["pile"]["grade"]["cu"]
    assert plan["objective"] >= 0.99 * at_a_good_grade
    assert f"pile reclaimed at {grade:.4g} % cu" in str(findings.details)
    assert f"holds only with pile reclaimed at {grade:.4g} % cu" in str(findings)


@pytest.mark.usefixtures("lean")
def test_a_failure_names_the_grade_and_claims_no_proof(pithedge, tmp_path):
    study, poor = FAULTS / "pile-default-grade/study.yaml", "destinations.pile.stockpile.grade.cu"
    ran = pithedge("run", study, "--out", tmp_path, f"--set={ONE_PLAN}", f"--set={poor}=0.07")
    assert ran.status == 3
    assert "pile reclaimed at 0.07 % cu" in ran.err and "can meet" not in ran.err


def test_evaluation_runs_a_pile_as_well_as_the_plan_and_the_workbook_agrees(tmp_path, monkeypatch):
    monkeypatch.setattr("pithedge_experiments.report.scoreboard._chapters", lambda *_: [])
    _, plan = run("pile-npv-understated", tmp_path)
    assert plan["evaluation"]["npv_mean"] >= max(plan["objective"] - 1, 0.995 * 375_366)

    sheets = pd.read_excel(tmp_path / "plans/only/schedule.xlsx", sheet_name=None)
    milled = sheets["Summary"].query("destination == 'mill'")
    assert list(milled.groupby("period")["tonnes"].sum()) == pytest.approx(
        list(sheets["Evaluation"]["mean tonnes to mill"])
    )
    reclaimed = milled.query("source == 'stockpile pile'")["tonnes"]
    assert list(reclaimed) == pytest.approx(list(sheets["Evaluation"]["mean tonnes from pile"]))
    assert reclaimed.iloc[-1] > 0  # nothing is mined in the last period
