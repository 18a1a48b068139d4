"""The business case from a config: its files, its workbook, and the hill of value."""

import json
import shutil
import subprocess

import numpy as np
import numpy_financial as npf
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pithedge import Finance, InputError, Schedule, cash_flow, deterministic, evaluate, solve
from pithedge.io.workbook import workbook
from pithedge_experiments import load_study, run_config
from pithedge_experiments.run.live_sheets import live_sheets

SOLD = "destinations.mill.products.cu"


def plans(folder):
    return json.loads((folder / "summary.json").read_text())["plans"]


def test_the_summary_is_that_of_the_cash_flow_file_and_no_plan_changes(financed, finished):
    table, plan = pd.read_csv(financed / "plans/hedged/cashflow.csv"), plans(financed)["hedged"]
    assert [*table.columns[:2], table.columns[-1]] == ["realisation", "period", "net"]
    net, project = table["net"].to_numpy().reshape(5, 4), plan["evaluation"].pop("project")
    assert project["npv_mean"] == pytest.approx(np.mean([npf.npv(0.1, own) for own in net]))
    rates = np.percentile([npf.irr(own) for own in net], [10, 50, 90])
    assert [project[f"irr_p{percent}"] for percent in (10, 50, 90)] == pytest.approx(rates)
    before = plans(finished)["hedged"]
    assert before["evaluation"].pop("project") is None
    assert plan == before  # even its seconds, since it was not solved again
    book = pd.read_excel(financed / "plans/hedged/schedule.xlsx", "Results", index_col=0)
    assert book["value"]["mean NPV after tax (AUD)"] == pytest.approx(project["npv_mean"])


def test_libreoffice_recalculates_our_totals_and_those_at_another_price(finished, study, tmp_path):
    if (program := shutil.which("soffice")) is None:
        pytest.skip("LibreOffice is not installed")
    rows = pd.read_csv(finished / "plans/hedged/schedule.csv")
    schedule = Schedule.from_rows(rows["block"], rows["period"], 90)
    settings = ["routing=cutoff", "destinations.mill.cutoff={cu: 0.3}", "mine.periods=4"]
    settings += ["mine.overhead=9e3", "mine.fixed_cost=500"]
    settings += [f"{SOLD}.{key}" for key in ("payable=0.9", "royalty=0.03", "selling_cost=90")]

    def sheets(price, finance):
        mine = load_study(study, [*settings, f"{SOLD}.price={price}"]).test_realisations()
        judged = evaluate(schedule, mine)
        return live_sheets(cash_flow(judged, mine, finance), judged.dataset, mine, "$")

    ours = sheets([5000, 5200, 5400, 5600], Finance(1e5, 4e3, 0.3, 4, 2e4))
    changed = sheets([2500, 5200, 5400, 5600], Finance(2e5, 4e3, 0.4, None, 2e4))
    (tmp_path / "ours.xlsx").write_bytes(workbook(ours))
    book = openpyxl.load_workbook(tmp_path / "ours.xlsx")  # which keeps no result of a formula
    book.save(tmp_path / "same.xlsx")
    edits = {"price of cu from mill, period 1": 2500, "capital": 2e5, "tax": 0.4, "depreciation": 0}
    for name, value, _ in book["Inputs"].iter_rows():
        value.value = edits.get(name.value, value.value)
    book.save(tmp_path / "changed.xlsx")
    command = [program, "--headless", "--convert-to", "xlsx", "--outdir", "out"]
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run([*command, profile, "same.xlsx", "changed.xlsx"], cwd=tmp_path, check=True)
    for file, expected in (("same", ours), ("changed", changed)):
        found = pd.read_excel(tmp_path / f"out/{file}.xlsx", sheet_name=None)
        for name, sheet in expected.items():
            values = sheet.map(lambda cell: getattr(cell, "value", cell)).to_numpy().ravel()
            cells = found[name].fillna("").to_numpy().ravel()
            near = [v if isinstance(v, str) else pytest.approx(v, 1e-6, 1e-6) for v in values]
            assert cells.tolist() == near, name
    assert "never" in found["Returns"]["payback (period)"].tolist()


def test_a_sweep_of_sizes_scales_the_capital_and_finds_the_top(study, lean):
    study.write_text(
        study.read_text().partition("  hedged")[0]
        + "finance: {capital: 2e5, scaling: {capacity: mill, tonnes: 9e3}}\n"
        + "sweep: {grid: {destinations.mill.tonnes.max: [1e3, 9e3, 72e3]}}\n"
    )
    findings = run_config(study, study.parent / "out", jobs=1)
    table = pd.read_csv(study.parent / "out/sweep.csv")
    assert_allclose(table["project_capital"], 2e5 * np.array([1 / 9, 1, 8]) ** 0.6)
    assert_allclose(table["project_npv_mean"], table["npv_mean"] / 1.1 - table["project_capital"])
    assert table["project_npv_mean"].idxmax() == 1
    assert "with a size of 9,000 t a period" in findings.answer
    [(_, _, hill), _] = findings.chapters[0].charts
    assert_allclose(hill.data[1].y, table["project_npv_mean"] / 1e6)


def test_columns_of_the_block_model_give_costs_values_and_recoveries(study):
    rows = pd.read_csv(study.parent / "blocks.csv")
    rows.assign(MC=1.5, PC=7.25, NSR=3.5, REC=0.5).to_csv(study.parent / "blocks.csv", index=False)
    columns = ["mine.cost=0", "mine.cost_column=MC", "destinations.mill.cost=0"]
    columns += ["destinations.mill.cost_column=PC", "destinations.mill.value_column=NSR"]
    columns += [f"{SOLD}={{price: 5000, recovery_column: REC}}"]
    numbers = ["mine.cost=1.5", "destinations.mill.cost=3.75", f"{SOLD}.recovery=0.5"]
    schedule = Schedule.from_rows(range(60, 75), [1] * 15, 90)
    first, second = (
        evaluate(schedule, load_study(study, s).mine()).npv for s in (columns, numbers)
    )
    assert_allclose(first, second)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("finance={tax: 30}", r"finance.tax.*for 30% write 0\.3"),
        (f"{SOLD}.payable=96", r"for 96% write 0\.96"),
        (f"{SOLD}={{price: 1, recovery_curve: [[1, 0.9], [0.2, 0.5]]}}", "in rising order"),
        (f"{SOLD}.recovery_curve=[[0.2, 0.5], [1, 0.9]]", "give only one of recovery"),
        ("finance={scaling: {capacity: mil, tonnes: 1}}", "not among the destinations"),
        ("mine.overhead=[1, 2]", "has 2 numbers for 3 periods"),
        ("currency='=1+1'", "write it as AUD"),
    ],
)
def test_a_bad_figure_is_refused_with_the_remedy(study, setting, message):
    with pytest.raises(InputError, match=message):
        load_study(study, [setting])


def test_a_notebook_shows_each_result_as_a_table_and_a_chart(study):
    loaded = load_study(study)
    result, mine = solve(deterministic(loaded.mine())), loaded.test_realisations()
    judged, orebody = evaluate(result.schedule, mine), loaded.orebody
    for shown in (result, judged, orebody, cash_flow(judged, mine, Finance(1e5))):
        assert "<table" in shown._repr_html_()
        assert shown.plot().data
    assert result.to_frame()["block"].tolist() == result.schedule.mined.tolist()
    assert_allclose(judged.to_frame()["cash"], judged.dataset["cash"].to_numpy().ravel())
    bench = orebody.to_frame().query("z == 15")["cu"].to_numpy().reshape(5, 6)
    assert_allclose(orebody.plot("cu", z=14).data[0].z, bench)
