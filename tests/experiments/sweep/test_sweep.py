import json
import subprocess
import time

import pandas as pd
import pytest
import xarray as xr
from scipy.stats import ttest_rel

from pithedge.errors import InputError, PithedgeError
from pithedge_experiments import run_config
from pithedge_experiments.launch.children import PITHEDGE

SWEEP = """\
extends: study.yaml
plans: {hedged: null}
sweep:
  list:
    - {name: impossible, destinations.mill.tonnes: {min: 1e9}}
    - {name: usual}
    - {name: misspelt, mine.cots: 1}
    - {name: dear, mine.cost: 4, plans.baseline.basis: "=1+1"}
    - {name: cheap, mine.cost: 1}
"""


@pytest.fixture
def sweep(study):
    (study.parent / "sweep.yaml").write_text(SWEEP)
    return study.parent / "sweep.yaml"


def table(out):
    return pd.read_csv(out / "sweep.csv", index_col="variant")


def test_failed_variants_are_recorded_and_the_rest_are_run_once(sweep, finished, pithedge):
    out = sweep.parent / "out"
    ran = pithedge("run", sweep, "--out", out, "--jobs", 1)
    assert ran.status == 1
    assert "2 of 5 variants are done, 3 failed" in ran.err
    rows = table(out)
    assert list(rows["status"]) == ["failed", "done", "failed", "failed", "done"]
    assert "mill.tonnes.min" in rows.loc["impossible", "error"]
    assert "did you mean cost" in rows.loc["misspelt", "error"]
    assert rows.loc["dear", "plans.baseline.basis"] == "'=1+1"
    assert list(rows.loc[["usual", "cheap"], "mine.cost"]) == [2, 1]

    alone = json.loads((finished / "summary.json").read_text())["plans"]["baseline"]
    assert rows.loc["usual", "npv_mean"] == pytest.approx(alone["evaluation"]["npv_mean"])
    assert rows.loc["cheap", "objective"] > rows.loc["usual", "objective"]
    assert len(list((out / ".pithedge/cache").glob("orebody-*.zip"))) == 1
    assert "cheap" in (out / "report.html").read_text(encoding="utf-8")

    (out / "variants/usual/notes.txt").write_text("mine")
    ran = pithedge("run", sweep, "--out", out, "--set", "sweep.list=[{name: cheap, mine.cost: 1}]")
    assert ran.status == 0
    assert "1 are done already and 0 are to be run" in ran.err
    assert list(table(out).index) == ["cheap"]
    assert [path.name for path in (out / "variants/usual").iterdir()] == ["notes.txt"]
    assert not (out / "variants/impossible").exists()


@pytest.mark.usefixtures("lean")
def test_the_tasks_of_an_array_fill_one_table_until_an_input_changes(sweep):
    out = sweep.parent / "out"
    run_config(sweep, out, variant=5)
    assert list(table(out).loc[["usual", "cheap"], "status"]) == ["not run", "done"]
    run_config(sweep, out, variant=2)
    assert list(table(out).loc[["usual", "cheap"], "status"]) == ["done", "done"]

    with (sweep.parent / "blocks.csv").open("a") as blocks:
        blocks.write("\n")
    with pytest.raises(InputError, match="did you mean cost"):
        run_config(sweep, out, variant=3)
    assert list(table(out).loc[["usual", "cheap"], "status"]) == ["not run", "not run"]

    with pytest.raises(InputError, match="holds a sweep"):
        run_config(sweep.parent / "study.yaml", out)


@pytest.mark.usefixtures("lean")
@pytest.mark.parametrize("spoilt", ["mine.cots: 1", "destinations.mill.tonnes: {min: 1e9}"])
def test_a_variant_that_comes_to_fail_loses_its_old_results(sweep, spoilt):
    out = sweep.parent / "out"
    run_config(sweep, out, variant=5)
    (out / "variants/cheap/notes.txt").write_text("mine")
    sweep.write_text(SWEEP.replace("mine.cost: 1", spoilt))
    with pytest.raises(PithedgeError):
        run_config(sweep, out, variant=5)
    assert {path.name for path in (out / "variants/cheap").iterdir()} == {".pithedge", "notes.txt"}


COUNTS = """\
extends: study.yaml
deposit: {grades: {cu: {column: estimate}}}
realisations: {test: 4}
plans: {baseline: {method: greedy}, hedged: {method: greedy, iterations: null}}
sweep: {grid: {realisations.plan: [1, 3, 7]}}
"""


@pytest.mark.usefixtures("lean")
def test_a_ready_model_is_tested_on_the_same_realisations_whatever_the_number_for_planning(sweep):
    sweep.write_text(COUNTS)
    columns = pd.read_csv(sweep.with_name("blocks.csv"))
    columns.assign(estimate=columns["cu_1"]).to_csv(sweep.with_name("blocks.csv"), index=False)
    out = sweep.parent / "out"
    run_config(sweep, out, variant=1)
    with pytest.raises(InputError, match="need 11"):
        run_config(sweep, out, variant=3)
    run_config(sweep, out, variant=2)
    for count in (1, 3):
        grades = xr.load_dataset(out / f"variants/plan={count}/blocks.nc")["cu_sim"]
        names = [f"cu_{n}" for n in (*range(1, count + 1), 8, 7, 6, 5)]
        assert grades.to_numpy() == pytest.approx(columns[names].to_numpy().T)

    npv = pd.read_csv(out / "npv.csv").groupby(["realisations.plan", "plan"])["npv"].agg(list)
    stored = xr.load_dataset(out / "variants/plan=3/plans/hedged/evaluation.nc")
    assert npv[3, "hedged"] == pytest.approx(stored["npv"].to_numpy())
    assert npv[1, "baseline"] == npv[3, "baseline"]
    pairs = pd.read_csv(out / "differences.csv")
    assert len(pairs) == 6
    [pair] = pairs.query("plan == other_plan == 'hedged'").itertuples()
    first, second = (npv[int(name[-1]), "hedged"] for name in (pair.setting, pair.other_setting))
    assert (pair.low, pair.high) == pytest.approx(ttest_rel(first, second).confidence_interval())
    measures = pd.read_csv(out / "measures.csv").query("variant == 'plan=3' and plan == 'hedged'")
    assert measures.query("measure == 'operations.working_areas'")["period"].tolist() == [1, 2, 3]


def test_the_tables_of_a_killed_sweep_hold_the_variants_that_ended(sweep):
    sweep.write_text(f"{SWEEP.partition('sweep:')[0]}sweep: {{grid: {{seed: {list(range(50))}}}}}")
    out = sweep.parent / "out"
    with subprocess.Popen([*PITHEDGE, "run", sweep, "--out", out, "--jobs", "1"]) as process:
        while process.poll() is None and not (out / "npv.csv").exists():
            time.sleep(0.05)
        time.sleep(0.05)
        process.kill()
    statuses = table(out)["status"]
    assert {"done", "not run"} <= set(statuses)
    assert set(pd.read_csv(out / "npv.csv")["variant"]) <= set(statuses.index)
