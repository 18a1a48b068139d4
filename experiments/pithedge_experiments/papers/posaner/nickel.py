"""The five runs on the nickel mine (Tables 1–3)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pithedge.operations.moves import Heuristic, Machine, Mill, MovePlan, Search, Site, Stockpile
from pithedge_experiments.findings import Chart
from pithedge_experiments.kinds.plan_view.charts import moves_map
from pithedge_experiments.papers.claims import Claim
from pithedge_experiments.papers.posaner.part import TABLES, Part
from pithedge_experiments.progress import Progress

# Table 2: the blocks, and the tons in the low and high stockpiles, which start full.
_RUNS = [
    ("I", 78e3, 18e3),
    ("I", 18e3, 18e3),
    ("II", 78e3, 18e3),
    ("II", 30e3, 18e3),
    ("III", 0, 0),
]

_TABLE_3 = pd.DataFrame(
    {
        "Blending intervals": [77, 68, 68, 67, 57],
        "Distance, dragline": [42, 47, 66, 80, 47],
        "Distance, loader": [34, 72, 49, 62, 34],
        "Distance, all machines": [76, 119, 115, 142, 81],
        "Distance ratio, dragline to loader": [1.2, 0.7, 1.3, 1.3, 1.4],
        "Moves of more than one block, dragline": [0, 3, 9, 15, 0],
        "Moves of more than one block, loader": [1, 13, 8, 14, 5],
        "Moves of more than one block, all machines": [1, 16, 17, 29, 5],
        "New faces, dragline": [0, 0, 0, 0, 0],
        "New faces, loader": [0, 0, 0, 4, 0],
        "Efficiency (%), dragline": [78.2, 77.8, 76.4, 73.7, 91.8],
        "Efficiency (%), loader": [78.8, 79.6, 79.7, 80.7, 63.4],
        "Efficiency (%), all machines": [78.4, 78.6, 77.8, 76.7, 79.6],
        "Mill efficiency (%)": [99.5, 97.9, 98.6, 96.1, 99.5],
        "Feed from the low stockpile (%)": [8.7, 2.7, 6.5, 3.9, 0],
        "Feed from the high stockpile (%)": [0.5, 1.7, 0.6, 1.0, 0],
        "Mean low stock (t)": [33e3, 9e3, 18e3, 18e3, 0],
        "Mean high stock (t)": [16e3, 17e3, 17e3, 18e3, 0],
    },
    index=range(1, 6),
)
_TABLE_3["Weighted distance"] = np.nan  # ours, so worked out for every plan alike

_HEURISTIC, _BY_COST, _BY_DISTANCE = "heuristic", "search", "search on distance"
_DISTANCE, _DRAGLINE = "Distance, all machines", "Distance, dragline"
_EFFICIENCY, _WEIGHTED = "Mill efficiency (%)", "Weighted distance"
_NEW_FACES = ["New faces, dragline", "New faces, loader"]


def site(run: int) -> Site:
    name, low, high = _RUNS[run - 1]
    blocks = pd.read_csv(TABLES / f"nickel_set_{name}.csv")
    blocks = blocks.merge(pd.read_csv(TABLES / "dragline_penalty_factors.csv"), how="left")
    return Site(
        blocks[["row", "column"]].to_numpy(),
        blocks.tons.to_numpy(),
        blocks.ni.to_numpy(),
        np.where(blocks.column <= 9, "dragline", "loader"),
        {"dragline": Machine((9000, 30000), (4, 3), 20), "loader": Machine((6750, 22500), (6, 13))},
        Mill((31500, 42000), (0.93, 0.98)),
        weeks=100,
        low=Stockpile((0.90, 0.93), low, low),
        high=Stockpile((0.981, 1.01), high, high),
        # Table 1.4 is the distance from the middle of the dragline's first cut.
        factor=blocks.factor.fillna(np.hypot(blocks.row - 6.5, blocks.column - 11.5)).to_numpy(),
        new_face_cost=100,
        remnant=1000,
    )


def plans_of(run: int, effort: float) -> dict[str, MovePlan]:
    """Both searches mill as much as the thesis did, and end with the stocks that they began with.

    The thesis does not give its closing stocks. They cannot have been more, since they start full.
    """
    here, (_, low, high) = site(run), _RUNS[run - 1]
    search = Search(_TABLE_3[_EFFICIENCY][run] / 100, effort / 2, closing_stocks=(low, high))
    alike = {name: replace(machine, move_cost=1) for name, machine in here.machines.items()}
    shortest = search.plan(replace(here, machines=alike, factor=None))
    return {
        _HEURISTIC: Heuristic().plan(here),
        _BY_COST: search.plan(here),
        _BY_DISTANCE: shortest,
    }


def claims(table: pd.DataFrame) -> list[Claim]:
    figures, listed = table.set_index("statistic"), []
    for run in (int(name.split()[0]) for name in figures if name.endswith("thesis")):
        theirs, ours = figures[f"{run} thesis"], figures[f"{run} {_HEURISTIC}"]
        listed += [
            Claim(
                f"Table 3, run {run}, {_HEURISTIC}: {row.lower()}",
                theirs[row],
                ours[row],
                unlike="the loader's factors, the cost of a new face and the least remnant",
            )
            for row in (_DISTANCE, _EFFICIENCY)
        ]
        for name in (_BY_COST, _BY_DISTANCE):
            ours, label = figures[f"{run} {name}"], f"Table 3, run {run}, {name}"
            note = (
                f"Dragline {ours[_DRAGLINE]:g} against {theirs[_DRAGLINE]:g}, and the mill at "
                f"{ours[_EFFICIENCY]:.1f}% against {theirs[_EFFICIENCY]:g}%."
            )
            if name == _BY_DISTANCE:
                note += " The thesis reports this distance, but minimised a cost."
            listed += [
                Claim(
                    f"{label}: {_DISTANCE.lower()}",
                    theirs[_DISTANCE],
                    ours[_DISTANCE],
                    better="lower",
                    given_up=_given_up(run, theirs, ours),
                    note=note,
                ),
                Claim(
                    f"{label}: {_WEIGHTED.lower()}",
                    theirs[_WEIGHTED],
                    ours[_WEIGHTED],
                    unlike="the measure, which is 20 × the dragline's distance + the loader's",
                ),
            ]
    return listed


def _given_up(run: int, theirs: pd.Series, ours: pd.Series) -> str:
    closing = ours[["Closing low stock (t)", "Closing high stock (t)"]]
    worse = {
        "the dragline's distance": ours[_DRAGLINE] > theirs[_DRAGLINE],
        "new faces": ours[_NEW_FACES].sum() > theirs[_NEW_FACES].sum(),
        "mill efficiency": ours[_EFFICIENCY] < theirs[_EFFICIENCY],
        "closing stocks, for all that is known": (closing.to_numpy() < _RUNS[run - 1][1:]).any(),
    }
    return " and ".join(what for what, is_so in worse.items() if is_so)


def parts(progress: Progress, effort: float) -> Iterator[Part]:
    columns, plans = {}, {}
    maps: list[Chart] = []
    for run, published in _TABLE_3.iterrows():
        progress("machine moves", run - 1, len(_RUNS))
        columns[f"{run} thesis"] = published
        for name, plan in plans_of(run, effort).items():
            columns[f"{run} {name}"] = ours = pd.Series(plan.statistics())
            stem = f"run-{run}-{name.replace(' ', '-')}"
            plans[f"{stem}-intervals"] = plan.intervals
            plans[f"{stem}-moves"] = plan.work.drop(columns="block")
            caption = f"Distance {ours[_DISTANCE]:g}, of which the dragline's {ours[_DRAGLINE]:g}."
            maps.append((f"Run {run}, {name}", caption, moves_map(plan)))
    rows = [*_TABLE_3, "Closing low stock (t)", "Closing high stock (t)"]
    table = pd.DataFrame(columns).loc[rows]
    table.loc[_WEIGHTED] = 20 * table.loc[_DRAGLINE] + table.loc["Distance, loader"]
    table = table.round(2).rename_axis("statistic").reset_index()
    yield Part(
        "table-3",
        "Table 3: machine moves",
        "For each run: the thesis, its heuristic as built here, our search on the thesis's costs, "
        "and our search on plain distance. Both searches mill as much as the thesis, and end with "
        "full stockpiles. The thesis does not give the loader's factors, the cost of a new face or "
        "the least tonnage worth moving to. Ours are the distance from the loader's first cut, "
        "100, and 1,000 t. Weighted distance is our own measure: 20 × the dragline's + the "
        "loader's.",
        table,
        claims,
        maps,
        plans,
        [(f"Run {run}", "", table.filter(regex=f"^(statistic|{run} )")) for run in _TABLE_3.index],
    )
