"""Charts of how sure the plans are, and of what being surer costs."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pithedge_experiments.charts.marks import draw_series, mark_levels, number_periods
from pithedge_experiments.charts.style import Look, new_figure
from pithedge_experiments.config.plans import ChancePlan
from pithedge_experiments.findings import Chart
from pithedge_experiments.outcomes.comparison import Comparison, Outcome
from pithedge_experiments.report.targets import target


def reliability_charts(comparison: Comparison) -> list[Chart]:
    baseline, charts = comparison.baseline, []
    if len(baseline.evaluation.npv) > 1:
        charts = [_reliability(comparison, event) for event in baseline.evaluation.reliability]
    if any(baseline.confidence_index):
        figure = _by_period(comparison, "Blocks (count)", lambda plan: plan.confidence_index)
        caption = f"The mined blocks that are more likely ore than not.{comparison.meaning_of_ore}"
        charts.append(("Confidence index", caption, figure.update_yaxes(rangemode="tozero")))
    return charts


def frontier_charts(comparison: Comparison) -> list[Chart]:
    return [
        _frontier(plan, plan.frontier, look, comparison)
        for plan, look in comparison.styled_plans()
        if plan.frontier is not None
    ]


def _reliability(comparison: Comparison, event: str) -> Chart:
    figure = _by_period(
        comparison, "Realisations (%)", lambda plan: 100 * plan.evaluation.reliability[event]
    )
    promised = {
        config.confidence
        for name, config in comparison.study.config.plans.items()
        if isinstance(config, ChancePlan) and name in comparison.plans
    }
    mark_levels(figure, *(100 * confidence for confidence in promised))
    caption = "A broken line is a confidence that was promised." if promised else ""
    return f"Reliability of the {target(event)}", caption, figure.update_yaxes(range=[-3, 103])


def _by_period(
    comparison: Comparison, axis: str, values: Callable[[Outcome], Sequence[float]]
) -> go.Figure:
    figure = new_figure("Period", axis)
    for plan, look in comparison.styled_plans():
        draw_series(figure, np.arange(1, plan.mine.periods + 1), values(plan), look)
    return number_periods(figure, comparison.periods)


def _frontier(plan: Outcome, points: pd.DataFrame, look: Look, comparison: Comparison) -> Chart:
    unit = comparison.millions
    if plan.ideal:
        figure = new_figure("Certainty (discounted blocks of ore)", f"NPV ({unit})")
        title, caption = "NPV against certainty", "A label is certainty's share of the weight."
        planned = points["certainty"], points["npv"] / 1e6
        judged = points["certainty"], points["test_mean"] / 1e6
    else:
        figure = new_figure(f"CVaR ({unit})", f"Mean NPV ({unit})")
        title, caption = "the mean against CVaR", "A label is the weight of CVaR."
        planned = points["cvar"] / 1e6, points["mean"] / 1e6
        judged = points["test_cvar"] / 1e6, points["test_mean"] / 1e6
    labels = points["weight"].map("{:g}".format)
    for name, place, colour in (
        ("as planned", planned, "#888"),
        (f"on {comparison.judged_on}", judged, look.colour),
    ):
        alike = labels.groupby(list(place), sort=False).agg(", ".join)
        figure.add_scatter(
            x=alike.index.get_level_values(0).to_numpy(),
            y=alike.index.get_level_values(1).to_numpy(),
            text=alike.tolist(),
            textposition="top right",
            cliponaxis=False,
            name=name,
            mode="lines+markers+text",
            marker=look.marker | {"size": 9, "color": colour},
        )
    caption += f" Each plan is within {points['gap'].max():.2%} of its bound."
    return f"{plan.name}: {title}", caption, figure
