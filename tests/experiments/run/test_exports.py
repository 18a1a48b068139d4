"""The files out, read back by other libraries."""

import json
from dataclasses import replace
from io import BytesIO
from types import SimpleNamespace

import meshio
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

from pithedge import InputError, Schedule
from pithedge.io.workbook import workbook
from pithedge_experiments import load_study
from pithedge_experiments.outcomes.comparison import Outcome
from pithedge_experiments.run.exports import Exports
from pithedge_experiments.schedule_file import read_schedule

SIZE, CORNER = np.array([20, 10, 5]), np.array([5000, 70_000, -99])
TURN = Rotation.from_euler("z", -30, degrees=True)
CELLS = np.indices((2, 3, 4)).reshape(3, -1)[::-1].T
CENTROIDS = CORNER + TURN.apply((CELLS + 0.5) * SIZE)
PERIOD = np.array([0] * 5 + [2, 2] + [0] * 5 + [1] * 12)
TO_MILL = np.linspace(0, 1, 24)
EVALUATION = xr.Dataset(
    {
        "cash": (("realisation", "period"), [[1, 2, 3], [3, 4, 5]]),
        "held": (("realisation", "period", "stockpile"), [[[8], [4], [0]], [[6], [2], [0]]]),
        "tonnes": (("realisation", "period", "destination"), [[[10]] * 3, [[30]] * 3]),
        "grade": (("realisation", "period", "destination", "element"), [[[[1]]] * 3, [[[5]]] * 3]),
    },
    {"period": [1, 2, 3], "stockpile": ["low"], "destination": ["mill & co"], "element": ["cu"]},
)
NOTES = ["=1+1", "007", '<b>é "x", &', "@a", "-x"]


@pytest.fixture
def rows():
    """Each block in two halves, then a row of air, in a model turned by 30°."""
    local = np.vstack(
        [np.repeat(CELLS + 0.5, 2, 0) + [[-0.25, 0, 0], [0.25, 0, 0]] * 24, [0.25, 0.5, 2.5]]
    )
    table = pd.DataFrame(CORNER + TURN.apply(local * SIZE), columns=["XC", "YC", "ZC"])
    table = table.assign(XINC=10, YINC=10, ZINC=5, SG=[2.5] * 48 + [0], CU=np.arange(49) / 50)
    return table.assign(note=np.resize(np.repeat(NOTES, 2), 49), PERIOD=9)


@pytest.fixture
def export(tmp_path, monkeypatch):
    monkeypatch.setattr("pithedge_experiments.run.exports.business_files", lambda _: ({}, {}))

    def export(rows, period=PERIOD, meanwhile=lambda: None):
        rows.to_csv(tmp_path / "model.csv", index=False, sep=";", decimal=",")
        deposit = {"blocks": "model.csv", "block_size": SIZE.tolist(), "keep": ["note", "PERIOD"]}
        mill = {"cost": 1, "products": {"cu": {"price": 5000, "recovery": 0.8}}}
        config = {
            "deposit": deposit | {"grades": {"cu": {"unit": "%"}}},
            "mine": {"slope": {"pattern": "1:5"}, "periods": 3, "discount_rate": 0.1, "cost": 1},
            "destinations": {"mill & co": mill},
        }
        (tmp_path / "study.yaml").write_text(json.dumps(config))
        study = load_study(tmp_path / "study.yaml")
        assert_allclose(study.orebody.blocks["x"], CENTROIDS[:, 0])
        meanwhile()
        schedule = pd.DataFrame(CENTROIDS, columns=list("xyz")).reset_index(names="block")
        schedule = schedule.assign(period=period, **{"mill & co": TO_MILL, "waste": 1 - TO_MILL})
        judged = SimpleNamespace(dataset=EVALUATION)
        outcome = Outcome("given", "given", None, study.mine(), Schedule(period), judged)
        for name, content in Exports(study).files(schedule[period > 0], outcome):
            (tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else b"".join(content)
            )
        return study

    return export


def test_the_users_rows_come_back_with_period_and_destination(export, rows, tmp_path):
    export(rows)
    back = pd.read_parquet(tmp_path / "blocks.parquet")
    pd.testing.assert_frame_equal(
        back.iloc[:, :10], rows.rename(columns={"PERIOD": "PERIOD_input"})
    )
    assert back["period"].tolist() == [*np.repeat(PERIOD, 2), 0]
    assert_array_equal(back["block"], [*np.repeat(np.arange(24), 2), np.nan])
    assert back["destination"].fillna("")[[0, 10, 47, 48]].tolist() == [
        "",
        "waste",
        "mill & co",
        "",
    ]
    assert_allclose(back["share_mill & co"][:48:2], TO_MILL * (PERIOD > 0))

    text = pd.read_csv(tmp_path / "blocks.csv", dtype={"note": str})
    assert text.pop("note")[:10:2].tolist() == ["'=1+1", "007", NOTES[2], "'@a", "'-x"]
    pd.testing.assert_frame_equal(text, back.drop(columns="note"), check_dtype=False)


