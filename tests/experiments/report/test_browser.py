"""The report as Chromium shows it."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from playwright.sync_api import sync_playwright

MARKUP = "a</script><img src=x onerror=alert(1)><b>"


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def opened(browser, report):
    """The page, which fails the test if it complains or asks for anything beyond itself."""
    page, complaints, requests = browser.new_page(offline=True), [], []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    yield page
    assert complaints == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [report.as_uri()]


@pytest.fixture(scope="module")
def page(browser, finished):
    yield from opened(browser, finished / "report.html")


def figure(page, title):
    return page.locator("figure", has=page.locator(f"strong:text-is('{title}')"))


def cells(view, panel):
    """(across, up, slider's position, number) for each cell drawn, as the slider is moved."""
    slider, drawn = view.locator("input"), set()
    slider.press("Home")
    for _ in range(int(slider.get_attribute("min")), int(slider.get_attribute("max")) + 1):
        at = float(view.locator("output").inner_text().split()[-2].replace(",", ""))
        map_ = view.locator(".js-plotly-plot").nth(panel).evaluate("plot => plot.data[0]")
        drawn |= {
            (map_["x0"] + i * map_["dx"], map_["y0"] + j * map_["dy"], at, map_["text"][j][i])
            for j, i in np.argwhere(np.array(map_["z"], dtype=float) > 0)
        }
        slider.press("ArrowRight")
    return drawn


def mined(finished, plan, axes):
    rows = pd.read_csv(finished / f"plans/{plan}/schedule.csv")
    return {(*row[list(axes)], f"period {row['period']:.0f}") for _, row in rows.iterrows()}


def test_the_answer_comes_first_and_every_chart_is_drawn_with_titled_axes(page):
    opening = page.inner_text("body").partition("Distribution of NPV")[0]
    for words in ("mean NPV", "Gain over baseline", "95% interval", "target", "It is proven"):
        assert words in opening
    assert page.locator("figure:not(:has(svg, canvas, table))").count() == 0
    plots = page.locator(".js-plotly-plot").count()
    assert page.locator(".xtitle").count() == page.locator(".ytitle").count() == plots > 10


@pytest.mark.parametrize(
    ("title", "axes"),
    [("Bench plan", "xyz"), ("Section along x", "xzy"), ("Section along y", "yzx")],
)
def test_a_slider_shows_each_block_where_and_when_it_is_mined(page, finished, title, axes):
    drawn = {cell for cell in cells(figure(page, title), 1) if cell[3] != "not mined"}
    assert drawn == mined(finished, "hedged", axes)


def test_a_panel_shows_the_plan_that_is_chosen(page, finished):
    view = figure(page, "Bench plan")
    view.locator("select").first.select_option("hedged")
    drawn = {cell for cell in cells(view, 0) if cell[3] != "not mined"}
    assert drawn == mined(finished, "hedged", "xyz") != mined(finished, "baseline", "xyz")


def test_ore_probabilities_are_those_of_the_blocks(page, finished):
    blocks = xr.load_dataset(finished / "blocks.nc")[["x", "y", "z", "ore_probability"]]
    rows = blocks.to_dataframe()[["x", "y", "z", "ore_probability"]].to_numpy()
    expected = {(x, y, z, f"about {5 * round(20 * share)}%") for x, y, z, share in rows}
    assert cells(figure(page, "Ore probability on a bench"), 0) == expected


def test_the_pit_grows_with_its_slider_and_turns_when_dragged(page):
    view = figure(page, "The pit in 3D")
    canvas = view.locator("canvas").first

    def coloured():
        return canvas.evaluate("""canvas => {
            const pen = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
            pen.drawImage(canvas, 0, 0);
            const {data} = pen.getImageData(0, 0, canvas.width, canvas.height);
            return data.filter((red, n) => n % 4 == 0 && Math.abs(red - data[n + 2]) > 5).length;
        }""")

    final = coloured()
    view.locator("input").press("Home")
    first = coloured()
    assert 0 < first < final
    canvas.drag_to(canvas, target_position={"x": 100, "y": 150})
    assert coloured() != first


def test_each_iteration_of_hedging_is_drawn(page, finished):
    history = pd.read_csv(finished / "plans/hedged/history.csv")
    chart = figure(page, "hedged: the cost of each iteration").locator(".js-plotly-plot")
    drawn = chart.evaluate("plot => plot.calcdata[0].map(point => point.y)")
    assert drawn == pytest.approx(history["hedging_seconds"].dropna().tolist())


def test_a_legend_hides_a_plan(page):
    chart = figure(page, "Distribution of NPV")
    chart.locator(".legendtoggle").first.click()
    chart.locator(".scatterlayer .trace").nth(1).wait_for(state="detached")
    assert chart.locator(".scatterlayer .trace").count() == 1


def test_charts_fit_the_paper_whatever_the_window(page):
    page.set_viewport_size({"width": 700, "height": 800})
    spare = page.evaluate("""() => {
        dispatchEvent(new Event("beforeprint"));
        return [...document.querySelectorAll(".js-plotly-plot")].map(
            plot => [plot.clientWidth, plot.querySelector("svg").clientWidth]);
    }""")
    assert np.ptp(spare) <= 1
    assert page.pdf().startswith(b"%PDF")


@pytest.fixture
def marked_up(browser, pithedge, study):
    out = study.parent / "out"
    study.write_text(study.read_text().replace("small", MARKUP).replace("mill", MARKUP))
    ran = pithedge(
        "run", study, "--out", out, "--set", "plans={'R&amp;D [b]': {model: deterministic}}"
    )
    assert "R&amp;D [b]" in ran.out
    yield from opened(browser, out / "report.html")


def test_markup_in_a_name_is_shown_as_text(marked_up):
    assert marked_up.locator("img, b").count() == 0
    assert marked_up.inner_text("h1") == MARKUP
    assert f"Tonnes to {MARKUP}" in marked_up.locator("strong").all_inner_texts()
    for names in (".legendtext", "option", "thead th"):
        assert "R&amp;D [b]" in marked_up.locator(names).all_text_contents()
