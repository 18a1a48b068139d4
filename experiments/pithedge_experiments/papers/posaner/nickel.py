"""The five runs on the nickel mine (Tables 1–3)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pithedge.operations.moves import Heuristic, Machine, Mill, Search, Site, Stockpile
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
_TABLE_3["Weighted distance"] = 20 * _TABLE_3["Distance, dragline"] + _TABLE_3["Distance, loader"]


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


def parts(progress: Progress, effort: float) -> Iterator[Part]:
    columns, claims, plans = {}, [], {}
    maps: list[Chart] = []
    for run, published in _TABLE_3.iterrows():
        progress("machine moves", run - 1, len(_RUNS))
        search = Search(published["Mill efficiency (%)"] / 100, effort / 2)
        columns[f"{run} thesis"] = published
        for name, plan in (
            ("heuristic", Heuristic().plan(site(run))),
            ("search", search.plan(site(run))),
        ):
            ours = columns[f"{run} {name}"] = pd.Series(plan.statistics())[published.index]
            distance, efficiency = (
                (f"Table 3, run {run}, {name}: {row.lower()}", published[row], ours[row])
                for row in ("Weighted distance", "Mill efficiency (%)")
            )
            ahead = name == "search"
            claims.append(Claim(*distance, better="lower" if ahead else None))
            claims.append(Claim(*efficiency, 0.05, better="higher" if ahead else None))
            plans[f"run-{run}-{name}-intervals"] = plan.intervals
            plans[f"run-{run}-{name}-moves"] = plan.work.drop(columns="block")
            caption = f"Weighted distance {plan.weighted_distance:,.0f}."
            maps.append((f"Run {run}, {name}", caption, moves_map(plan)))
    table = pd.DataFrame(columns).round(1).rename_axis("statistic").reset_index()
    yield Part(
        "table-3",
        "Table 3: machine moves",
        "For each run: the thesis, its heuristic as built here, and our search. Weighted distance "
        "is 20 × the dragline's + the loader's. The thesis does not give the loader's factors, the "
        "cost of a new face or the least tonnage worth moving to. Ours are the distance from the "
        "loader's first cut, 100, and 1,000 t, so the heuristic can agree only roughly.",
        table,
        claims,
        maps,
        plans,
        [
            (title, "", table.filter(regex=f"^(statistic|[{runs}] )"))
            for title, runs in (("Runs 1 and 2", "12"), ("Runs 3 and 4", "34"), ("Run 5", "5"))
        ],
    )
