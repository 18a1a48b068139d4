"""Each release's run folders open, and their configs and schedules run as they are."""

import json
import os
from functools import reduce
from operator import getitem
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from pithedge import Blocks, read_minelib, read_solution
from pithedge.storage import file_digest
from pithedge_experiments import load_study

from .folders import RELEASES, contents, pithedge, results


def read(file):
    return json.loads(Path(file).read_text(encoding="utf-8"))


def stored(pattern, modelled=True):
    """Runs a test on each release's files of this pattern, given as paths within `folders`.

    A better default may change the grid or the grades of an orebody that was modelled from holes.
    `modelled=False` leaves out the folders that have one.
    """
    cases = [
        pytest.param(release, Path("folders", name), id=f"{release.name}/{name.as_posix()}")
        for release in RELEASES
        for name in sorted(f.relative_to(release / "folders") for f in release.glob(pattern))
        if modelled or not (release / "folders" / name.parts[0] / "geostat").exists()
    ]
    assert cases
    return pytest.mark.parametrize(("release", "path"), cases)


@stored("folders/*")
def test_a_stored_config_runs_into_its_own_folder_and_writes_all_that_was_there(root, path):
    run = read("runs.json")[path.name]
    command, source, *options = run["command"].split()
    had, summary, files = contents(path), read(path / "summary.json"), results(path)
    for file in files:
        os.utime(path / file, (0, 0))
    (path / "notes.txt").write_text("mine")

    config = source if command == "solve" else path / "config.yaml"
    assert pithedge(command, config, *options, "--out", path) == 0

    assert sorted(had - contents(path)) == []
    assert [file for file in files if not (path / file).stat().st_mtime] == []
    assert (path / "notes.txt").read_text() == "mine"
    for figure in run["fixed"]:
        was, now = (
            reduce(getitem, figure.split("."), s) for s in (summary, read(path / "summary.json"))
        )
        assert now == pytest.approx(was, rel=2e-4), figure


@stored("folders/*/plans/baseline/schedule.csv", modelled=False)
def test_a_stored_schedule_is_judged_with_its_stored_config(root, path):
    folder = path.parents[2]
    assert pithedge("evaluate", folder / "config.yaml", path, "--out", "judged") == 0
    given, judged = (pd.read_csv(f) for f in (path, "judged/plans/given/schedule.csv"))
    places = ["block", "x", "y", "z", "period"]
    pd.testing.assert_frame_equal(judged[places], given[places])


@stored("folders/*/blocks.nc", modelled=False)
def test_a_ready_block_model_is_read_as_it_was(root, path):
    now = load_study(path.with_name("config.yaml")).orebody.blocks
    for name, values in xr.load_dataset(path).variables.items():
        assert now[name].to_numpy().tolist() == values.to_numpy().tolist(), name


@stored("folders/*/blocks.nc")
def test_stored_blocks_open(root, path):
    dataset = xr.load_dataset(path)
    blocks = Blocks.from_dataset(dataset)
    assert len({*map(tuple, blocks.cells)}) == dataset.sizes["block"]
    assert blocks.realisation_count == dataset.sizes["realisation"]


@stored("folders/*/plans/baseline/schedule.csv")
def test_a_short_horizon_study_digs_the_first_period_of_a_stored_plan(root, path):
    run = {"folder": str(path.parents[2]), "plan": "baseline"}
    study = {"kind": "sequence", "pit": {"run": run}, "ore": {"cu": {"min": 0}}}
    Path("study.yaml").write_text(json.dumps(study))
    assert pithedge("run", "study.yaml", "--out", "dug") == 0
    first = pd.read_csv(path).query("period == 1").block
    assert set(pd.read_csv("dug/sequences.csv").block) == set(first)


@stored("folders/*/solution.sol")
def test_a_stored_solution_has_the_value_that_it_had(root, path):
    instance = read_minelib(read("runs.json")[path.parent.name]["command"].split()[1])
    objective = read(path.with_name("summary.json"))["objective"]
    assert instance.check(read_solution(path, instance)) == pytest.approx(objective)


def test_the_inputs_are_those_that_the_stored_folders_were_made_from(root):
    summaries = [read(file) for file in root.glob("folders/**/summary.json")]
    hashes = {file: sha for summary in summaries for file, sha in summary["inputs"].items()}
    assert hashes
    assert {file: file_digest(Path(file)) for file in hashes} == hashes
