"""Charts of what the plans are worth."""

from pithedge_experiments.charts.marks import draw_distribution, draw_series, mark_levels
from pithedge_experiments.charts.style import literal, new_figure
from pithedge_experiments.findings import Chart
from pithedge_experiments.outcomes.comparison import Comparison


def value_charts(comparison: Comparison) -> list[Chart]:
    if len(comparison.baseline.evaluation.npv) < 2:
        return []
    return [
        _distributions(comparison),
        *([_gains(comparison)] if len(comparison.plans) > 1 else []),
    ]


def _distributions(comparison: Comparison) -> Chart:
    figure = new_figure(f"NPV ({comparison.millions})", "Realisations at or below (%)")
    for plan, look in comparison.styled_plans():
        draw_distribution(figure, plan.evaluation.npv / 1e6, look)
    caption = "Before capital and tax. Further right is worth more, and steeper is surer."
    return "Distribution of NPV", caption, figure


def _gains(comparison: Comparison) -> Chart:
    baseline = comparison.baseline
    unit = comparison.millions
    figure = new_figure(f"NPV of {literal(baseline.name)} ({unit})", f"Gain ({unit})")
    mark_levels(figure, 0)
    base = baseline.evaluation.npv / 1e6
    for plan, look in comparison.styled_plans():
        if plan is not baseline:
            gain = plan.evaluation.npv / 1e6 - base
            draw_series(figure, base, gain, look, mode="markers", marker_size=8)
    caption = f"One point for each realisation. Above the line, the plan beats {baseline.name}."
    return f"Gain over {baseline.name}", caption, figure
