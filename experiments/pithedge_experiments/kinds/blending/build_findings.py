"""A plan of builds as tables and charts."""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pithedge.operations.blending import BuildPlan
from pithedge_experiments.findings import Chapter, Chart, Findings, amount
from pithedge_experiments.kinds.blending.pit_charts import block_heatmap, block_table
from pithedge_experiments.report.style import literal, looks, new_figure

_FLOWS = {
    "tonnes": "Tonnes",
    "direct": "Straight from the pit",
    "reclaimed": "From stockpiles",
    "stockpiled": "Dug to stockpiles",
    "wasted": "Dug to waste",
    "exposed": "Ore left exposed",
}


def build_findings(plan: BuildPlan, unit: str, failure: str | None = None) -> Findings:
    """With a `failure`, the plan is of the nearest builds that can be made."""
    account, count = plan.account, len(plan.site.builds)
    subject = "The build is" if count == 1 else f"The {count} builds are"
    answer = (
        f"{subject} made on grade in {plan.hours:,.2f} hours. No plan takes less than "
        f"{plan.bound:,.2f}"
    )
    answer += (
        f", so this one is within {plan.gap:.2%} of the quickest."
        if math.isfinite(plan.gap)
        else "."
    )
    notes = [
        (
            f"Stopped by {plan.stopped_by} after {plan.seconds:,.1f} s, on {plan.blocks:,} "
            f"blocks within reach. The LP bound is {plan.lp_bound:,.2f} hours."
        )
    ]
    if failure:
        answer = failure[0].upper() + failure[1:]
        notes = ["The tables and charts show the nearest plan. It does not meet the orders."]
    figures = ("hours", "bound", "gap", "lp_bound", "blocks", "seconds", "stopped_by")
    return Findings(
        answer=answer,
        table={row["build"]: _column(plan, row) for row in account.builds.to_dict("records")},
        notes=notes,
        key=[
            "Grades are true averages: a stockpile is mixed before anything is reclaimed from it."
        ],
        files={
            f"{'nearest/' * bool(failure)}{name}.csv": rows for name, rows in _tables(plan).items()
        },
        summary={"nearest" if failure else "plan": {name: getattr(plan, name) for name in figures}},
        chapters=[
            Chapter("Where to dig", "", [_map(plan, unit)], full_width=True),
            Chapter("Time and tonnes", "", [_hours(plan), _feed(plan)]),
            Chapter("Stockpiles", "", _stockpiles(plan), full_width=True),
        ],
        failure=failure,
    )


def _column(plan: BuildPlan, row: dict) -> dict[str, str]:
    column = {"Hours": f"{row['hours']:,.2f}"}
    for grade in plan.account.grades.to_dict("records"):
        if grade["build"] == row["build"]:
            name = grade["grade"]
            column[f"{name} ({plan.site.pit.blocks.units[name]})"] = f"{grade['value']:#.5g}"
            ends = (
                f"{side} {grade[side]:g}" for side in ("min", "max") if math.isfinite(grade[side])
            )
            column[f"Limits on {name}"] = ", ".join(ends)
    return column | {
        label: "" if math.isnan(row[key]) else amount(row[key]) for key, label in _FLOWS.items()
    }


def _located(plan: BuildPlan, rows: pd.DataFrame) -> pd.DataFrame:
    blocks = block_table(plan.site.pit, rows["block"].to_numpy(int))
    return rows.reset_index(drop=True).join(blocks.drop(columns=list(rows), errors="ignore"))


def _tables(plan: BuildPlan) -> dict[str, pd.DataFrame]:
    account, gone = plan.account, np.flatnonzero(plan.account.mined)
    mined = block_table(plan.site.pit, gone)[["block", "x", "y", "z"]]
    digs = _located(plan, plan.movements.digs)
    turn = digs["build"].map(list(plan.site.builds).index)
    tables = {
        "builds": account.builds,
        "grades": account.grades,
        "digs": digs.iloc[np.lexsort([-digs["z"], turn])],
        "excavators": account.excavators,
        "mined": mined.assign(share=account.mined[gone]),
    }
    if plan.site.stockpiles:
        tables["stockpiles"] = account.stockpiles
    if plan.site.routed:
        tables["routes"] = _located(plan, plan.movements.routes)[
            [*plan.movements.routes, "x", "y", "z"]
        ]
    return tables


