"""Charts of what the plans are worth."""

import numpy as np

from pithedge_experiments.findings import Chart
from pithedge_experiments.report.style import literal, new_figure
from pithedge_experiments.run.comparison import Comparison


def value_charts(comparison: Comparison) -> list[Chart]:
    if len(comparison.baseline.evaluation.npv) < 2:
        return []
    return [
        _distributions(comparison),
        *([_gains(comparison)] if len(comparison.plans) > 1 else []),
    ]


def _distributions(comparison: Comparison) -> Chart:
    figure = new_figure("NPV (millions)", "Realisations at or below (%)")
    for plan, look in comparison.styled_plans():
        npv = np.sort(plan.evaluation.npv)
        figure.add_scatter(
            x=npv / 1e6,
            y=100 * np.arange(1, len(npv) + 1) / len(npv),
            name=look.label,
            mode="lines+markers",
            line={"shape": "hv", "color": look.colour},
            marker=look.marker,
        )
    return "Distribution of NPV", "Further right is worth more, and steeper is surer.", figure


def _gains(comparison: Comparison) -> Chart:
    baseline = comparison.baseline
    figure = new_figure(f"NPV of {literal(baseline.name)} (millions)", "Gain (millions)")
    figure.add_hline(y=0, line={"color": "#444", "width": 1}, opacity=1)
    for plan, look in comparison.styled_plans():
        if plan is not baseline:
            figure.add_scatter(
                x=baseline.evaluation.npv / 1e6,
                y=(plan.evaluation.npv - baseline.evaluation.npv) / 1e6,
                name=look.label,
                mode="markers",
                marker=look.marker | {"size": 8},
            )
    caption = f"One point for each realisation. Above the line, the plan beats {baseline.name}."
    return f"Gain over {baseline.name}", caption, figure
