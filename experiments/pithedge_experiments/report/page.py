"""Findings, put on one page."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from pithedge_experiments.charts.style import styled
from pithedge_experiments.charts.volume import BlockView
from pithedge_experiments.findings import Drawing, Findings, Table, by_row

_MOST_NARROW_COLUMNS = 3  # of a table that shares its row of the page
_LONGEST_FIGURE = 40  # characters; a column with a longer cell is prose


class _Grid(NamedTuple):
    columns: list[str]
    rows: list[list[str]]
    words: list[int]  # the columns that are set to the left


class _Part(NamedTuple):
    """A drawing as the template takes it: one of the first three."""

    grid: _Grid | None = None
    viewer: list[dict[str, Any]] | None = None
    chart: Markup | None = None
    wide: bool = False


def render_report(
    title: str,
    findings: Findings,
    config: str | None = None,
    study: Mapping[str, Any] | None = None,
) -> str:
    """`study` has the seed, versions and input hashes, as in summary.json."""
    templates = Environment(
        loader=PackageLoader("pithedge_experiments.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    drawings = [drawing for chapter in findings.chapters for _, _, drawing in chapter.charts]
    return templates.get_template("page.html").render(
        title=title,
        findings=findings,
        chapters=[chapter for chapter in findings.chapters if chapter.charts],
        grid=_grid,
        prepared=_prepared,
        has_viewer=any(isinstance(drawing, BlockView) for drawing in drawings),
        config=config,
        study=study,
        version=version("pithedge"),
        plotly=get_plotlyjs(),
    )


def _prepared(drawing: Drawing) -> _Part:
    if isinstance(drawing, pd.DataFrame):
        return _Part(grid=_grid(drawing), wide=drawing.shape[1] > _MOST_NARROW_COLUMNS)
    if isinstance(drawing, BlockView):
        return _Part(viewer=[vars(drawing.volume), drawing.options], wide=True)
    # Plotly's JSON has its angle brackets escaped, so no text in it can end the script.
    return _Part(chart=Markup(styled(drawing).to_json()))


def _grid(table: pd.DataFrame | Table) -> _Grid:
    if not isinstance(table, pd.DataFrame):
        return _Grid(["", *table], [[label, *cells] for label, cells in by_row(table).items()], [])
    rows = [list(map(_shown, row)) for row in table.astype(object).to_numpy()]
    words = [
        place
        for place, cells in enumerate(zip(*rows, strict=True))
        if any(len(cell) > _LONGEST_FIGURE or cell[:3].isalpha() for cell in cells)
    ]
    return _Grid(list(map(str, table.columns)), rows, words)


def _shown(cell: object) -> str:
    if cell is None or cell is pd.NA or cell != cell:
        return ""
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:,.0f}" if 1e5 <= abs(cell) < 1e15 else f"{cell:,.6g}"
