"""The phases of each plan: how they sink, what they yield, and what they cost."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from plotly.colors import qualitative

from pithedge_experiments.charts.marks import number_periods
from pithedge_experiments.charts.style import new_figure
from pithedge_experiments.findings import Chart
from pithedge_experiments.outcomes.comparison import Comparison, Outcome


def phase_colours(comparison: Comparison) -> dict[int, str]:
    """For every phase of any plan."""
    phases = [p.schedule.phase for p in comparison.plans.values() if p.schedule.phase is not None]
    numbers = np.setdiff1d(phases, [0]).astype(int).tolist()
    return {number: qualitative.Safe[k % 10] for k, number in enumerate(numbers)}


def phase_charts(comparison: Comparison) -> list[Chart]:
    colours, unit = phase_colours(comparison), comparison.study.config.deposit.length_unit
    charts: list[Chart] = []
    for plan in comparison.plans.values():
        if plan.schedule.phase is None:
            continue
        blocks, mined = plan.mine.blocks, plan.schedule.mined
        columns = {"phase": plan.schedule.phase, "period": plan.schedule.period}
        columns |= {"z": blocks.centroids[:, 2], "tonnes": blocks.tonnes}
        sinking, tonnes = new_figure("Period", f"z ({unit})"), new_figure("Period", "Rock (Mt)")
        for number, own in pd.DataFrame(columns).iloc[mined].groupby("phase"):
            name, colour = f"phase {number}", colours[number]
            time, z = _descent(own)
            sinking.add_scatter(x=time, y=z, mode="lines", name=name, line_color=colour)
            sums = own.groupby("period")["tonnes"].sum() / 1e6
            tonnes.add_bar(x=sums.index, y=sums, name=name, marker_color=colour)
        number_periods(sinking, comparison.periods).update_layout(
            hovermode="closest", showlegend=True
        )
        number_periods(tonnes, comparison.periods).update_layout(barmode="stack", showlegend=True)
        caption = "Each step is a bench, as long as its share of the period's tonnes in that phase."
        charts.append((f"Benches against time, {plan.name}", caption, sinking))
        charts.append((f"Tonnes by phase, {plan.name}", "Ore and waste.", tonnes))
    return charts


def _descent(phase: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The time and the height at the start and the end of each period's part of each bench."""
    parts = phase.groupby(["period", "z"], as_index=False)["tonnes"].sum()
    parts = parts.sort_values(["period", "z"], ascending=[True, False])
    share = parts["tonnes"] / parts.groupby("period")["tonnes"].transform("sum")
    end = parts["period"] - 0.5 + share.groupby(parts["period"]).cumsum()
    return np.column_stack([end - share, end]).ravel(), parts["z"].to_numpy().repeat(2)


def phase_rows(plan: Outcome, comparison: Comparison) -> dict[str, str]:
    result = plan.result
    if result is None or result.bound_within_phases is None or plan.ideal:
        return {}
    return {
        "Bound within its phases": comparison.money(result.bound_within_phases),
        "Most that the phases cost": comparison.money(result.bound - result.objective),
    }


def phase_notes(comparison: Comparison) -> Iterator[str]:
    for name, plan in comparison.plans.items():
        if (result := plan.result) and (within := result.bound_within_phases) and result.bound > 0:
            least = (result.bound - within) / result.bound
            yield (
                f"The bound of {name} is for a mine without phases, so its phases cost at most "
                f"{result.gap:.1%}. No other schedule within them could gain more than "
                f"{result.gap - least:.1%}. Its busiest period has "
                f"{plan.workability.faces.max()} faces."
            )
