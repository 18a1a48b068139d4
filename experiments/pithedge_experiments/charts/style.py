"""What the report's charts share."""

import html
from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import NamedTuple

import plotly.graph_objects as go

# Okabe and Ito's colours, which colour-blind readers can tell apart; symbols back them up in print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star")

_AXIS = {
    "showline": True,
    "ticks": "outside",
    "showgrid": False,
    "gridcolor": "#e4e4e4",
    "zeroline": False,
    "automargin": True,
    "separatethousands": True,
    "minexponent": 5,  # or else 5,000 million would read "5k" on an axis of millions
    "title": {"standoff": 12, "font": {"size": 13}},
}
_TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#242424"},
        "colorway": _COLOURS,
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


class Look(NamedTuple):
    """How one plan or series is drawn, in every chart."""

    label: str
    colour: str
    symbol: str

    @property
    def marker(self) -> dict[str, str]:
        return {"color": self.colour, "symbol": self.symbol}


def looks(names: Iterable[str]) -> Iterator[Look]:
    for name, colour, symbol in zip(names, cycle(_COLOURS), cycle(_SYMBOLS)):
        yield Look(literal(name), colour, symbol)


def literal(text: str) -> str:
    """Users' text for use inside a figure, where Plotly would draw its tags."""
    return html.escape(text, quote=False)


def new_figure(x_title: str, y_title: str) -> go.Figure:
    return go.Figure(
        layout={
            "template": {},  # Plotly's own is slow to copy, and `styled` replaces it
            "xaxis_title": x_title,
            "yaxis_title": y_title,
            "height": 350,
            "showlegend": True,
            "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        }
    )


def styled(figure: go.Figure) -> go.Figure:
    """The figure, changed in place to suit the page."""
    figure.layout.template = _TEMPLATE
    return figure.update_layout(
        height=figure.layout.height or 400,
        margin={"l": 60, "r": 35, "t": 40, "b": 50},
        modebar={"orientation": "v", "remove": ["select", "lasso", "autoscale"]},
    )
