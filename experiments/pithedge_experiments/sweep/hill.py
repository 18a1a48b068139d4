"""The hill of value: NPV after capital and tax, against the size of the plant."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from pithedge_experiments.charts.marks import draw_band, draw_series, explain_bands
from pithedge_experiments.charts.style import Look, literal, new_figure
from pithedge_experiments.findings import Chapter, Chart, listed, mass, money
from pithedge_experiments.sweep.table import AFTER_TAX, SweepTables

_MOST_NAMED = 3  # of the settings that are level with the best


def hill_of_value(
    tables: SweepTables, after_tax: pd.DataFrame, styles: Mapping[str, Look]
) -> tuple[list[str], Chapter]:
    """What a sweep with `finance` comes to. It has charts if capital follows a size that varies."""
    introduction = (
        "A larger plant earns sooner, and costs more. Each size has its own plan. The line joins "
        "the best setting at each size."
    )
    if after_tax.empty:
        return [], Chapter("The hill of value", introduction, [])
    means = tables.settings.astype({"mean": float}).pivot(
        index=["setting", "plan"], columns="measure", values="mean"
    )
    means = means.dropna(subset=AFTER_TAX).reset_index()
    sized = "project_size" in means and means["project_size"].nunique() > 1
    charts = list(_charts(means, styles, tables.currency)) if sized else []
    return list(_verdict(tables, means, sized)), Chapter("The hill of value", introduction, charts)


def _verdict(tables: SweepTables, means: pd.DataFrame, sized: bool) -> Iterator[str]:
    best: Any = means.loc[means[AFTER_TAX].idxmax()]
    size = f", with a size of {mass(best['project_size'])} a period" if sized else ""
    yield (
        f"After capital and tax, {best['plan']} in {best['setting']} is worth the most: "
        f"{money(best[AFTER_TAX], tables.currency)}{size}."
    )
    if len(pairs := tables.differences_of(AFTER_TAX)):
        own = pairs[(pairs["setting"] == best["setting"]) & (pairs["plan"] == best["plan"])]
        level = own.loc[(own["other_plan"] == best["plan"]) & (own["low"] <= 0), "other_setting"]
        if len(level):
            yield f"Its lead over {listed(level[:_MOST_NAMED])} may be chance."
    if sized and best["project_size"] in means["project_size"].agg(["min", "max"]).tolist():
        yield "That is at the end of the sizes tried, so the top of the hill may lie beyond."
    yield "The rest is before capital and tax."


def _charts(means: pd.DataFrame, styles: Mapping[str, Look], currency: str) -> Iterator[Chart]:
    size, unit = "Size (Mt a period)", f"{currency} million"
    npv, irr = new_figure(size, f"Mean NPV after tax ({unit})"), new_figure(size, "IRR, P50 (%)")
    for plan, own in means.groupby("plan", sort=False):
        best = own.loc[own.groupby("project_size")[AFTER_TAX].idxmax()]
        x, look = best["project_size"] / 1e6, styles[plan]
        draw_band(npv, x, best["project_npv_p10"] / 1e6, best["project_npv_p90"] / 1e6, look)
        draw_series(npv, x, best[AFTER_TAX] / 1e6, look, text=best["setting"].map(literal))
        if len(rest := own.drop(best.index)):
            dots = {"mode": "markers", "showlegend": False, "text": rest["setting"].map(literal)}
            draw_series(npv, rest["project_size"] / 1e6, rest[AFTER_TAX] / 1e6, look, **dots)
        if "project_irr_p50" in best:
            draw_series(irr, x, 100 * best["project_irr_p50"], look)
    explain_bands(npv, "P10 to P90")
    yield "NPV against size", "", npv
    if irr.data:
        yield "IRR against size", "It is left out where it is not defined.", irr
