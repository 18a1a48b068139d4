"""A period's weekly builds as tables and charts. They are too many to show one by one."""

from collections.abc import Mapping

import numpy as np

from pithedge.operations.blending import BuildPlan
from pithedge_experiments.charts.marks import mark_levels
from pithedge_experiments.charts.style import looks, new_figure
from pithedge_experiments.findings import Chapter, Chart, Findings, amount
from pithedge_experiments.kinds.blending.build_findings import build_tables
from pithedge_experiments.kinds.blending.pit_charts import block_heatmap

_WEEK = 168  # hours
_FLOWS = {
    "direct": "Fed from the pit",
    "reclaimed": "Fed from stockpiles",
    "stockpiled": "Dug to stockpiles",
    "wasted": "Dug to waste",
}


def weekly_findings(plan: BuildPlan, missed: Mapping[str, str], unit: str) -> Findings:
    """`missed` says why a week is only the nearest to its order, or was not made at all."""
    builds = plan.account.builds
    long, longest = builds["hours"] > _WEEK * (1 + 1e-9), builds.loc[builds["hours"].idxmax()]
    answer = f"{len(builds)} weekly builds feed {amount(builds['tonnes'].sum())} tonnes in "
    answer += f"{plan.hours:,.0f} hours" + ("." if missed else ", on grade by the estimate.")
    notes, failure = [], None
    if missed:
        name, why = next(iter(missed.items()))
        failure = f"{len(missed)} of the weeks miss their orders. In {name}, {why}"
        answer += f" {failure}" + "." * (not why.endswith("."))
        notes.append("A week that misses has the nearest build, and its limits are that one's.")
    if long.any():
        notes.append(
            f"{long.sum()} of the builds need more than a week's {_WEEK} hours. The longest is "
            f"{longest['build']}, with {longest['hours']:,.0f}, in which "
            f"{amount(longest['wasted'])} tonnes of waste are dug."
        )
    column = {
        "Weeks": str(len(builds)),
        "Hours": f"{plan.hours:,.0f}",
        "Hours with no travel or waiting": f"{plan.bound:,.0f}",
        "Longest build, hours": f"{longest['hours']:,.0f}",
        **{label: amount(builds[key].sum()) for key, label in _FLOWS.items()},
    }
    figures = {name: getattr(plan, name) for name in ("hours", "bound", "gap", "blocks", "seconds")}
    return Findings(
        answer=answer,
        table={"The builds": column},
        notes=notes,
        files={f"{name}.csv": rows for name, rows in build_tables(plan).items()},
        summary={"plan": figures | {"weeks": len(builds), "missed": list(missed)}},
        chapters=[
            Chapter("Week by week", "", [_tonnes(plan), _hours(plan)]),
            Chapter("Where to dig", "", _benches(plan, unit)),
        ],
        failure=failure,
    )


def _weeks(plan: BuildPlan) -> np.ndarray:
    return np.array([int(name.split()[-1]) for name in plan.site.builds])


def _tonnes(plan: BuildPlan) -> Chart:
    figure, builds = new_figure("Week", "Tonnes"), plan.account.builds
    for key, look in zip(_FLOWS, looks(_FLOWS.values()), strict=True):
        if builds[key].any():
            figure.add_bar(x=_weeks(plan), y=builds[key], name=look.label, marker_color=look.colour)
    return "Tonnes", "", figure.update_layout(barmode="stack")


def _hours(plan: BuildPlan) -> Chart:
    figure = new_figure("Week", "Hours")
    figure.add_bar(x=_weeks(plan), y=plan.account.builds["hours"], marker_color="#0072b2")
    mark_levels(figure, _WEEK)
    return "Hours", "The broken line is a week.", figure.update_layout(showlegend=False)


def _benches(plan: BuildPlan, unit: str) -> list[Chart]:
    pit, digs, weeks = plan.site.pit, plan.movements.digs, _weeks(plan)
    week = digs["build"].map(dict(zip(plan.site.builds, weeks, strict=True)))
    last = week.groupby(digs["block"]).max()
    blocks, charts = last.index.to_numpy(int), []
    z = pit.blocks.centroids[blocks, 2]
    for level in np.unique(z)[::-1]:
        figure = new_figure(f"x ({unit})", f"y ({unit})")
        heatmap = block_heatmap(pit, blocks[z == level], last.to_numpy()[z == level], (0, 1))
        style = {"colorscale": "Viridis", "zmin": weeks[0], "zmax": weeks[-1], "xgap": 1, "ygap": 1}
        figure.add_trace(heatmap.update(colorbar_title="Week", **style))
        figure.update_yaxes(scaleanchor="x", constrain="domain").update_xaxes(constrain="domain")
        caption = "The last week in which each block is dug."
        charts.append((f"The bench at z = {level:.10g}", caption, figure))
    return charts
