"""Findings, put on one page."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.utils import htmlsafe_json_dumps
from plotly.offline import get_plotlyjs

from pithedge_experiments.charts.style import CONTROLS, styled
from pithedge_experiments.charts.volume import BlockView, Volume
from pithedge_experiments.findings import Drawing, Findings, by_row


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
    volumes = list(dict.fromkeys(d.volume for d in drawings if isinstance(d, BlockView)))
    return templates.get_template("page.html").render(
        title=title,
        findings=findings,
        chapters=[chapter for chapter in findings.chapters if chapter.charts],
        by_row=by_row,
        draw=lambda drawing, name: _draw(drawing, name, volumes),
        volumes=[vars(volume) for volume in volumes],
        config=config,
        study=study,
        version=version("pithedge"),
        plotly=get_plotlyjs(),
    )


def _draw(drawing: Drawing, name: str, volumes: list[Volume]) -> str:
    if isinstance(drawing, pd.DataFrame):
        prose = "prose" if drawing.select_dtypes("number").empty else None
        return drawing.to_html(index=False, border=0, na_rep="", float_format=_shown, classes=prose)
    if isinstance(drawing, BlockView):
        volume, options = volumes.index(drawing.volume), htmlsafe_json_dumps(drawing.options)
        script = f'showBlocks("{name}", volumes[{volume}], {options})'
        return f'<div id="{name}"></div><script>{script}</script>'
    return styled(drawing).to_html(
        full_html=False,
        include_plotlyjs=False,
        div_id=name,
        default_height=f"{drawing.layout.height or 400}px",
        config=CONTROLS,
    )


def _shown(number: float) -> str:
    return f"{number:,.0f}" if 1e5 <= abs(number) < 1e15 else f"{number:,.6g}"
