"""How each plan's value and bound came together."""

from pithedge_experiments.findings import Chart
from pithedge_experiments.report.style import new_figure
from pithedge_experiments.run.comparison import Comparison


def convergence_charts(comparison: Comparison) -> list[Chart]:
    charts: list[Chart] = []
    for plan, look in comparison.styled_plans():
        if plan.result is None:
            continue
        history = plan.result.history
        axis, unit = ("Utility", 1.0) if plan.ideal else ("Objective (millions)", 1e6)
        figure = new_figure("Time (s)", axis)
        for column, name, colour, dash in (
            ("value", "best schedule", look.colour, "solid"),
            ("consensus", "consensus", look.colour, "dot"),
            ("bound", "bound", "#333", "dash"),
        ):
            if column in history and history[column].notna().any():
                known = history.dropna(subset=column)
                figure.add_scatter(
                    x=known["seconds"].to_numpy(),
                    y=known[column].to_numpy() / unit,
                    name=name,
                    mode="lines+markers",
                    line={"color": colour, "dash": dash},
                    marker={"size": 8 if column == "value" else 4},
                )
        charts.append(
            (f"{plan.name}, by {plan.method}", f"Stopped by: {plan.result.stopped_by}.", figure)
        )
    return charts
