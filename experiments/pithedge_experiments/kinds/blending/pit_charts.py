"""Pictures of a pit: bench slices, and the order of a mining sequence (Figures 2, 4 and 5)."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale
from plotly.subplots import make_subplots

from pithedge.operations.blending import WorkingPit
from pithedge.operations.blending.sequences import bench_slices
from pithedge_experiments.charts.style import literal, new_figure
from pithedge_experiments.charts.volume import first_centroid, frame_caption
from pithedge_experiments.findings import Chart

_MOST_SLICES = 24
_AIR, _WASTE, _LEANEST, _RICHEST = 0, 1, 2, 101  # colours


def block_table(pit: WorkingPit, blocks: np.ndarray) -> pd.DataFrame:
    """Where some blocks are, with their standing tonnes and estimated grades."""
    return pd.DataFrame(
        {
            "block": blocks,
            **dict(zip("xyz", pit.blocks.centroids[blocks].T, strict=True)),
            "tonnes": pit.tonnes[blocks],
            **{grade: values[blocks] for grade, values in pit.blocks.estimate.items()},
        }
    )


def slice_chart(pit: WorkingPit, grade: str, ore: np.ndarray, unit: str) -> Chart:
    """`ore` is a mask of the blocks that are coloured by their grade."""
    slices, values = bench_slices(pit), pit.grade(grade)
    low, high = np.percentile(values[ore] if ore.any() else values, [0, 99])
    shade = ((values - low) / ((high - low) or 1)).clip(0, 1)
    colour = np.where(ore, np.rint(_LEANEST + shade * (_RICHEST - _LEANEST)), _WASTE)
    shown, cells = slices[:_MOST_SLICES], pit.blocks.cells
    (x, y, _), (dx, dy, _) = first_centroid(pit.blocks), pit.blocks.size
    rows, (across, along, _) = -(-len(shown) // 3), cells.max(axis=0) + 1
    titles = [f"z = {bench.elevation:g} {unit}" for bench in shown]
    figure = make_subplots(
        rows, 3, subplot_titles=titles, horizontal_spacing=0.05, vertical_spacing=0.18 / rows
    )
    for index, bench in enumerate(shown):
        # Each block is four pixels square: the middle four are its own, the rim is the one above.
        pixels = np.full((along, 4, across, 4), _AIR, np.uint8)
        pixels[cells[bench.above, 1], :, cells[bench.above, 0], :] = colour[bench.above, None, None]
        pixels[cells[bench.blocks, 1], 1:3, cells[bench.blocks, 0], 1:3] = colour[
            bench.blocks, None, None
        ]
        place = {"row": index // 3 + 1, "col": index % 3 + 1}
        corner = {"x0": x - 3 * dx / 8, "dx": dx / 4, "y0": y - 3 * dy / 8, "dy": dy / 4}
        picture = pixels.reshape(4 * along, 4 * across)
        figure.add_heatmap(z=picture, coloraxis="coloraxis", hoverinfo="x+y", **corner, **place)
        figure.update_yaxes(scaleanchor=f"x{index + 1 if index else ''}", **place)
    figure.update_xaxes(constrain="domain").update_yaxes(constrain="domain")
    figure.update_xaxes(title=f"x ({unit})", row=rows).update_yaxes(title=f"y ({unit})", col=1)
    title = f"{literal(grade)} ({pit.blocks.units[grade]})"
    figure.update_layout(height=110 + 290 * rows, coloraxis=_grade_colours(title, low, high, rows))
    caption = (
        "Each dot is a block of the bench, and the square round it is the block above. Grey is "
        "waste."
    )
    if len(slices) > len(shown):
        caption += f" These are the top {len(shown)} of {len(slices)} benches."
    return "Bench slices", caption + frame_caption(pit.blocks), figure


def section_chart(
    pit: WorkingPit, name: str, sequence: np.ndarray, azimuth: float, unit: str
) -> Chart:
    """The fullest section along the axis that is nearest to the azimuth."""
    turn = np.radians(azimuth - pit.blocks.bearing)
    along = 0 if abs(np.sin(turn)) >= abs(np.cos(turn)) else 1
    aside = pit.blocks.cells[sequence, 1 - along]
    counts = np.bincount(aside)
    fullest = np.flatnonzero(counts == counts.max())
    steps = np.flatnonzero(aside == fullest[len(fullest) // 2])
    figure = _order_figure(pit, sequence[steps], steps + 1, (along, 2), unit)
    at = _drawn_at(pit, sequence[steps])[0, 1 - along]
    caption = f"The step at which each block is dug, at {'yx'[along]} = {at:,.10g}."
    return f"{name}, in section", caption + frame_caption(pit.blocks), figure


def plan_chart(pit: WorkingPit, name: str, sequence: np.ndarray, unit: str) -> Chart:
    _, steps = np.unique(pit.blocks.cells[sequence, :2], axis=0, return_index=True)
    figure = _order_figure(pit, sequence[steps], steps + 1, (0, 1), unit)
    figure.update_yaxes(scaleanchor="x", constrain="domain").update_xaxes(constrain="domain")
    caption = "The step at which each column of blocks is first dug."
    return f"{name}, in plan", caption + frame_caption(pit.blocks), figure


def block_heatmap(
    pit: WorkingPit, blocks: np.ndarray, values: np.ndarray, axes: tuple[int, int]
) -> go.Heatmap:
    """Blocks seen along the third axis. Where they hide one another, the last is drawn."""
    cells = pit.blocks.cells[blocks][:, axes]
    cells = cells - cells.min(axis=0)
    picture = np.full(cells.max(axis=0)[::-1] + 1, np.nan, np.float32)
    picture[cells[:, 1], cells[:, 0]] = values
    x0, y0 = _drawn_at(pit, blocks)[:, axes].min(axis=0)
    dx, dy = (pit.blocks.size[axis] for axis in axes)
    return go.Heatmap(z=picture, x0=x0, dx=dx, y0=y0, dy=dy, hoverongaps=False, name="")


def _drawn_at(pit: WorkingPit, blocks: np.ndarray) -> np.ndarray:
    return first_centroid(pit.blocks) + pit.blocks.cells[blocks] * pit.blocks.size


def _order_figure(
    pit: WorkingPit, blocks: np.ndarray, steps: np.ndarray, axes: tuple[int, int], unit: str
) -> go.Figure:
    figure = new_figure(*(f"{'xyz'[axis]} ({unit})" for axis in axes))
    heatmap = block_heatmap(pit, blocks, steps, axes).update(
        colorscale="Viridis", colorbar_title="Step"
    )
    if len(blocks) <= 120:
        heatmap.update(texttemplate="%{z}", xgap=2, ygap=2)
    return figure.add_trace(heatmap).update_layout(showlegend=False)


def _grade_colours(title: str, low: float, high: float, rows: int) -> dict[str, object]:
    shades = sample_colorscale("Viridis", np.linspace(0, 1, _RICHEST - _LEANEST + 1).tolist())
    colours = ["#ffffff", "#c8c8c8", *shades]
    return {
        "cmin": _AIR,
        "cmax": _RICHEST,
        "colorscale": [(index / _RICHEST, colour) for index, colour in enumerate(colours)],
        "colorbar": {
            "title": title,
            "tickvals": np.linspace(_LEANEST, _RICHEST, 5).tolist(),
            "ticktext": [f"{value:.3g}" for value in np.linspace(low, high, 5)],
            "len": 1 / rows,
            "y": 1,
            "yanchor": "top",
        },
    }
