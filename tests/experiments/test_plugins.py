"""The examples of extensions, from Python and from a config, and plugins that are broken."""

import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pandas as pd
import pytest
import xarray as xr
from ruamel.yaml import YAML

from pithedge import verify_extension
from pithedge_experiments import run_config
from pithedge_experiments.config import registry

EXAMPLES = Path(__file__).parents[2] / "examples" / "plugins"
KEYS = {
    "mill_hours": {"hours": 22},
    "truck_hours": {"hours": 8, "hire": 3000},
    "carbon_price": {"price": 80},
    "backfill_order": {"columns": 2},
}
HOURS = "mine.rules={mill_hours: {hours: 10, grade: cu, halving: 0.5}}"
HEAD = """\
from dataclasses import dataclass
import numpy as np
from pithedge import *
from pithedge_experiments import register
"""
RULE = HEAD + '@register("own")\n@dataclass(frozen=True)\nclass Own(Rule):\n'
TERMS = RULE + "    def terms(self, mine):\n        yield "


def plugins(*names):
    return [f"--plugin={EXAMPLES / name}.py" for name in names]


def plans_in(out):
    return json.loads((out / "summary.json").read_text())["plans"]


@pytest.fixture
def no_whole_mip(monkeypatch):
    """On a tiny mine the search ends with a MIP, which takes most of the time."""
    monkeypatch.setattr("pithedge.solvers.search.search.TINY", 0)
    monkeypatch.setattr("pithedge.solvers.search.search.ScheduleSearch._recombine", lambda *_: None)


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.py")), ids=lambda file: file.stem)
def test_each_example_is_short_and_passes_verification(file, no_whole_mip):
    assert len(file.read_text().splitlines()) < 40
    registry.load_plugins([file])
    (entry,) = registry.entries()
    verify_extension(entry.kind(**KEYS.get(entry.name, {})))


def test_a_config_names_a_rule_a_measure_a_model_and_a_method(study, pithedge, lean):
    out, given = study.parent / "out", plugins("mill_hours", "robust", "low_grades", "toposort")
    sets = [
        HOURS,
        "mine.periods=2",
        "plans.robust={model: scenarios, method: direct, risk: {total_variation: {radius: 1}}}",
        "plans.worst={model: scenarios, method: direct, risk: {cvar: {tail: 0.3}}}",
        "plans.low={model: low_grades, quantile: 0}",
        "plans.sorted={model: scenarios, method: toposort, sweeps: 2}",
        "plans.free={model: deterministic, mine: {rules: {mill_hours: {hours: 1000}}}}",
    ]
    ran = pithedge("run", study, "--out", out, *given, *(f"--set={each}" for each in sets))
    assert ran.status == 0, ran.err
    plans = plans_in(out)
    objective = {name: plan["objective"] for name, plan in plans.items()}
    assert objective["robust"] == pytest.approx(objective["worst"], rel=0.01)
    assert objective["low"] < objective["worst"] < objective["hedged"]
    assert objective["baseline"] < 0.9 * objective["free"]
    assert 0.9 * objective["hedged"] < objective["sorted"] <= plans["hedged"]["bound"]
    fed = xr.load_dataset(out / "plans/hedged/evaluation.nc").sel(destination="mill", element="cu")
    hours = fed["tonnes"] * (1 + fed["grade"].fillna(0) / 0.5) / 900
    assert float(hours.max()) == pytest.approx(10)

    schedule, again = out / "plans/hedged/schedule.csv", study.parent / "again"
    assert pithedge("evaluate", out / "config.yaml", schedule, "--out", again, *given).status == 0
    judged = plans_in(again)["given"]["evaluation"]["npv_mean"]
    assert judged == pytest.approx(plans["hedged"]["evaluation"]["npv_mean"])

    assert pithedge("reference", "--out", study.parent, *given).status == 0
    schema = json.loads((study.parent / "config.schema.json").read_text())
    jsonschema.validate(written := YAML(typ="safe").load(out / "config.yaml"), schema)
    written["mine"]["rules"]["mill_hours"]["hours"] = "many"
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(written, schema)
    assert given[0] in pithedge("slurm", out / "config.yaml", "--out", again, *given).out


def command(*arguments):
    words = [sys.executable, "-m", "pithedge_experiments", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, check=False)


