import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

CONFIGS = Path(__file__).parents[3] / "configs"

DREDGE = """\
kind: dredge
deposit: {blocks: blocks.csv, block_size: [10, 20], grade: fe, realisations: "fe_*"}
product: {price: 100, grade: 50, recovery: 0.5}
dredge: {rate: 1000, cost: 8}
compare: [two-stage, exact]
"""
SAND = """\
East,North,Tons,FE,fe_10,fe_2
5,50,100,9,9,10
15,50,100,12,12,13
5,30,100,1,1,2
15,30,100,10,10,11
5,10,100,11,11,12
15,10,100,7,7,8
"""
MOVES = """\
kind: moves
deposit: {blocks: blocks.csv, realisations: "grade_*"}
weeks: 2
machines:
  a<b>: {rate: {max: 10}, start: [1, 1]}
mill: {rate: {min: 10, max: 10}, grade: {min: 1, max: 2}}
method: heuristic
"""
BEDS = """\
kind: beds
deposit: {blocks: blocks.csv}
periods: 2
production: 10
machines:
  shovel: {advance: east, tonnes: {max: 10}}
constituents:
  grade: {max: 2, excess_cost: 3, realisations: "grade_*"}
compare: [branch-and-bound, period-by-period]
"""
ROW = "row,col,tonnes,grade,grade_1\n1,1,10,1.5,1.5\n1,2,10,4,2\n1,3,10,1.5,3\n"


@pytest.fixture
def run(pithedge, tmp_path):
    def command(config, blocks, *overrides):
        (tmp_path / "study.yaml").write_text(config)
        (tmp_path / "blocks.csv").write_text(blocks)
        sets = [word for override in overrides for word in ("--set", override)]
        result = pithedge("run", tmp_path / "study.yaml", "--out", tmp_path / "out", *sets)
        result.read = lambda name: pd.read_csv(tmp_path / "out" / name)
        return result

    return command


def test_a_dredge_study_writes_the_path_and_judges_it(run, tmp_path):
    result = run(DREDGE, SAND)
    assert result.status == 0
    assert result.read("path.csv").values.tolist() == [
        [5, 50],
        [15, 50],
        [15, 30],
        [15, 10],
        [5, 10],
    ]
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["present_value"] == summary["bound"] == pytest.approx(100 * (1 + 4 + 2 - 1 + 3))
    assert summary["evaluation"]["present_value_mean"] == pytest.approx(1150)
    assert list(result.read("realisations.csv").present_value[:2]) == pytest.approx([1400, 900])


def test_a_moves_study_steps_over_an_off_grade_block(run, tmp_path):
    result = run(MOVES, ROW)
    assert result.status == 0
    assert list(result.read("moves.csv").column) == [1, 3]
    assert list(result.read("realisations.csv").in_window) == [0.5]
    assert "a<b>" not in (tmp_path / "out" / "report.html").read_text().split("<body>")[1]


def test_a_beds_study_pays_for_the_block_in_its_way(run):
    result = run(BEDS, ROW)
    assert result.status == 0
    assert list(result.read("beds.csv").penalty) == pytest.approx([0, 6])
    assert list(result.read("realisations.csv").penalty) == pytest.approx([0, 0, 0])


@pytest.mark.parametrize(
    ("config", "blocks", "override", "where", "file", "rows"),
    [
        (DREDGE, SAND + "5,-30,100,9,9,9\n", "seed=1", "as far as (5, 10)", "path.csv", 5),
        (MOVES, ROW, "weeks=5", "at week 2.00 of 5", "moves.csv", 2),
        (MOVES, ROW, "mill.grade={min: 8, max: 9}", "at week 0.00", "moves.csv", 0),
        (BEDS, ROW, "periods=4", "period 4", "plan.csv", 3),
        (BEDS, ROW, "production=11", "period 1", "plan.csv", 0),
    ],
    ids=["cut", "dead end", "no start", "no ore", "no capacity"],
)
def test_a_dead_end_exits_3_and_keeps_the_plan(run, config, blocks, override, where, file, rows):
    result = run(config, blocks, override)
    assert result.status == 3 and where in result.err
    assert len(result.read(file)) == rows


@pytest.mark.parametrize(
    ("config", "blocks", "override", "complaint"),
    [
        (DREDGE, SAND, "deposit.block_size=[7, 20]", "blocks.csv line 3: the centre"),
        (DREDGE, SAND, "deposit.block_size=[10, 10]", "nothing between"),
        (DREDGE, SAND + "5,50,1,1,1,1\n", "seed=1", "line 8: an earlier block"),
        (DREDGE, SAND, "dozing={cost: 1, push: 20}", "no column upper_tonnes"),
        (DREDGE, SAND, "dredge.start=[500, 0]", "no block holds the point"),
        (MOVES, ROW + "2,1,10,,1\n", "seed=1", "line 5: grade is missing"),
        (MOVES, ROW + "2,1,-10,1,1\n", "seed=1", "line 5: tonnes is negative"),
        (MOVES, ROW, "mill.grade.min=3", "3 is above 2"),
        (MOVES, ROW, "deposit.realisations=ni_*", "no numbered columns"),
        (BEDS, ROW, "production=[1, 2, 3]", "production has 3 numbers"),
        (BEDS, ROW, "machines.shovel.area.rows=[5, 6]", "no block for shovel"),
    ],
    ids=range(11),
)
def test_bad_input_exits_2_and_says_where(run, config, blocks, override, complaint):
    result = run(config, blocks, override)
    assert result.status == 2 and complaint in result.err


def test_the_shipped_dredge_path_is_worth_what_eq_85_gives(pithedge, tmp_path):
    options = ("--set", "effort=0.05", "--set", "dredge.cost=0.31")
    assert pithedge("run", CONFIGS / "posaner-dredge.yaml", "--out", tmp_path, *options).status == 0
    path, summary = (
        pd.read_csv(tmp_path / "path.csv"),
        json.loads((tmp_path / "summary.json").read_text()),
    )
    assert (path.diff()[1:].abs() @ [1 / 100, 1 / 200] == 1).all() and not path.duplicated().any()
    assert list(path.iloc[0]) == [150, 5500] and path.y.iloc[-1] == 100
    blocks = path.assign(y=path.y // 400 * 400 + 200).merge(
        pd.read_csv(next(iter(summary["inputs"])))
    )
    discount = 1.2 ** -np.append(0, blocks.tonnes.cumsum() / 2 / 4.6e6)
    value = (6 * 0.47 * blocks.fe / 59 - 0.31) @ -np.diff(discount) * 4.6e6 / np.log(1.2)
    assert 3_465_000 < value == pytest.approx(summary["present_value"])


def test_the_shipped_beds_gain_from_planning_all_periods_together(pithedge, tmp_path):
    assert pithedge("run", CONFIGS / "posaner-beds.yaml", "--out", tmp_path).status == 0
    methods = json.loads((tmp_path / "summary.json").read_text())["methods"]
    assert methods["mip"]["penalty"] < methods["period-by-period"]["penalty"]
