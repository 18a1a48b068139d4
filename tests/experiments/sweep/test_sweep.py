import json

import pandas as pd
import pytest

from pithedge.errors import InputError, PithedgeError
from pithedge_experiments import run_config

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
