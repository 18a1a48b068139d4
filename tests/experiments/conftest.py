"""Two small studies, and the command line, for tests of whole studies."""

import json
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pithedge_experiments import run_config
from pithedge_experiments.cli import main
from pithedge_experiments.report.page import render_report

STUDY = """\
name: small
deposit:
  block_size: [10, 10, 10]
  grades:
    cu: {realisations: "cu_*", unit: "%"}
  blocks: blocks.csv
realisations: {plan: 3, test: 5}
mine:
  slope: {pattern: "1:5"}
  periods: 3
  discount_rate: 0.1
  cost: 2
  tonnes: {max: 20e3}
destinations:
  mill:
    cost: 10
    products:
      cu: {price: 5000, recovery: 0.8}
    tonnes: {max: 9e3}
plans:
  baseline: {model: deterministic}
  hedged: {model: scenarios, iterations: 4}
"""

SAMPLED = """\
name: sampled
deposit:
  block_size: [10, 10, 10]
  density: 1
  grades:
    cu: {unit: "%"}
  samples: assays.csv
  grid: {origin: [0, 0, 0], shape: [8, 8, 3]}
geostat:
  cutoff: {cu: 0.3}
  variograms:
    cu: &model {nugget: 0.1, structures: [{sill: 0.9, ranges: [40, 40, 20]}]}
    cu_scores: *model
"""


def write_study(folder):
    """A 6 × 5 × 3 model of 1,000 t blocks, with 8 realisations."""
    z, y, x = np.mgrid[:3, :5, :6].reshape(3, -1) * 10.0 + 5
    blocks = pd.DataFrame({"x": x + 1000, "y": y + 2000, "z": z, "tonnes": 1000.0})
    rng = np.random.default_rng(1)
    trend = 0.9 * np.exp(-((x - 30) ** 2 + (y - 25) ** 2) / 500)
    for realisation in range(1, 9):
        blocks[f"cu_{realisation}"] = (trend * rng.lognormal(0, 0.6, len(x))).round(3)
    blocks.to_csv(folder / "blocks.csv", index=False)
    (folder / "study.yaml").write_text(STUDY)
    return folder / "study.yaml"


def write_sampled_study(folder):
    """The same mine, on 8 × 8 × 3 blocks that are kriged and simulated from 16 holes."""
    z, y, x = np.mgrid[2.5:30:5, 8:80:21, 8:80:21].reshape(3, -1)
    trend = 1.1 * np.exp(-((x - 40) ** 2 + (y - 40) ** 2) / 900)
    cu = (trend * np.random.default_rng(1).lognormal(0, 0.6, len(x))).round(3)
    pd.DataFrame({"x": x, "y": y, "z": z, "cu": cu}).to_csv(folder / "assays.csv", index=False)
    (folder / "sampled.yaml").write_text(SAMPLED + STUDY[STUDY.index("realisations: {") :])
    return folder / "sampled.yaml"


def make_lean(monkeypatch):
    """Leave out the charts and the exports, which take most of the time of a small run."""
    monkeypatch.setattr("pithedge_experiments.report.scoreboard._chapters", lambda *_: [])
    monkeypatch.setattr("pithedge_experiments.run.exports.Exports.files", lambda *_: [])


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path)


@pytest.fixture(scope="session")
def study_in():
    """`study`, for fixtures that outlast a test."""
    return write_study


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The run folder of the small study. Its config and blocks are in the folder above."""
    study = write_study(tmp_path_factory.mktemp("finished"))
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(study), "--out", str(study.parent / "out")])
    return study.parent / "out"


@pytest.fixture(scope="session")
def financed(finished, tmp_path_factory):
    """The small study again, with `finance`. Its plans come from the cache.

    Beside its folder is brief.html, with just the tornado and the viewer, which loads quickly.
    """
    out = shutil.copytree(finished, tmp_path_factory.mktemp("financed") / "out")
    finance = "finance={capital: 3e5, sustaining: 4e3, tax: 0.3, depreciation: 4, closure: 2e4}"
    findings = run_config(finished.parent / "study.yaml", out, [finance, "currency=AUD"])
    brief = render_report("brief", replace(findings, chapters=findings.chapters[1:3]))
    (out.parent / "brief.html").write_text(brief, encoding="utf-8")
    return out


@pytest.fixture
def sampled(tmp_path):
    return write_sampled_study(tmp_path)


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    """The lean run folder of the sampled study, run in one go on one rank."""
    study = write_sampled_study(tmp_path_factory.mktemp("unbroken"))
    with pytest.MonkeyPatch.context() as monkeypatch:
        make_lean(monkeypatch)
        run_config(study, study.parent / "out")
    return study.parent / "out"


@pytest.fixture
def lean(monkeypatch):
    make_lean(monkeypatch)


@pytest.fixture
def results():
    """What must come out the same, however a study is run."""

    def read(folder):
        plans = json.loads((folder / "summary.json").read_text())["plans"]
        return {
            "blocks": xr.load_dataset(folder / "blocks.nc")["cu_sim"].to_numpy().tolist(),
            **{name: (folder / "plans" / name / "schedule.csv").read_text() for name in plans},
            "figures": [(p["objective"], p["bound"], p["evaluation"]) for p in plans.values()],
        }

    return read


@pytest.fixture
def pithedge(capsys):
    def command(*arguments):
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=exit.value.code, out=out, err=err)

    return command
