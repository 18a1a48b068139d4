"""A plan of builds as tables and charts."""

import math

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pithedge.operations.blending import BuildPlan, Site
from pithedge_experiments.charts.marks import draw_series
from pithedge_experiments.charts.style import Look, literal, looks, new_figure
from pithedge_experiments.findings import Chapter, Chart, Findings, amount
from pithedge_experiments.kinds.blending.pit_charts import block_heatmap, block_table

_FLOWS = {
    "tonnes": "Tonnes",
    "direct": "Straight from the pit",
    "reclaimed": "From stockpiles",
    "stockpiled": "Dug to stockpiles",
    "wasted": "Dug to waste",
    "exposed": "Ore left exposed",
}
_UNSETTLED = {"cycled": "went round in a cycle", "unsettled": "did not settle"}


def build_findings(plan: BuildPlan, unit: str, failure: str | None = None) -> Findings:
    """With a `failure`, the plan is of the nearest builds that can be made."""
    account, count = plan.account, len(plan.site.builds)
    subject = "The build is" if count == 1 else f"The {count} builds are"
    within = f", so this one is within {plan.gap:.2%} of the quickest" * math.isfinite(plan.gap)
    answer = (
        f"{subject} made in {plan.hours:,.2f} hours, on grade by the estimate. "
        f"No plan takes less than {plan.bound:,.2f}{within}."
    )
    notes = [
        f"Stopped by {plan.stopped_by} after {plan.seconds:,.1f} s, on {plan.blocks:,} "
        f"blocks within reach. The LP bound is {plan.lp_bound:,.2f} hours."
    ]
    if plan.iteration in _UNSETTLED:
        notes.append(
            f"The iteration on the stockpiles' grades {_UNSETTLED[plan.iteration]}. The plan was "
            "finished under true mixing, and holds; solver.mixing=discretise may be quicker."
        )
    if failure:
        answer = failure[0].upper() + failure[1:]
        notes = ["The tables and charts show the nearest plan. It does not meet the orders."]
    figures = ("hours", "bound", "gap", "lp_bound", "blocks", "seconds", "stopped_by", "iteration")
    return Findings(
        answer=answer,
        table={row["build"]: _column(plan, row) for row in account.builds.to_dict("records")},
        notes=notes,
        key=[
            "Grades are true averages: a stockpile is mixed before anything is reclaimed from it."
        ],
        files={
            f"{'nearest/' * bool(failure)}{name}.csv": rows
            for name, rows in build_tables(plan).items()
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


def build_tables(plan: BuildPlan) -> dict[str, pd.DataFrame]:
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
    site, figure = plan.site, new_figure(f"x ({unit})", f"y ({unit})")
    if not site.pit.blocks.bearing:  # a heatmap cannot be turned
        figure.add_trace(_surface(site))
    for build, shape in zip(site.builds, looks(site.builds), strict=True):
        for excavator, look in zip(site.excavators, looks(site.excavators), strict=True):
            _draw_work(figure, plan, build, excavator, look._replace(symbol=shape.symbol))
    excavators = (look._replace(symbol="circle") for look in looks(site.excavators))
    builds = (look._replace(colour="#333") for look in looks(site.builds))
    for look in (*excavators, *builds):
        draw_series(figure, [np.nan], [np.nan], look, mode="markers")  # for the legend
    figure.update_yaxes(scaleanchor="x", constrain="domain").update_xaxes(constrain="domain")
    caption = (
        "Colour is the excavator, and shape the build. A ring is where an excavator starts. "
        "Any grey is the grade at the surface."
    )
    return "The blocks that are dug, seen from above", caption, figure.update_layout(height=760)


def _surface(site: Site) -> go.Heatmap:
    pit = site.pit
    grade, standing = next(iter(site.grades or pit.blocks.estimate)), np.flatnonzero(pit.left > 0)
    upward = standing[np.argsort(pit.blocks.cells[standing, 2], kind="stable")]
    ground = block_heatmap(pit, upward, pit.grade(grade)[upward], (0, 1))
    low, high = np.nanpercentile(ground.z, [5, 99])
    title = f"{literal(grade)} ({pit.blocks.units[grade]})"
    return ground.update(colorscale=["#fff", "#999"], zmin=low, zmax=high, colorbar_title=title)


def _draw_work(figure: go.Figure, plan: BuildPlan, build: str, excavator: str, look: Look) -> None:
    """What one excavator digs in one build, and its route from where it starts."""
    site, moved = plan.site, plan.movements
    digs, route = (
        _located(plan, rows[(rows["build"] == build) & (rows["excavator"] == excavator)])
        for rows in (moved.digs, moved.routes)
    )
    style = {"showlegend": False, "name": f"{look.label}, {literal(build)}"}
    loads = digs[["z", "tonnes", "destination"]].to_numpy()
    text = [f"z {z:g}: {tonnes:,.0f} t to {literal(to)}" for z, tonnes, to in loads]
    draw_series(figure, digs.x, digs.y, look, mode="markers", text=text, marker_size=8, **style)
    start = site.starts(site.builds[build])[list(site.excavators).index(excavator)]
    x, y = np.vstack([start[:2], site.stops(route[["x", "y"]].to_numpy())]).T
    ring = {"symbol": "circle-open", "size": [22] + [0] * len(route), "line_width": 2, "opacity": 1}
    draw_series(figure, x, y, look, line_width=1, marker=look.marker | ring, **style)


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
            "any of them, over that grade's mean. After a cycle, a round moves only half way."
        )
        charts.append(
            ("Iterating from the midpoints", caption, plan.rounds.replace(np.inf, np.nan))
        )
    return charts
