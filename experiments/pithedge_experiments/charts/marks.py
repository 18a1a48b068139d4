"""The marks that many charts draw. Further keywords go to Plotly's `Scatter`."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from pithedge_experiments.charts.style import Look

GUIDE = {"color": "#333", "width": 1.2, "dash": "dash"}  # a limit, or a line to compare with


def draw_series(figure: go.Figure, x: ArrayLike, y: ArrayLike, look: Look, **trace: Any) -> None:
    usual = {
        "mode": "lines+markers",
        "name": look.label,
        "legendgroup": look.label,
        "line_color": look.colour,
        "marker": look.marker,
    }
    figure.add_scatter(x=np.asarray(x), y=np.asarray(y), **(usual | trace))


def draw_band(
    figure: go.Figure, x: ArrayLike, low: ArrayLike, high: ArrayLike, look: Look, **trace: Any
) -> None:
    """It is shown and hidden with the series of the same look. Points that are NaN are left out."""
    points = np.array([x, low, high], dtype=float)
    x, low, high = points[:, np.isfinite(points).all(axis=0)]
    usual = {
        "mode": "lines",
        "line_width": 1,
        "fill": "toself",
        "fillcolor": look.colour,
        "opacity": 0.2,
        "showlegend": False,
        "hoverinfo": "skip",
    }
    draw_series(figure, np.r_[x, x[::-1]], np.r_[low, high[::-1]], look, **(usual | trace))


def explain_bands(figure: go.Figure, meaning: str, colour: str = "#555") -> None:
    """One entry in the legend for all the bands, if any has a width."""
    bands = (np.asarray(trace.y) for trace in figure.select_traces({"fill": "toself"}))
    if any((edges != edges[::-1]).any() for edges in bands):
        marker = {"symbol": "square", "size": 14, "color": colour, "opacity": 0.25}
        figure.add_scatter(x=[None], y=[None], mode="markers", name=meaning, marker=marker)


def draw_distribution(figure: go.Figure, values: ArrayLike, look: Look) -> None:
    """The per cent of the values at or below each."""
    rising = np.sort(values)
    draw_series(figure, rising, np.linspace(0, 100, len(rising) + 1)[1:], look, line_shape="hv")


def mark_levels(figure: go.Figure, *levels: float) -> None:
    """A broken line across the chart, at each level that is finite."""
    for level in filter(np.isfinite, levels):
        figure.add_hline(level, line=GUIDE, opacity=1)


def number_periods(figure: go.Figure, periods: int) -> go.Figure:
    figure.update_xaxes(dtick=1 + periods // 16, range=[0.5, periods + 0.5])
    return figure.update_layout(hovermode="x unified")
