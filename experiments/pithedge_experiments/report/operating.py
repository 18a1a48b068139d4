"""Whether the plans could be followed: shapes, cut-offs, exposed ore and stockpiles."""

import numpy as np
import xarray as xr

from pithedge import ExposedOre, Limit
from pithedge_experiments.charts.marks import draw_series, number_periods
from pithedge_experiments.charts.style import literal, new_figure
from pithedge_experiments.findings import Chart
from pithedge_experiments.outcomes.comparison import Comparison, Outcome
from pithedge_experiments.report.profiles import MEGATONNE, draw_limit, profiles, read

OPERATING_KEY = (
    "The strip ratio is tonnes of waste for each tonne of ore. A working area is a group of one "
    "period's blocks that touch, and a face is such a group on one bench of one phase. "
    "A sliver is a block in no square of the working width that is all "
    "mined in its period; a plan without that rule is judged by a square of three blocks."
)


def operating_rows(plan: Outcome) -> dict[str, str]:
    own, strip = plan.workability, plan.evaluation.strip_ratio
    areas, faces = own.working_areas[: plan.open_periods], own.faces[: plan.open_periods]
    exposure = own.exposure_reliability
    rows = {
        "Strip ratio": "" if np.isnan(strip) else f"{strip:.2f}",
        "Faces in a period": f"{faces.mean():.1f} (at most {faces.max()})",
        "Working areas in a period": f"{areas.mean():.1f} (at most {areas.max()})",
        "Tonnes in slivers": f"{own.slivers:.1%}",
    }
    if exposure is not None and exposure.size:
        rows["Reliability of the exposed ore"] = (
            f"{exposure.mean():.0%} (worst {exposure.min():.0%})"
        )
    return rows


def operating_charts(comparison: Comparison) -> list[Chart]:
    return [*_stockpiles(comparison), *_exposed(comparison), _areas(comparison)]


def cutoff_charts(comparison: Comparison) -> list[Chart]:
    mine, charts = comparison.baseline.mine, list[Chart]()
    for name, destination in mine.destinations.items():
        plant = mine.destinations[destination.stockpile.feeds if destination.stockpile else name]
        for grade in list(plant.products)[:1]:
            like = " equivalent" * (len(plant.products) > 1)
            axis = f"{literal(grade)}{like} ({mine.blocks.units[grade]})"
            figure = profiles(comparison, axis, read("cutoff", 1, destination=name))
            charts.append((f"Cut-off to {name}", "The poorest block sent there.", figure))
    return charts


def _stockpiles(comparison: Comparison) -> list[Chart]:
    mine, charts = comparison.baseline.mine, list[Chart]()
    for name, pile in mine.stockpiles.items():
        figure = profiles(comparison, "Ore (Mt)", read("held", MEGATONNE, stockpile=name))
        draw_limit(figure, Limit(max=pile.capacity), mine.periods, MEGATONNE)
        caption = "At the end of the period. It is truly mixed, and run blind to later grades."
        charts.append((f"Held on {name}", caption, figure))
    return charts


def _exposed(comparison: Comparison) -> list[Chart]:
    def kilotonnes(plan: Outcome) -> xr.DataArray:
        return plan.evaluation.dataset["exposed"][:, :-1] / 1e3

    charts: list[Chart] = []
    for name, plan in comparison.plans.items():
        if isinstance(rule := plan.mine.exposed_ore, ExposedOre) and plan.mine.periods > 1:
            figure = profiles(comparison, f"{literal(rule.grade)} (kt)", kilotonnes, only=plan)
            draw_limit(figure, Limit(min=rule.metal), plan.mine.periods - 1, 1e3)
            caption = "Uncovered at the end of the period, and mined in the next."
            charts.append((f"Exposed metal, {name}", caption, figure))
    return charts


def _areas(comparison: Comparison) -> Chart:
    figure = new_figure("Period", "Working areas (count)")
    for plan, look in comparison.styled_plans():
        areas = plan.workability.working_areas
        draw_series(figure, np.arange(1, len(areas) + 1), areas, look)
    number_periods(figure, comparison.periods).update_yaxes(rangemode="tozero")
    return "Separate working areas", "Groups of a period's blocks that do not touch.", figure
