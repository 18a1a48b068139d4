"""Maps of a bench with the plan drawn on it, and the plans' profiles."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from pithedge.operations.beds import BedPlan
from pithedge.operations.dredging import DredgePath
from pithedge.operations.moves import MovePlan
from pithedge_experiments.charts.marks import (
    GUIDE,
    draw_band,
    draw_series,
    mark_levels,
    number_periods,
)
from pithedge_experiments.charts.style import literal, looks, new_figure

_PALE = [[0, "#f3c9a5"], [0.5, "#f7f7f7"], [1, "#a9cfe8"]]  # so that lines show over it


def _map(
    axes: tuple[str, str],
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    title: str,
    **style: Any,
) -> go.Figure:
    figure = new_figure(*axes)
    figure.add_heatmap(
        x=x,
        y=y,
        z=values,
        xgap=1,
        ygap=1,
        hoverongaps=False,
        name="",
        colorbar={"title": {"text": title, "side": "right"}, "thickness": 12},
        **{"colorscale": _PALE, **style},
    )
    figure.update_layout(height=440, xaxis_constrain="domain", plot_bgcolor="#d9d9d9")
    return figure


def _raster(cells: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The columns, rows and (row, column) values. A wide gap is drawn as a few long cells."""
    rows, columns = (
        np.unique(np.clip(np.add.outer(axis, [-1, 0, 1]), axis.min(), axis.max()))
        for axis in cells.T
    )
    grid = np.full((len(rows), len(columns)), np.nan)
    grid[np.searchsorted(rows, cells[:, 0]), np.searchsorted(columns, cells[:, 1])] = values
    return columns, rows, grid


def _bench(cells: np.ndarray, values: np.ndarray, title: str, **style: Any) -> go.Figure:
    figure = _map(("Column", "Row"), *_raster(cells, values), title, **style)
    (top, left), (bottom, right) = cells.min(axis=0) - 0.5, cells.max(axis=0) + 0.5
    figure.update_xaxes(range=[left, right], dtick=1 + (right - left) // 20)
    return figure.update_yaxes(range=[bottom, top], dtick=1 + (bottom - top) // 15)


def dredge_map(path: DredgePath) -> go.Figure:
    deposit, dredge, feed = path.deposit, path.dredge, path.feed
    columns, rows, margin = _raster(
        deposit.cells[:, ::-1], dredge.revenue * deposit.grade - dredge.cost
    )
    x = deposit.x.min() + columns * deposit.block_size[0]
    y = deposit.y.max() - rows * deposit.block_size[1]
    figure = _map(("East", "North"), x, y, margin, "Profit a tonne", zmid=0)
    dredged, dozed = feed[~feed.dozed], feed[feed.dozed]
    figure.add_scatter(
        x=dredged.x,
        y=dredged.y,
        text=[f"year {start:.2f}" for start in dredged.start],
        name="Dredge",
        mode="lines+markers",
        line={"color": "#1c1c1c", "width": 2 if len(feed) < 500 else 1},
        marker={"size": np.where(np.arange(len(dredged)) == 0, 11, 0), "opacity": 1},
    )
    if len(dozed):
        marker = {"symbol": "x-thin", "size": 6, "line": {"width": 1.5, "color": "#b34700"}}
        figure.add_scatter(x=dozed.x, y=dozed.y, name="Dozed", mode="markers", marker=marker)
    return figure.update_layout(height=620)


def dredge_years(path: DredgePath, column: str, title: str) -> go.Figure:
    years, figure = path.by_year(), new_figure("Year", title)
    figure.add_bar(x=years.year, y=years[column], marker_color="#0072b2")
    return figure.update_layout(showlegend=False)


def moves_map(plan: MovePlan) -> go.Figure:
    site = plan.site
    figure = _bench(site.cells, site.grade, "Grade", zmid=sum(site.mill.grade) / 2)
    for (name, machine), look in zip(site.machines.items(), looks(site.machines), strict=True):
        row, column = np.vstack(
            [machine.start, plan.work.loc[plan.work.machine == name, ["row", "column"]]]
        ).T
        moved = np.append(True, (np.diff(row) != 0) | (np.diff(column) != 0))
        figure.add_scatter(
            x=column[moved],
            y=row[moved],
            name=look.label,
            mode="lines+markers",
            line={"color": look.colour, "width": 2},
            marker={"symbol": "arrow", "angleref": "previous", "size": 10, "line_width": 0},
        )
        dot = {"color": look.colour, "size": 13}
        figure.add_scatter(x=column[:1], y=row[:1], marker=dot, name="Start", showlegend=False)
    return figure


def moves_feed(plan: MovePlan, realisations: np.ndarray | None) -> go.Figure:
    figure, weeks = new_figure("Week", "Grade"), np.append(0, plan.intervals.weeks.cumsum())
    steps, (look,) = weeks.repeat(2)[1:-1], looks(["Planned"])
    if realisations is not None:
        low, high = np.quantile(plan.feed_grades(realisations), [0.1, 0.9], axis=0).repeat(2, 1)
        draw_band(figure, steps, low, high, look, name="P10 to P90", showlegend=True)
    draw_series(figure, steps, plan.intervals.grade.repeat(2), look, mode="lines")
    mark_levels(figure, *filter(None, plan.site.mill.grade))
    return figure


def moves_stocks(plan: MovePlan) -> go.Figure:
    figure, weeks = new_figure("Week", "Tonnes"), np.append(0, plan.intervals.weeks.cumsum())
    for (name, pile), look in zip(plan.site.piles.items(), looks(plan.site.piles), strict=True):
        levels = np.append(pile.tonnes, plan.intervals[f"{name}_stock"])
        draw_series(figure, weeks, levels, look, mode="lines")
    return figure


def beds_map(plan: BedPlan) -> go.Figure:
    beds, worked = plan.beds, plan.mined.sum(axis=1) > 0
    share = np.divide(plan.mined.sum(axis=1), beds.tonnes, out=np.zeros(len(worked)), where=worked)
    scale = [[0, "#f7f7f7"], [1, "#56b4e9"]]
    figure = _bench(beds.cells, 100 * share, "Mined (%)", colorscale=scale, zmin=0, zmax=100)
    periods = [np.flatnonzero(tonnes) + 1 for tonnes in plan.mined[worked]]
    figure.add_scatter(
        x=beds.cells[worked, 1],
        y=beds.cells[worked, 0],
        text=["–".join(map(str, dict.fromkeys(span[[0, -1]]))) for span in periods],
        mode="text",
        showlegend=False,
        hoverinfo="skip",
    )
    return figure


def beds_grades(plans: dict[str, BedPlan], name: str, realisations: np.ndarray | None) -> go.Figure:
    figure, first = new_figure("Period", literal(name)), next(iter(plans.values()))
    if realisations is not None:
        low, high = np.quantile(first.bed_grades(name, realisations), [0.1, 0.9], axis=0)
        look = next(looks(plans))
        draw_band(figure, first.grades.index, low, high, look, name="P10 to P90", showlegend=True)
    for plan, look in zip(plans.values(), looks(plans), strict=True):
        draw_series(figure, plan.grades.index, plan.grades[name], look)
    steps = np.add.outer(np.arange(first.beds.periods) + 1, [-0.5, 0.5]).ravel()
    for end in (end for end in first.beds.window(name) if end.any() and np.isfinite(end).all()):
        line = {"name": "Limit", "line": GUIDE, "showlegend": False}
        figure.add_scatter(x=steps, y=end.repeat(2), mode="lines", **line)
    return number_periods(figure, first.beds.periods)
