"""The manual's examples run as they are written, and its links and commands are real."""

import os
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import pytest
import typer

from pithedge_experiments.cli import app, main

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}

# What must hold of the names that a page's Python makes.
FACTS = {
    "api.md": "gain.low <= gain.mean <= gain.high and result.gap < 1e-3",
    "blending.md": "abs(plan.hours - 80e3 / 2000) < 0.5",
    "blending-beds.md": "abs(plan.mined.sum() - 3 * 5000) < 1e-3",
    "business-case.md": "flow.lines['tax'].sum() > 0 and (flow.peak_funding >= 20e6).all()",
    "dredging.md": "0 < path.present_value <= path.bound + 1e-6",
    "extending.md": "MillHours(1).hours == 1",
    "geostatistics.md": "0.9 < realisations['cu'].mean() / kriged['estimate'].mean() < 1.1",
    "hedging.md": "method.extensions == [Cooling]",
    "machine-moves.md": "plan.intervals.grade.between(0.9299, 0.9801).all()",
    "minelib.md": "0 < instance.check(theirs) <= result.bound",
    "pits.md": "pit.value == pits[-1].value > 0",
}

# Given to the tutorial's commands, to spare the time of fitting and of long searches.
QUICKLY = [
    "--set=geostat.variograms.cu={structures: [{sill: 0.1, ranges: [150, 150, 60]}]}",
    "--set=plans.baseline.time_limit=1",
    "--set=plans.hedged.time_limit=1",
]


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def python(page):
    return re.findall("```python\n(.*?)```", text(page), re.DOTALL)


def prose(page):
    return re.sub("```.*?```", "", text(page), flags=re.DOTALL)


def links(page):
    targets = re.findall(r'(?:\]\(|src=")([^\s)"]+)', prose(page))
    return [target for target in targets if "://" not in target]


def anchors(page):
    headings = re.findall("^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_tutorial_runs_from_its_drillholes_to_its_last_report(tmp_path, monkeypatch):
    folder = shutil.copytree(ROOT / "examples/drillholes", tmp_path / "copy")
    monkeypatch.chdir(folder)
    assert (folder / "study.yaml").read_text(encoding="utf-8") in text("tutorial.md")
    for command in re.findall("^    pithedge (.*)", text("tutorial.md"), re.MULTILINE):
        name, *arguments = shlex.split(command)
        with pytest.raises(SystemExit, match="0"):
            main([name, *QUICKLY, *arguments])
    reports = {report.parent.name for report in folder.glob("*/report.html")}
    assert reports == {"orebody", "run", "cheap", "judged"}


@pytest.mark.parametrize("page", [page for page in PAGES if python(page)])
def test_a_pages_python_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    if page == "minelib.md":
        if "PITHEDGE_DATA" not in os.environ:
            pytest.skip("PITHEDGE_DATA is not set")
        instance = Path(os.environ["PITHEDGE_DATA"], "minelib/newman1")
        shutil.copytree(instance, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in python(page):
        exec(compile(example, page, "exec"), names)
    assert eval(FACTS[page], names)


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page, path in PAGES.items():
        for link in links(page):
            file, _, anchor = link.partition("#")
            target = path.parent / (file or page)
            if not target.exists() or (anchor and anchor not in anchors(target.name)):
                broken.append(f"{page}: {link}")
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES) - {Path(link).name for link in links("README.md")} == {"README.md"}


def test_every_command_has_the_flags_that_it_is_shown_with():
    commands, wrong = typer.main.get_command(app).commands, []
    for page in PAGES:
        for name, rest in re.findall(r"(?:`|^    .*?)pithedge (\w+)([^`\n]*)", text(page), re.M):
            known = name in commands and {flag for p in commands[name].params for flag in p.opts}
            if not known or set(re.findall(r"(?<![\w=-])--[\w-]+", rest)) - known:
                wrong.append(f"{page}: {name}{rest}")
    assert wrong == []


@pytest.mark.parametrize(
    ("package", "page"),
    [
        ("pithedge", "api.md"),
        ("pithedge_experiments", "api.md"),
        ("pithedge_geostat", "geostatistics.md"),
    ],
)
def test_every_public_name_is_in_the_manual(package, page):
    assert set(import_module(package).__all__) - set(re.findall(r"\w+", text(page))) == set()