def _map(plan: BuildPlan, unit: str) -> Chart:
    site, pit = plan.site, plan.site.pit
    figure, digs = new_figure(f"x ({unit})", f"y ({unit})"), _located(plan, plan.movements.digs)
    grade = next(iter(site.grades or pit.blocks.estimate))
    standing = np.flatnonzero(pit.left > 0)
    upward = standing[np.argsort(pit.blocks.cells[standing, 2], kind="stable")]
    ground = block_heatmap(pit, upward, pit.grade(grade)[upward], (0, 1))
    low, high = np.nanpercentile(ground.z, [5, 99])
    title = f"{literal(grade)} ({pit.blocks.units[grade]})"
    figure.add_trace(
        ground.update(colorscale=["#fff", "#999"], zmin=low, zmax=high, colorbar_title=title)
    )
    for build, shape in zip(site.builds, looks(site.builds), strict=True):
        for name, start, look in zip(
            site.excavators, site.starts(site.builds[build]), looks(site.excavators), strict=True
        ):
            own = digs[(digs["build"] == build) & (digs["excavator"] == name)]
            style = {
                "legendgroup": look.label,
                "showlegend": False,
                "name": f"{look.label}, {shape.label}",
            }
            figure.add_scatter(
                x=own["x"],
                y=own["y"],
                text=[
                    f"z {z:g}: {t:,.0f} t to {literal(to)}"
                    for z, t, to in own[["z", "tonnes", "destination"]].to_numpy()
                ],
                mode="markers",
                marker={"color": look.colour, "symbol": shape.symbol, "size": 8},
                **style,
            )
            routes = plan.movements.routes
            route = routes.loc[(routes["build"] == build) & (routes["excavator"] == name), "block"]
            path = np.vstack(
                [start[:2], site.stops(pit.blocks.centroids[route.to_numpy(int)])[:, :2]]
            )
            figure.add_scatter(
                x=path[:, 0],
                y=path[:, 1],
                mode="lines+markers",
                line={"color": look.colour, "width": 1},
                marker={
                    "symbol": "circle-open",
                    "size": [22] + [0] * len(route),
                    "line_width": 2,
                    "opacity": 1,
                },
                **style,
            )
    for look in looks(site.excavators):
        figure.add_scatter(
            x=[None],
            y=[None],
            mode="markers",
            marker_color=look.colour,
            name=look.label,
            legendgroup=look.label,
        )
    for look in looks(site.builds):
        figure.add_scatter(
            x=[None],
            y=[None],
            mode="markers",
            marker={"color": "#333", "symbol": look.symbol},
            name=look.label,
        )
    figure.update_yaxes(scaleanchor="x", constrain="domain").update_xaxes(constrain="domain")
    caption = (
        "Colour is the excavator, and shape the build. A ring is where an excavator starts. "
        "Grey is the grade at the surface."
    )
    return "The blocks that are dug, seen from above", caption, figure.update_layout(height=760)


def _hours(plan: BuildPlan) -> Chart:
    rows, figure = plan.account.excavators, new_figure("", "Hours")
    labels = [rows[level].map(literal).tolist() for level in ("build", "excavator")]
    for part, look in zip(("digging", "travel"), looks(["digging", "travel"]), strict=True):
        figure.add_bar(x=labels, y=rows[part], name=part, marker_color=look.colour)
    return (
        "Each excavator's time",
        "A build lasts as long as the busiest, or the plant.",
        _stacked(figure),
    )


def _feed(plan: BuildPlan) -> Chart:
    builds, figure = plan.account.builds.set_index("build"), new_figure("", "Feed (t)")
    reclaims = plan.movements.reclaims.groupby("stockpile", sort=False)
    sources = {
        "the pit": builds["direct"],
        **{str(name): rows.set_index("build")["tonnes"] for name, rows in reclaims},
    }
    for tonnes, look in zip(sources.values(), looks(sources), strict=True):
        figure.add_bar(
            x=tonnes.index.map(literal), y=tonnes, name=look.label, marker_color=look.colour
        )
    return "Where each build comes from", "", _stacked(figure).update_xaxes(type="category")


def _stacked(figure: go.Figure) -> go.Figure:
    return figure.update_layout(barmode="stack", height=400)


def _stockpiles(plan: BuildPlan) -> list[Chart]:
    if not plan.site.stockpiles:
        return []
    tonnes = dict.fromkeys(("opening", "added", "reclaimed", "closing"), 0)
    table = plan.account.stockpiles.round(tonnes).astype(dict.fromkeys(tonnes, int))
    charts: list[Chart] = [("Tonnes, and grades once mixed", "", table)]
    if len(plan.rounds):
        caption = (
            "Each round assumes the grades that the last one gave. The error is the largest in "
            "any of them, over that grade's mean."
        )
        charts.append(
            ("Iterating from the midpoints", caption, plan.rounds.replace(np.inf, np.nan))
        )
    return charts