def test_the_workbook_has_a_sheet_for_each_period_and_no_formula(export, rows, tmp_path):
    export(rows)
    sheets = pd.read_excel(tmp_path / "schedule.xlsx", sheet_name=None, dtype={"note": str})
    assert list(sheets) == ["Summary", "Period 1", "Period 2", "Period 3", "Evaluation"]
    assert [len(sheet) for sheet in sheets.values()] == [3, 12, 2, 0, 3]
    means = {"period": [1, 2, 3], "mean cash": [2, 3, 4], "mean tonnes held in low": [7, 3, 0]}
    assert sheets["Evaluation"].to_dict("list") == means | {"mean tonnes to mill & co": [20] * 3}
    assert set(sheets["Period 1"]["note"]) == set(NOTES)
    assert_allclose(sheets["Period 2"][["x", "y", "z"]], CENTROIDS[5:7])
    fed = sheets["Summary"].set_index(["period", "destination"]).loc[2, "mill & co"]
    assert (fed["tonnes"], fed["mean cu (%)"]) == (20, 4)
    assert fed["planned tonnes in place"] == pytest.approx(2500 * 11 / 23)
    assert fed["estimated cu (%)"] == pytest.approx((5 * 0.21 + 6 * 0.25) / 11)
    book = openpyxl.load_workbook(tmp_path / "schedule.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"n", "s"}


def test_a_long_table_runs_on_to_further_sheets():
    content = workbook({"Period 1": pd.DataFrame({"a": range(5)})}, most_rows=2)
    sheets = pd.read_excel(BytesIO(content), sheet_name=None)
    assert list(sheets) == ["Period 1", "Period 1 (2)", "Period 1 (3)"]
    assert pd.concat(sheets)["a"].tolist() == [0, 1, 2, 3, 4]


def test_the_vtk_boxes_are_the_blocks_in_the_users_frame(export, rows, tmp_path):
    export(rows)
    mesh = meshio.read(tmp_path / "blocks.vtu")
    corners = mesh.points[mesh.cells_dict["hexahedron"]]
    assert_allclose(corners.mean(axis=1), CENTROIDS, rtol=0, atol=1e-5)
    edges = corners[:, [1, 3, 4]] - corners[:, :1]
    assert_allclose(edges, [TURN.apply(np.diag(SIZE * 1.0))] * 24, atol=1e-5)
    assert_array_equal(mesh.cell_data["period"][0], PERIOD)
    assert mesh.cell_data["destination"][0][[0, 5, 23]].tolist() == [0, 2, 1]
    assert_allclose(mesh.cell_data["cu"][0], np.arange(24) / 25 + 0.01)


def test_a_plan_that_mines_nothing_is_exported(export, rows, tmp_path):
    export(rows, period=0 * PERIOD)
    assert not pd.read_csv(tmp_path / "blocks.csv")["period"].any()
    assert pd.read_excel(tmp_path / "schedule.xlsx", "Period 1").empty


def test_a_model_that_has_gone_does_not_lose_the_plan(export, rows, tmp_path, caplog):
    export(rows, meanwhile=(tmp_path / "model.csv").unlink)
    assert_array_equal(pd.read_csv(tmp_path / "blocks.csv")["period"], PERIOD)
    assert "model.csv has changed" in caplog.text


@pytest.mark.parametrize("local", [False, True])
@pytest.mark.parametrize("name", ["blocks.csv", "blocks.parquet"])
def test_an_exported_model_can_be_given_back_as_a_schedule(export, rows, tmp_path, name, local):
    if local:
        rows[["XC", "YC", "ZC"]] = TURN.inv().apply(rows[["XC", "YC", "ZC"]] - CORNER).round(6)
        rows[["X0", "Y0", "Z0", "ANGLE1", "ROTAXIS1"]] = [*CORNER, 30, 3]
        rows[["XMORIG", "YMORIG", "ZMORIG"]] = 0
    mine = export(rows).mine()
    assert_array_equal(read_schedule(tmp_path / name).checked(mine).period, PERIOD)


@pytest.mark.parametrize(
    ("row", "period", "message"),
    [
        (24, 2, "block 12 is mined more than once"),
        (0, -1, "line 3: period 0; periods count from 1"),
    ],
)
def test_a_model_whose_periods_are_in_doubt_is_refused(
    export, rows, tmp_path, row, period, message
):
    mine = export(rows).mine()
    given = rows.assign(PERIOD=[*np.repeat(PERIOD, 2), 0])
    given.loc[row, "PERIOD"] = period
    given.to_csv(tmp_path / "given.csv", index=False)
    with pytest.raises(InputError, match=message):
        read_schedule(tmp_path / "given.csv").checked(mine)


def test_a_block_that_is_partly_scheduled_is_mined_whole_with_a_notice(
    export, rows, tmp_path, caplog
):
    mine = export(rows).mine()
    rows.assign(PERIOD=[*np.repeat(PERIOD, 2)[:-1], 0, 0]).to_csv(tmp_path / "given.csv")
    assert_array_equal(read_schedule(tmp_path / "given.csv").checked(mine).period, PERIOD)
    assert "given.csv line 49: the rest of this row's block is mined" in caplog.text


def test_a_run_writes_files_that_agree_with_its_schedule_and_evaluation(finished):
    plan = finished / "plans/hedged"
    schedule, rows = pd.read_csv(plan / "schedule.csv"), pd.read_parquet(plan / "blocks.parquet")
    mined = rows[rows["period"] > 0].reset_index(drop=True)
    pd.testing.assert_frame_equal(
        mined[schedule.columns[:5]], schedule.iloc[:, :5], check_dtype=False
    )
    sheet = pd.read_excel(plan / "schedule.xlsx", "Evaluation")
    assert_allclose(
        sheet["mean tonnes mined"],
        mined.groupby("period")["tonnes"].sum().reindex([1, 2, 3], fill_value=0),
    )
    cash = xr.load_dataset(plan / "evaluation.nc")["cash"]
    assert_allclose(sheet["mean cash"], cash.mean("realisation"))


def test_a_rotated_model_has_the_slopes_of_its_unturned_twin(export, rows):
    turned = export(rows).mine()
    along = TURN.inv().apply(turned.blocks.centroids - CORNER)
    twin = turned.changed(blocks=replace(turned.blocks, centroids=along, bearing=0.0))
    assert_array_equal(turned.blocks.cells, CELLS)
    assert_array_equal(turned.precedence.arcs(), twin.precedence.arcs())
