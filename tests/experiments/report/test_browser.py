"""The report as Chromium shows it."""

import re
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from playwright.sync_api import sync_playwright

MARKUP = "a</script><img src=x onerror=alert(1)><b>"


def script(name):
    """One of the probes that Firefox is given too."""
    return f"({Path(__file__).with_name('probes.js').read_text()}).{name}()"


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def opened(browser, report, **screen):
    """The page, which fails the test if it complains or asks for anything beyond itself."""
    page, complaints, requests = browser.new_page(offline=True, **screen), [], []
    page.set_default_timeout(300_000)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    yield page
    assert complaints == []
    assert {url for url in requests if not url.startswith(("data:", "blob:"))} == {report.as_uri()}


@pytest.fixture(scope="module")
def page(browser, financed):
    yield from opened(browser, financed / "report.html")


@pytest.fixture(scope="module")
def phone(browser, financed):
    screen = {"viewport": {"width": 390, "height": 700}, "has_touch": True, "is_mobile": True}
    yield from opened(browser, financed.parent / "brief.html", **screen)


def figure(page, title):
    return page.locator("figure", has=page.locator(f"strong:text-is('{title}')"))


def choose(page, **menus):
    for name, choice in menus.items():
        page.get_by_label(name, exact=True).select_option(choice)


def test_the_decision_comes_first_and_every_chart_is_drawn_with_titled_axes(page):
    opening = page.inner_text("body").partition("Cash flow of")[0]
    for words in (
        *(
            "After capital and tax",
            "IRR",
            "Payback",
            "Chance of a loss",
            "is the conventional plan",
        ),
        *("How sure that is", "What it rests on", "What could sink it", "95% interval", "proven"),
    ):
        assert words in opening
    assert page.locator("figure:not(:has(svg, canvas, table))").count() == 0
    plots = page.locator(".js-plotly-plot").count()
    assert page.locator(".xtitle").count() == page.locator(".ytitle").count() + 1 == plots > 10
    text = page.locator("body").evaluate("body => body.innerText")
    assert re.findall(r"(?<!AUD )(?<![\d.,])\d[\d.,]* [Mk]\b", text) == []


@pytest.mark.parametrize("view", ["Plan", "Section along x", "Section along y"])
def test_each_block_shows_its_own_values_and_colour(page, financed, view):
    choose(page, View=view, Colour="Period", Plan="hedged")
    seen = pd.DataFrame(page.evaluate(script("pointing")))
    seen[list("xyz")] = seen[list("xyz")].map(lambda text: float(text[:-2].replace(",", "")))
    blocks = xr.load_dataset(financed / "blocks.nc").drop_dims("realisation").to_dataframe()
    schedule = pd.read_csv(financed / "plans/hedged/schedule.csv")
    both = seen.merge(blocks, on=list("xyz")).merge(schedule, "left", on=list("xyz"))
    assert len(both) == len(blocks)
    periods = both["period"].map("period {:.0f}".format, na_action="ignore").fillna("not mined")
    assert both["Period in hedged"].tolist() == both["swatch"].tolist() == periods.tolist()
    assert both["cu_x"].str[:-2].astype(float).tolist() == pytest.approx(both["cu_y"], rel=1e-3)
    assert (
        both["Ore probability"] == both["ore_probability"].map("{:.0%}".format).str[:-1] + " %"
    ).all()


def test_the_pit_grows_with_its_slider_turns_when_dragged_and_zooms(page):
    choose(page, View="3D", Colour="Period", Show="The blocks mined")
    canvas, sizes = page.locator("canvas").first, []
    for act in (
        lambda: page.get_by_label("Period", exact=True).fill("1"),
        lambda: page.get_by_label("Period", exact=True).press("End"),
        lambda: page.locator(".viewer").get_by_label("Zoom in").click(),
        lambda: canvas.drag_to(canvas, target_position={"x": 100, "y": 150}),
        lambda: page.get_by_label("Fit", exact=True).click(),
    ):
        act()
        page.evaluate("new Promise(requestAnimationFrame)")
        sizes.append(page.evaluate(script("coloured")))
    first, final, zoomed, turned, fitted = sizes
    assert 0 < first < final == fitted < zoomed != turned


def test_the_viewer_keeps_its_height_after_a_resize(page):
    choose(page, View="Plan")
    page.set_viewport_size({"width": 900, "height": 700})
    heights, benches = zip(*page.evaluate(script("stepping")), strict=True)
    assert min(heights) == max(heights) > 200
    assert benches == tuple(f"Bench at z = {z} m" for z in (5, 15, 25))


def test_nothing_is_hidden_on_a_phone(phone):
    assert phone.evaluate(script("hidden")) == []


@pytest.mark.parametrize("part", [".js-plotly-plot", "canvas"])
def test_a_swipe_over_a_chart_scrolls_the_page(phone, part):
    ranges = "document.querySelector('.js-plotly-plot').layout.xaxis.range"
    phone.locator(part).first.evaluate("part => part.scrollIntoView({block: 'center'})")
    before, top = phone.evaluate(ranges), phone.evaluate("scrollY")
    touch = partial(phone.context.new_cdp_session(phone).send, "Input.dispatchTouchEvent")
    for kind, y in (
        ("touchStart", 400),
        ("touchMove", 360),
        ("touchMove", 300),
        ("touchMove", 250),
    ):
        touch({"type": kind, "touchPoints": [{"x": 200, "y": y}]})
    touch({"type": "touchEnd", "touchPoints": []})
    phone.wait_for_function(f"scrollY > {top} + 50", timeout=20_000)
    assert phone.evaluate(ranges) == before


def test_the_menus_and_the_picture_agree_after_going_back(phone):
    first = phone.get_by_label("Plan", exact=True).input_value()
    choose(phone, Plan="baseline" if first == "hedged" else "hedged")
    phone.goto("data:text/html,elsewhere")
    phone.go_back()
    chosen, drawn = phone.evaluate(script("agreeing"))
    assert drawn.startswith(f"{chosen}:")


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


def test_nothing_is_hidden_in_the_narrowest_window(page):
    page.set_viewport_size({"width": 320, "height": 700})
    page.evaluate("fit()")
    assert page.evaluate(script("hidden")) == []


def test_charts_fit_the_paper_whatever_the_window(phone):
    spare = phone.evaluate("""() => {
        dispatchEvent(new Event("beforeprint"));
        return [...document.querySelectorAll(".js-plotly-plot")].map(
            plot => plot.clientWidth - plot.querySelector("svg").clientWidth);
    }""")
    assert np.abs(spare).max() <= 1
    assert phone.pdf().startswith(b"%PDF")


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
