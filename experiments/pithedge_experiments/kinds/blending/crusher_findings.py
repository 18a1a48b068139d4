"""A run of the build simulator as tables and charts."""

from collections.abc import Iterable

import numpy as np

from pithedge.operations.blending import Simulation, Yard
from pithedge_experiments.charts.style import new_figure
from pithedge_experiments.findings import Chapter, Chart, Findings


def crusher_findings(yard: Yard, simulation: Simulation, note: str) -> Findings:
    builds, loads, notes = simulation.builds, simulation.loads, [note]
    made, periods = int(builds["on_target"].sum()), int(builds["last"].max()) if len(builds) else 0
    counts = loads["destination"].value_counts()
    figures = {
        "Builds on target": made,
        "Periods": periods,
        "Loads that the crusher waited for": max(periods - 1, 0) * yard.crusher_rate
        - int(((loads["period"] < periods) & loads["build"].notna()).sum()),
        "Loads straight from a digger": int(builds["direct"].sum()),
        "Loads from stockpiles": int((builds["loads"] - builds["direct"]).sum()),
        "Loads to waste": int(counts.get("waste", 0)),
        "Loads lost at full stockpiles": int(counts.get("overflow", 0)),
    }
    if (lowest := simulation.stocks["loads"].min()) < 0:
        notes.append(
            f"A stockpile was overdrawn by {-lowest} loads, so these builds could not "
            "really be made."
        )
    answer = f"{made} of {len(yard.targets)} builds are on target, after {periods:,} periods."
    if failure := simulation.failure:
        answer += f" {failure[0].upper()}{failure[1:]}"
    return Findings(
        answer=answer,
        table={"Simulation": {label: f"{count:,}" for label, count in figures.items()}},
        notes=notes,
        files={"builds.csv": builds, "loads.csv": loads, "stocks.csv": simulation.stocks},
        summary={"on_target": made, "periods": periods, "lowest_stock": lowest},
        chapters=[Chapter("The simulation", "", crusher_charts(simulation, yard.diggers), True)],
        failure=simulation.failure,
    )


def crusher_charts(simulation: Simulation, diggers: Iterable[str]) -> list[Chart]:
    """Figure 8, and the stocks behind it."""
    crushed = simulation.loads[simulation.loads["destination"] == "crusher"]
    if crushed.empty:
        return []
    step, grades = np.arange(1, len(crushed) + 1), crushed["grade"].to_numpy()
    figure = new_figure("Loads crushed", "Grade")
    direct = crushed["source"].isin(list(diggers)).to_numpy()
    ends = np.flatnonzero(np.diff(crushed["build"].to_numpy(int))) + 1
    mean = crushed.groupby("build")["grade"].expanding().mean().to_numpy()
    for name, values, line in (
        ("envelope", crushed["lowest"], {"color": "#aaa", "width": 1}),
        ("", crushed["highest"], {"color": "#aaa", "width": 1}),
        ("mean of the build", mean, {"color": "#000", "width": 1.5}),
    ):
        x, y = (np.insert(np.asarray(v, float), ends, np.nan) for v in (step, values))
        figure.add_scatter(
            x=x, y=y, mode="lines", line=line, name=name or "envelope", showlegend=bool(name)
        )
    for name, chosen, colour in (
        ("from a digger", direct, "#e69f00"),
        ("from a stockpile", ~direct, "#0072b2"),
    ):
        marker = {"color": colour, "symbol": "square", "size": 5}
        figure.add_scatter(
            x=step[chosen], y=grades[chosen], mode="markers", marker=marker, name=name
        )
    margin = 0.2 * np.ptp(grades) or 0.1 * grades[0]
    figure.update_yaxes(range=[grades.min() - margin, grades.max() + margin])
    figure.update_xaxes(
        dtick=int(ends[0]) * (1 + len(ends) // 15) if len(ends) else None, showgrid=True
    )
    stocks = new_figure("Period", "Loads")
    for name, rows in simulation.stocks.groupby("stockpile", sort=False):
        stocks.add_scatter(
            x=rows["period"], y=rows["loads"], mode="lines", name=str(name).split()[1]
        )
    return [
        (
            "The builds",
            "The envelope narrows as each build fills.",
            figure.update_layout(height=420),
        ),
        ("Stockpiles", "By grade, at the end of each period.", stocks),
    ]
