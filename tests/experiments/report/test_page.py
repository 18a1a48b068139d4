from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pithedge_experiments import load_study, run_evaluation


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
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
    assert page.links == ["data:,"]
    assert {"Distribution of NPV", "Tonnes to mill", "Bench plans", "Convergence"} <= set(page.text)


def test_markup_in_a_name_is_shown_as_text(pithedge, study):
    name, out = "a</script><blink>[/red]", study.parent / "out"
    study.write_text(study.read_text().replace("small", name).replace("mill", name))
    ran = pithedge("run", study, "--out", out, "--set", "plans={'R&D [b]': {model: deterministic}}")
    assert "R&D [b]" in ran.out
    page = Page(out / "report.html")
    assert "blink" not in page.tags
    assert {name, f"Tonnes to {name}", "R&D [b]"} <= set(page.text)


def test_a_profile_shows_the_median_and_the_limit_in_megatonnes(given, finished):
    lines = {trace.name: trace.y for trace in given["Tonnes to mill"].data}
    tonnes = xr.load_dataset(finished / "plans/hedged/evaluation.nc")["tonnes"]
    median = tonnes.sel(destination="mill").median("realisation").to_numpy()
    assert lines["given"] == pytest.approx(median / 1e6)
    assert lines["max"] == pytest.approx(0.009)


def test_the_bench_plans_show_each_block_where_and_when_it_is_mined(given, finished):
    figure = given["Plan of one bench"]
    drawn = {
        (bench.x0 + i * bench.dx, bench.y0 + j * bench.dy, float(step.label), bench.z[j, i])
        for bench, step in zip(figure.data, figure.layout.sliders[0].steps, strict=True)
        for j, i in np.argwhere(bench.z)
    }
    rows = pd.read_csv(finished / "plans/hedged/schedule.csv")[["x", "y", "z", "period"]]
    assert drawn == set(rows.itertuples(index=False, name=None))
