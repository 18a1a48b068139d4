"""The manual's examples run as they are written."""

import re
import shlex
import shutil

import pytest

from pithedge_experiments.cli import main

# Given to the tutorial's commands, to spare the time of fitting and of long searches.
QUICKLY = [
    "--set=geostat.variograms.cu={structures: [{sill: 0.1, ranges: [150, 150, 60]}]}",
    "--set=plans.baseline.time_limit=1",
    "--set=plans.hedged.time_limit=1",
]


@pytest.fixture
def manual(pytestconfig):
    return lambda page: (pytestconfig.rootpath / "docs" / page).read_text(encoding="utf-8")


@pytest.fixture
def run_python(manual, pytestconfig, tmp_path, monkeypatch):
    """Run a page's Python in a folder that has the examples, and give the names that it made."""
    shutil.copytree(pytestconfig.rootpath / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def run(page):
        names = {}
        for example in re.findall("```python\n(.*?)```", manual(page), re.DOTALL):
            exec(compile(example, page, "exec"), names)
        return names

    return run


def test_the_tutorial_runs_from_its_drillholes_to_its_last_report(
    manual, pytestconfig, tmp_path, monkeypatch
):
    folder = shutil.copytree(pytestconfig.rootpath / "examples/drillholes", tmp_path / "copy")
    monkeypatch.chdir(folder)
    tutorial = manual("tutorial.md")
    assert (folder / "study.yaml").read_text(encoding="utf-8") in tutorial
    for command in re.findall("^    pithedge (.*)", tutorial, re.MULTILINE):
        name, *arguments = shlex.split(command)
        with pytest.raises(SystemExit, match="0"):
            main([name, *QUICKLY, *arguments])
    reports = {report.parent.name for report in folder.glob("*/report.html")}
    assert reports == {"orebody", "run", "cheap", "judged"}


@pytest.mark.parametrize(
    ("page", "fact"),
    [
        ("api.md", "gain.low <= gain.mean <= gain.high and result.gap < 1e-3"),
        ("pits.md", "pit.value == pits[-1].value > 0"),
        ("blending.md", "abs(plan.hours - 80e3 / 2000) < 0.5"),
        ("blending-beds.md", "abs(plan.mined.sum() - 3 * 5000) < 1e-3"),
        ("dredging.md", "0 < path.present_value <= path.bound + 1e-6"),
        ("machine-moves.md", "plan.intervals.grade.between(0.9299, 0.9801).all()"),
    ],
    ids=lambda text: text if text.endswith(".md") else "holds",
)
def test_a_pages_python_runs(run_python, page, fact):
    assert eval(fact, run_python(page))
