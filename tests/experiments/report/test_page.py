import shlex
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest
import xarray as xr

from pithedge_experiments import load_study, run_evaluation


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.links, self.text = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)


@pytest.fixture(scope="module")
def given(finished, tmp_path_factory):
    study = load_study(finished / "config.yaml")
    schedule = finished / "plans/hedged/schedule.csv"
    findings = run_evaluation(study, schedule, tmp_path_factory.mktemp("given"))
    return {title: figure for chapter in findings.chapters for title, _, figure in chapter.charts}


def test_the_report_loads_nothing_from_outside_itself(finished):
    page = Page(finished / "report.html")
    assert [link for link in page.links if not link.startswith("#")] == ["data:,"]
    assert {"Distribution of NPV", "Tonnes to mill", "The ground", "Convergence"} <= set(page.text)


def test_a_profile_shows_the_median_and_the_limit_in_megatonnes(given, finished):
    lines = {trace.name: trace.y for trace in given["Tonnes to mill"].data}
    tonnes = xr.load_dataset(finished / "plans/hedged/evaluation.nc")["tonnes"]
    median = tonnes.sel(destination="mill").median("realisation").to_numpy()
    assert lines["given"] == pytest.approx(median / 1e6)
    assert lines["max"] == pytest.approx(0.009)


def test_a_run_is_repeated_by_the_command_in_its_report(pithedge, finished, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(finished, tmp_path / "run"))
    [command] = [text for text in Page(Path("report.html")).text if text.startswith("pithedge ")]
    assert pithedge(*shlex.split(command)[1:]).status == 0
    schedule = "plans/hedged/schedule.csv"
    assert (tmp_path / "again" / schedule).read_text() == (finished / schedule).read_text()
