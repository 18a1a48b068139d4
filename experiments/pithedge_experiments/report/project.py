"""The plans after capital and tax: their returns, one's cash flow, and what moves its value."""

import math
from collections.abc import Callable
from textwrap import wrap
from typing import Any

import numpy as np
import pandas as pd

from pithedge.risk.finance.cash_flow import COST_LINES
from pithedge_experiments.charts.marks import (
    GUIDE,
    draw_band,
    draw_distribution,
    draw_series,
    explain_bands,
)
from pithedge_experiments.charts.style import Look, literal, looks, new_figure
from pithedge_experiments.findings import Chart
from pithedge_experiments.outcomes.business import Project
from pithedge_experiments.outcomes.comparison import Comparison

_LABEL_WIDTH = 14  # characters, so that a phone has room for the bars
_COLUMNS = {
    "Revenue": ("revenue",),
    "Royalty and selling": ("royalty", "selling_cost"),
    "Operating costs": COST_LINES,
    "Capital": ("capital", "investment", "sustaining"),
    "Closure": ("closure",),
    "Tax": ("tax",),
    "Net": ("net",),
}


def rate(irr: float) -> str:
    return f"{irr:.1%}" if math.isfinite(irr) else "not defined"


def when(payback: float) -> str:
    return f"period {payback:.3g}" if math.isfinite(payback) else "never"


def spread(figures: dict[str, Any], name: str, shown: Callable[[float], str]) -> str:
    """From P10 to P90, or nothing if those are alike."""
    low, high = (shown(figures[f"{name}_p{percent}"]) for percent in (10, 90))
    return "" if low == high else f"{low} to {high.removeprefix('period ')}"


def project_rows(project: Project | None, comparison: Comparison) -> dict[str, str]:
    if project is None:
        return {}
    figures, money = project.figures, comparison.money
    rows = {"Mean NPV after tax": money(figures["npv_mean"])}
    rows["NPV after tax, P10 to P90"] = spread(figures, "npv", money)
    rows["Chance of a loss"] = f"{figures['chance_of_loss']:.0%}" * (len(project.flow.npv) > 1)
    for label, name, shown in (
        ("IRR", "irr", rate),
        ("Payback", "payback", when),
        ("Peak funding", "peak_funding", money),
    ):
        rows[label] = shown(figures[f"{name}_p50"])
        rows[f"{label}, P10 to P90"] = spread(figures, name, shown)
    return rows


def project_charts(comparison: Comparison) -> list[Chart]:
    name = comparison.best.name
    if (project := comparison.business[name].project) is None:
        return []
    charts = [_cash_flow(project, name, comparison.millions), _table(project, name, comparison)]
    if len(project.flow.npv) == 1:
        return charts
    unit = comparison.millions
    npv, *others = (
        _distribution(comparison, *each)
        for each in (
            ("NPV after tax", unit, lambda flow: flow.npv / 1e6),
            ("IRR", "% a period", lambda flow: 100 * flow.irr),
            ("payback", "period", lambda flow: flow.payback),
            ("peak funding", unit, lambda flow: flow.peak_funding / 1e6),
        )
    )
    same = np.ptp(project.flow.peak_funding) == 0  # as it is where the capital is the peak
    return [charts[0], npv, charts[1], *others[: 2 if same else 3]]


def tornado_charts(comparison: Comparison) -> list[Chart]:
    name = comparison.best.name
    if (project := comparison.business[name].project) is None:
        return []
    table, base = project.sensitivity[::-1], project.figures["npv_mean"] / 1e6
    figure = new_figure(f"NPV ({comparison.millions})", "")
    sides = looks(f"{project.swing:.0%} {side}" for side in ("lower", "higher"))
    for side, look in zip(("lower", "higher"), sides, strict=True):
        npv = table[side].to_numpy() / 1e6
        figure.add_bar(
            y=["<br>".join(map(literal, wrap(each, _LABEL_WIDTH))) for each in table["input"]],
            x=npv - base,
            base=base,
            customdata=npv,
            orientation="h",
            name=look.label,
            marker_color=look.colour,
            hovertemplate="%{y}: %{customdata:,.4r}",
        )
    figure.add_vline(base, line=GUIDE, opacity=1)
    figure.update_layout(barmode="overlay", height=max(350, 130 + 34 * len(table)))
    caption = (
        "The mean NPV after tax, as one input moves at a time. No block is mined or routed "
        "otherwise, and recovery stops at 100%. The broken line is the plan as it stands."
    )
    return [(f"Sensitivity of {name}", caption, figure)]


def _distribution(comparison: Comparison, title: str, unit: str, read: Callable) -> Chart:
    figure, lacking = new_figure(f"{title} ({unit})", "Realisations at or below (%)"), []
    for plan, look in comparison.styled_plans():
        if project := comparison.business[plan.name].project:
            values = read(project.flow)
            if title == "IRR":  # one that loses at every rate lies below all the rest
                values = np.where(project.flow.ranked_irr == -np.inf, -np.inf, values)
            draw_distribution(figure, values, look)
            if count := np.count_nonzero(~np.isfinite(values)):
                lacking.append(f"{plan.name} has none in {count} of {len(values)} realisations.")
    return f"Distribution of {title}", " ".join(lacking), figure.update_yaxes(range=[-3, 103])


def _times(project: Project) -> int:
    """As many as reach the last cash."""
    return int(np.flatnonzero(project.flow.lines["net"].any(axis=0)).max(initial=0)) + 1


def _cash_flow(project: Project, name: str, unit: str) -> Chart:
    figure = new_figure("Period", f"Cash ({unit})")
    net = project.flow.lines["net"][:, : _times(project)] / 1e6
    time, so_far = np.arange(net.shape[1]), np.percentile(net.cumsum(axis=1), [10, 50, 90], axis=0)
    figure.add_bar(x=time, y=net.mean(axis=0), name="mean net cash", marker_color="#9ecae1")
    look = Look("sum so far, P50", "#1c1c1c", "circle")
    draw_band(figure, time, so_far[0], so_far[2], look)
    draw_series(figure, time, so_far[1], look)
    explain_bands(figure, "P10 to P90")
    figure.update_xaxes(dtick=1 + len(time) // 16).update_yaxes(zeroline=True, zerolinecolor="#888")
    return f"Cash flow of {name}", "After tax, and not discounted.", figure


def _table(project: Project, name: str, comparison: Comparison) -> Chart:
    lines = project.flow.lines
    means = {title: sum(lines[n].mean(axis=0) for n in own) for title, own in _COLUMNS.items()}
    table = pd.DataFrame(means)[: _times(project)].rename(index=str)
    table.loc["all"] = table.sum()
    table = table.loc[:, table.any() | (table.columns == "Net")]
    large = table.abs().max(axis=None) >= 1e7
    scale, unit = (1e6, comparison.millions) if large else (1, comparison.study.config.currency)
    shown = (table / scale).map(f"{{:z,.{int(large)}f}}".format).reset_index(names="Period")
    caption = f"In {unit}: the means over the realisations. plans/{name}/cashflow.csv has each."
    return f"Cash flow of {name}, line by line", caption, shown