def test_a_plugin_reaches_a_sweeps_workers_and_the_ranks(study):
    pytest.importorskip("mpi4py")
    given = [*plugins("mill_hours", "semideviation"), "--set", HOURS]
    given += ["--set=plans.hedged.risk={semideviation: {}}", "--set=mine.periods=1"]
    ran = command("run", study, "--out", study.parent / "ranks", "--ranks=2", *given)
    assert ran.returncode == 0, ran.stderr
    study.write_text(study.read_text() + "sweep: {grid: {mine.rules.mill_hours.hours: [5, 10]}}\n")
    ran = command("run", study, "--out", study.parent / "sweep", *given)
    assert ran.returncode == 0, ran.stderr
    runs = (file.parents[1] for file in (study.parent / "sweep").rglob("plans/hedged"))
    few, more = sorted(plans_in(run)["hedged"]["objective"] for run in runs)
    assert few < more == plans_in(study.parent / "ranks")["hedged"]["objective"]


def test_a_notebooks_class_reaches_a_sweeps_workers(study):
    source = TERMS.replace("(Rule):\n", "(Rule):\n    tax: float\n")
    exec(source + 'Cash("tax", -self.tax * mine.blocks.tonnes)', {"__name__": "__main__"})
    study.write_text(study.read_text() + "sweep: {grid: {mine.rules.own.tax: [1, 4]}}\n")
    sets = ["mine.rules={own: {tax: 0}}", "mine.periods=1", "plans.hedged=null"]
    run_config(study, study.parent / "out", sets)
    low, high = pd.read_csv(study.parent / "out/sweep.csv")["objective"]
    assert low > high


def test_an_edited_plugin_is_planned_again(study, pithedge, lean, no_whole_mip):
    file, objectives = study.parent / "own.py", []
    for tax in (1, 4):
        file.write_text(TERMS + f'Cash("tax", -{tax} * mine.blocks.tonnes)')
        registry.FILES.clear()
        out = study.parent / "out"
        pithedge("run", study, "--out", out, "--plugin", file, "--set=mine.rules={own: {}}")
        objectives.append(plans_in(out)["baseline"]["objective"])
    assert objectives[1] < objectives[0]


def test_a_plugin_imports_its_neighbour_whose_code_is_in_the_caches_key(tmp_path):
    (file := tmp_path / "own.py").write_text("import own_rates\n" + TERMS + "1")
    keys = []
    for tax in (1, 40):
        (tmp_path / "own_rates.py").write_text(f"TAX = {tax}")
        registry.FILES.clear()
        registry.load_plugins([file])
        keys.append(registry.fingerprint())
        assert tax == sys.modules.pop("own_rates").TAX
    assert keys[0] != keys[1]


def test_an_installed_package_registers_through_its_entry_point(study, monkeypatch):
    about = study.parent / "site" / "taxes-1.dist-info"
    about.mkdir(parents=True)
    (about / "METADATA").write_text("Name: taxes\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[pithedge.plugins]\ntaxes = taxes\n")
    (about.parent / "taxes.py").write_text(TERMS + 'Cash("tax", -mine.blocks.tonnes)')
    monkeypatch.syspath_prepend(about.parent)
    registry._load_installed.cache_clear()
    assert [entry.name for entry in registry.entries()] == ["own"]


BROKEN = {
    "class Own(:": ["own.py", "SyntaxError"],
    "import nowhere": ["own.py", "nowhere", "line 1"],
    HEAD: ["own.py", "registers nothing"],
    HEAD + '@register("own")\nclass Own: ...': ["Own", "own.py", "subclass of Rule"],
    HEAD + "@register\nclass Own(Rule): ...": ["own.py", '@register("mill_hours")'],
    HEAD + '@register("own")\nclass Own(Rule):\n    hours: float': ["Own", "@dataclass"],
    RULE + "    hours: np.ndarray": ["Own", "own.py", "hours"],
    RULE + "    hours: float": ["mine.rules.own.hours: missing"],
    RULE + "    pass": ["Own", "own.py", "terms(self, mine)"],
    TERMS + "1 / 0": ["Own", "own.py", "ZeroDivisionError", "line 9"],
    TERMS + 'Cash("tax", np.ones((2, 90)))': ["Own", "own.py", "(2, 90)", "(3, 90)"],
    TERMS.replace('"own"', '"owl"') + "1": ["mine.rules.own", "did you mean owl?", "--plugin"],
}


@pytest.mark.parametrize(("source", "words"), BROKEN.items(), ids=range(len(BROKEN)))
def test_a_broken_plugin_is_bad_input(study, pithedge, lean, source, words):
    (file := study.parent / "own.py").write_text(source)
    own = ["--plugin", file, "--set=mine.rules={own: {}}"]
    ran = pithedge("run", study, "--out", study.parent / "out", *own)
    assert ran.status == 2
    assert all(word in ran.err for word in words), ran.err
    assert "Traceback" not in ran.err
