"""Risk profiles: P10, P50 and P90 by period, against the limits."""

import warnings
from collections.abc import Callable

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from pithedge import Limit
from pithedge_experiments.findings import Chart
from pithedge_experiments.report.style import Look, literal, new_figure
from pithedge_experiments.run.comparison import Comparison, Outcome

_MEGATONNE = 1e6


def profile_charts(comparison: Comparison) -> list[Chart]:
    mine = comparison.baseline.mine
    charts: list[Chart] = []
    for name, destination in mine.destinations.items():
        figure = _profiles(comparison, "Feed (Mt)", _read("tonnes", _MEGATONNE, destination=name))
        _draw_limit(figure, destination.tonnes, mine.periods, _MEGATONNE)
        charts.append((f"Tonnes to {name}", "", figure))
        for grade in dict.fromkeys([*destination.products, *destination.grades]):
            axis = f"{literal(grade)} ({mine.blocks.units[grade]})"
            figure = _profiles(comparison, axis, _read("grade", 1, destination=name, element=grade))
            _draw_limit(figure, destination.grades.get(grade, Limit()), mine.periods, 1)
            charts.append((f"Grade of {grade} to {name}", "", figure))
    figure = _profiles(comparison, "Ore and waste (Mt)", _read("mined", _MEGATONNE))
    _draw_limit(figure, mine.tonnes, mine.periods, _MEGATONNE)
    charts.append(("Tonnes mined", "The same in every realisation.", figure))
    figure = _profiles(comparison, "NPV so far (millions)", _cumulative_npv)
    charts.append(("Cumulative NPV", "Discounted cash, less the price of missed limits.", figure))
    return charts


def _read(variable: str, unit: float, **labels: str) -> Callable[[Outcome], xr.DataArray]:
    return lambda plan: plan.evaluation.dataset[variable].sel(labels) / unit


def _cumulative_npv(plan: Outcome) -> xr.DataArray:
    dataset = plan.evaluation.dataset
    discount = xr.DataArray(plan.mine.discount, dims="period")
    return ((dataset["cash"] - dataset["penalty"]) * discount).cumsum("period") / 1e6


def _profiles(
    comparison: Comparison, axis: str, quantity: Callable[[Outcome], xr.DataArray]
) -> go.Figure:
    figure = new_figure("Period", axis)
    for plan, look in comparison.styled_plans():
        _draw_profile(figure, np.atleast_2d(quantity(plan).transpose(..., "period")), look)
    periods = max(plan.mine.periods for plan in comparison.plans.values())
    figure.update_xaxes(dtick=1 + periods // 16, range=[0.5, periods + 0.5])
    return figure.update_yaxes(rangemode="tozero").update_layout(hovermode="x unified")


def _draw_profile(figure: go.Figure, values: np.ndarray, look: Look) -> None:
    """`values` is (realisation, period), and NaN where a period has no feed."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        p10, p50, p90 = np.nanquantile(values, [0.1, 0.5, 0.9], axis=0)
    period = np.arange(1, values.shape[1] + 1)
    known = np.isfinite(p50)
    figure.add_scatter(
        x=np.r_[period[known], period[known][::-1]],
        y=np.r_[p10[known], p90[known][::-1]],
        mode="lines",
        fill="toself",
        fillcolor=look.colour,
        line={"color": look.colour, "width": 1},
        opacity=0.2,
        legendgroup=look.label,
        showlegend=False,
        hoverinfo="skip",
    )
    figure.add_scatter(
        x=period,
        y=p50,
        customdata=np.column_stack([p10, p90]),
        hovertemplate="%{y:.4~r} (%{customdata[0]:.4~r} to %{customdata[1]:.4~r})",
        name=look.label,
        legendgroup=look.label,
        mode="lines+markers",
        marker=look.marker,
    )


def _draw_limit(figure: go.Figure, limit: Limit, periods: int, unit: float) -> None:
    sides = (("min", "dot", limit.lower(periods)), ("max", "dash", limit.upper(periods)))
    for name, dash, values in sides:
        if np.isfinite(values).any():
            figure.add_scatter(
                x=np.arange(periods + 1) + 0.5,
                y=np.r_[values, values[-1]] / unit,
                name=name,
                mode="lines",
                line={"shape": "hv", "dash": dash, "color": "#333", "width": 1.2},
                hoverinfo="skip",
            )
