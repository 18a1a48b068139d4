"""Bench plans: the period in which each block is mined, seen from above."""

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale
from plotly.subplots import make_subplots

from pithedge_experiments.findings import Chart
from pithedge_experiments.report.style import literal
from pithedge_experiments.run.comparison import Comparison

_UNMINED = "#eeeeee"


def bench_charts(comparison: Comparison) -> list[Chart]:
    plans = list(comparison.plans.values())
    blocks = plans[0].mine.blocks
    in_any_pit = np.any([plan.schedule.period for plan in plans], axis=0)
    if not in_any_pit.any():
        return []
    cells = blocks.cells[in_any_pit] - blocks.cells[in_any_pit].min(axis=0)
    corner, shape = blocks.centroids[in_any_pit].min(axis=0), cells.max(axis=0) + 1
    x, y, z = (corner[axis] + blocks.size[axis] * np.arange(shape[axis]) for axis in range(3))
    benches = np.unique(cells[:, 2])[::-1]
    first = int(np.bincount(cells[:, 2])[benches].argmax())  # open on the fullest bench

    columns = min(len(plans), 2)
    rows = -(-len(plans) // columns)
    figure = make_subplots(rows, columns, subplot_titles=[literal(plan.name) for plan in plans])
    unit = comparison.study.config.deposit.length_unit
    for index, plan in enumerate(plans):
        periods = np.zeros(shape[::-1], dtype=np.min_scalar_type(plan.mine.periods))
        periods[tuple(cells.T[::-1])] = plan.schedule.period[in_any_pit]
        place = {"row": index // columns + 1, "col": index % columns + 1}
        for step, bench in enumerate(benches):
            heatmap = go.Heatmap(
                x0=x[0],
                dx=blocks.size[0],
                y0=y[0],
                dy=blocks.size[1],
                z=periods[bench],
                coloraxis="coloraxis",
                visible=step == first,
                hovertemplate="x %{x}, y %{y}: period %{z}<extra></extra>",
            )
            figure.add_trace(heatmap, **place)
        figure.update_yaxes(scaleanchor=f"x{index + 1 if index else ''}", **place)
    figure.update_xaxes(title=f"x ({unit})", constrain="domain", tickformat=",.9~r")
    figure.update_yaxes(title=f"y ({unit})", constrain="domain", tickformat=",.9~r")
    figure.update_layout(
        height=130 + 420 * rows,
        coloraxis=_period_colours(max(plan.mine.periods for plan in plans)),
        sliders=[_bench_slider(z[benches], first, unit)],
    )
    caption = "The period in which each block is mined. Drag the slider to go down the benches."
    return [("Plan of one bench", caption, figure)]


def _period_colours(periods: int) -> dict[str, object]:
    """One flat colour for each period, and grey for 0, which is not mined."""
    colours = [_UNMINED, *sample_colorscale("Viridis", np.linspace(0, 1, periods).tolist())]
    ticks = list(range(1, periods + 1, 1 + periods // 20))
    return {
        "cmin": -0.5,
        "cmax": periods + 0.5,
        "colorscale": [
            ((index + edge) / len(colours), colour)
            for index, colour in enumerate(colours)
            for edge in (0, 1)
        ],
        "colorbar": {"title": "Period", "tickvals": [0, *ticks], "ticktext": ["not mined", *ticks]},
    }


def _bench_slider(elevations: np.ndarray, first: int, unit: str) -> dict[str, object]:
    # Plotly repeats a short list over the traces, which run through the benches for each plan.
    count = len(elevations)
    return {
        "active": first,
        "currentvalue": {"prefix": "Bench centred at z = ", "suffix": f" {unit}"},
        "pad": {"t": 60},
        "steps": [
            {
                "label": f"{elevation:g}",
                "method": "restyle",
                "args": [{"visible": [other == step for other in range(count)]}],
            }
            for step, elevation in enumerate(elevations)
        ],
    }
