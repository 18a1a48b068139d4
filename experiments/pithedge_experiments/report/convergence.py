"""How each plan's value and bound came together, and what each iteration of hedging did."""

import numpy as np
import pandas as pd

from pithedge import Result
from pithedge_experiments.charts.marks import draw_series, mark_levels
from pithedge_experiments.charts.style import Look, looks, new_figure
from pithedge_experiments.findings import Chart
from pithedge_experiments.outcomes.comparison import Comparison, Outcome

_SHARES = {
    "disagreement": "disagreement",
    "fixed": "fixed",
    "cycling": "cycling",
    "rho": "ρ, of its full value",
}
_TIMES = {"hedging_seconds": "on the clock", "compute_seconds": "processor time, on all ranks"}
_ENDINGS = {
    "gap": "The search came near enough to it.",
    "work": "The search did all its work.",
    "time_limit": "The search ran out of time.",
    "interrupted": "The search was interrupted.",
}
_LOWEST_SHOWN = 0.8  # of the objective, so that a poor start does not flatten the rest


def convergence_charts(comparison: Comparison) -> list[Chart]:
    solved = [(plan, plan.result, look) for plan, look in comparison.styled_plans() if plan.result]
    charts = [_approach(*each, comparison.millions) for each in solved]
    for plan, result, _ in solved:
        if "hedging_iteration" in result.history:
            charts += hedging_charts(plan.name, result.history)
    return charts


def hedging_charts(name: str, history: pd.DataFrame) -> list[Chart]:
    """A plan that hedges more than once has its iterations end to end."""
    iterations = history.dropna(subset="hedging_iteration").reset_index(drop=True)
    if iterations.empty:
        return []
    shares = new_figure("Iteration", "Share (%, log scale)").update_yaxes(type="log", dtick=1)
    times = new_figure("Iteration", "Time (s)").update_yaxes(rangemode="tozero")
    for figure, labels, scale in ((shares, _SHARES, 100), (times, _TIMES, 1)):
        for column, look in zip(labels, looks(labels.values()), strict=True):
            if (iterations[column] > 0).any():
                values = scale * iterations[column].where(iterations[column] > 0)
                draw_series(figure, iterations.index, values, look)
        figure.update_xaxes(dtick=1 + len(iterations) // 16).update_layout(hovermode="x unified")
    agreement = (
        "Disagreement is how far the scenarios' schedules lie from their mean, and ρ pulls them "
        "together. Fixed and cycling are shares of the decisions."
    )
    cost = (
        f"A rank sent up to {iterations['traffic_mb'].max():,.3g} MB in an iteration, and held "
        f"up to {iterations['memory_mb'].max():,.0f} MB."
    )
    return [
        (f"{name}: agreement among the scenarios", agreement, shares),
        (f"{name}: the cost of each iteration", cost, times),
    ]


def _approach(plan: Outcome, result: Result, look: Look, millions: str) -> Chart:
    axis, unit = ("Utility (no unit)", 1.0) if plan.ideal else (f"Objective ({millions})", 1e6)
    figure, history = (
        new_figure("Time (s)", axis),
        result.history.replace([np.inf, -np.inf], np.nan),
    )
    bound = "hedging's bound" if plan.method == "ph" else "bound"
    for column, own, line in (
        ("value", look._replace(label="best schedule"), {"line_shape": "hv"}),
        ("consensus", Look("consensus", "#777", "circle-open"), {"line_dash": "dot"}),
        ("bound", Look(bound, "#333", "triangle-down"), {"line_shape": "hv"}),
    ):
        if column in history and history[column].notna().any():
            known = history.dropna(subset=column)
            draw_series(figure, known["seconds"], known[column] / unit, own, **line)
    mark_levels(figure, result.bound / unit)
    values = history.filter(["value", "consensus", "bound"]).stack().dropna() / unit
    lowest = _LOWEST_SHOWN * result.objective / unit
    if lowest > 0 and values.min() < lowest:
        figure.update_yaxes(autorangeoptions_clipmin=lowest)
    caption = f"The broken line is the proven bound. {_ENDINGS.get(result.stopped_by, '')}"
    return f"{plan.name}, by {plan.method}", caption, figure.update_xaxes(rangemode="tozero")
