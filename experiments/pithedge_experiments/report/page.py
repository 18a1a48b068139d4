"""Findings, put on one page."""

from importlib.metadata import version

import pandas as pd
import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from pithedge_experiments.findings import Findings


def render_report(title: str, findings: Findings, config: str | None = None) -> str:
    templates = Environment(
        loader=PackageLoader("pithedge_experiments.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    return templates.get_template("page.html").render(
        title=title,
        findings=findings,
        draw=_draw,
        config=config,
        version=version("pithedge"),
        plotly=get_plotlyjs(),
    )


def _draw(figure: go.Figure | pd.DataFrame, name: str) -> str:
    if isinstance(figure, pd.DataFrame):
        prose = "prose" if figure.select_dtypes("number").empty else None
        shown = "{:,.6g}".format
        return figure.to_html(index=False, border=0, na_rep="", float_format=shown, classes=prose)
    figure.update_layout(
        template="simple_white",
        font={"family": "system-ui, sans-serif", "size": 13},
        margin={"l": 60, "r": 35, "t": 40, "b": 50},
        modebar={"orientation": "v", "remove": ["select", "lasso", "autoscale"]},
    )
    return figure.to_html(
        full_html=False,
        include_plotlyjs=False,
        div_id=name,
        default_height=f"{figure.layout.height or 400}px",
        config={"displaylogo": False, "responsive": True},
    )
