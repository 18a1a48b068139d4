"""How results show themselves in a notebook. Plotly is imported only when something is drawn."""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import plotly.graph_objects as go


def html_tables(title: str, figures: Mapping[str, object], table: pd.DataFrame | None) -> str:
    """A few figures, over a table. All text is escaped."""
    parts = [f"<strong>{html.escape(title)}</strong>"]
    parts.append(pd.Series(figures).map(_shown).to_frame().to_html(header=False))
    if table is not None:
        parts.append(table.to_html(float_format=_shown, na_rep="", max_rows=60))
    return "\n".join(parts)


def chart(x_title: str, y_title: str) -> go.Figure:
    import plotly.graph_objects as go

    titles = {"xaxis_title": html.escape(x_title), "yaxis_title": html.escape(y_title)}
    return go.Figure(layout={"template": "simple_white", "height": 400, **titles})


def add_spread(figure: go.Figure, x: np.ndarray, values: np.ndarray, name: str) -> None:
    """The median of (realisation, x) values, with a bar from P10 to P90."""
    low, middle, high = pd.DataFrame(values).quantile([0.1, 0.5, 0.9]).to_numpy()
    bars = {"array": high - middle, "arrayminus": middle - low}
    figure.add_scatter(x=x, y=middle, error_y=bars, name=html.escape(name), showlegend=True)


def _shown(value: object) -> str:
    if not isinstance(value, int | float | np.number):
        return str(value)
    return f"{value:,.0f}" if abs(float(value)) >= 1000 else f"{value:.4g}"
