"""Risk profiles: P10, P50 and P90 by period, against the limits."""

import warnings
from collections.abc import Callable

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from pithedge import Limit
from pithedge_experiments.charts.marks import (
    GUIDE,
    draw_band,
    draw_series,
    explain_bands,
    number_periods,
)
from pithedge_experiments.charts.style import Look, literal, new_figure
from pithedge_experiments.findings import Chart
from pithedge_experiments.outcomes.comparison import Comparison, Outcome

MEGATONNE = 1e6


def profile_charts(comparison: Comparison) -> list[Chart]:
    mine = comparison.baseline.mine
    charts: list[Chart] = []
    for name, destination in mine.destinations.items():
        figure = profiles(comparison, "Feed (Mt)", read("tonnes", MEGATONNE, destination=name))
        draw_limit(figure, destination.tonnes, mine.periods, MEGATONNE)
        charts.append((f"Tonnes to {name}", "", figure))
        for grade in dict.fromkeys([*destination.products, *destination.grades]):
            axis = f"{literal(grade)} ({mine.blocks.units[grade]})"
            figure = profiles(comparison, axis, read("grade", 1, destination=name, element=grade))
            draw_limit(figure, destination.grades.get(grade, Limit()), mine.periods, 1)
            charts.append((f"Grade of {grade} to {name}", "", figure))
    figure = profiles(comparison, "Ore and waste (Mt)", read("mined", MEGATONNE))
    draw_limit(figure, mine.tonnes, mine.periods, MEGATONNE)
    charts.append(("Tonnes mined", "The same in every realisation.", figure))
    figure = profiles(comparison, f"NPV so far ({comparison.millions})", _cumulative_npv)
    charts.append(("Cumulative NPV", "Before capital and tax.", figure))
    return charts


def read(variable: str, unit: float, **labels: str) -> Callable[[Outcome], xr.DataArray]:
    return lambda plan: plan.evaluation.dataset[variable].sel(labels) / unit


def _cumulative_npv(plan: Outcome) -> xr.DataArray:
    dataset = plan.evaluation.dataset
    discount = xr.DataArray(plan.mine.discount, dims="period")
    return ((dataset["cash"] - dataset["penalty"]) * discount).cumsum("period") / 1e6


def profiles(
    comparison: Comparison,
    axis: str,
    quantity: Callable[[Outcome], xr.DataArray],
    only: Outcome | None = None,
) -> go.Figure:
    figure = new_figure("Period", axis)
    for plan, look in comparison.styled_plans():
        if only in (None, plan):
            _draw_profile(figure, np.atleast_2d(quantity(plan).transpose(..., "period")), look)
    explain_bands(figure, "P10 to P90")
    return number_periods(figure, comparison.periods).update_yaxes(rangemode="tozero")


def _draw_profile(figure: go.Figure, values: np.ndarray, look: Look) -> None:
    """`values` is (realisation, period), and NaN where a period has no feed."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        p10, p50, p90 = np.nanquantile(values, [0.1, 0.5, 0.9], axis=0)
    period = np.arange(1, values.shape[1] + 1)
    hover = "%{y:.4~r} (%{customdata[0]:.4~r} to %{customdata[1]:.4~r})"
    draw_band(figure, period, p10, p90, look)
    draw_series(figure, period, p50, look, customdata=np.c_[p10, p90], hovertemplate=hover)


def draw_limit(figure: go.Figure, limit: Limit, periods: int, unit: float) -> None:
    sides = (("min", "dot", limit.lower(periods)), ("max", "dash", limit.upper(periods)))
    for name, dash, values in sides:
        if np.isfinite(values).any():
            figure.add_scatter(
                x=np.arange(periods + 1) + 0.5,
                y=np.r_[values, values[-1]] / unit,
                name=name,
                mode="lines",
                line=GUIDE | {"shape": "hv", "dash": dash},
                hoverinfo="skip",
            )
            # Near enough to see a miss, and not so near that rounding looks like one.
            if (level := values[np.isfinite(values)].max() / unit) > 0:
                figure.update_yaxes(rangemode="normal", autorangeoptions_include=0.7 * level)
