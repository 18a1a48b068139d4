"""The dredge's paths and what they earn (Tables 5, 9, 3.2–3.4 and 3.7; Figures 16 and 17)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pithedge.operations.dredging import Dozing, Dredge, DredgePath, Search
from pithedge.operations.dredging.bound import ceiling
from pithedge.operations.dredging.network import dozed_profit, profit
from pithedge_experiments.charts.marks import draw_series
from pithedge_experiments.charts.style import looks, new_figure
from pithedge_experiments.findings import Chart
from pithedge_experiments.kinds.plan_view.charts import dredge_map
from pithedge_experiments.papers.claims import Claim
from pithedge_experiments.papers.posaner.beach import CONCENTRATE, ROUNDING, STAGES, deposit, dredge
from pithedge_experiments.papers.posaner.part import Part
from pithedge_experiments.progress import Progress

_TABLE_5 = {6.5: 3290, 8.0: 2080, 10.0: 920}  # break-even grade: k$
# Break-even grade, then the dozing costs at which 10, 20 and 30% of blocks prefer it: k$.
_TABLE_9 = {
    6.5: {0.11: 3320, 0.095: 3390, 0.08: 3450},
    8.0: {0.135: 2130, 0.115: 2150, 0.10: 2280},
    10.0: {0.125: 930, 0.095: 1020, 0.075: 1050},
}
_PUSHES = 150, 200  # m: the ends of the range that the thesis suggests
# Table: its break-even grade and dozing cost, and by year each of `_YEARLY`.
_YEARS = {
    "3.2": (
        (6.5, None),
        "12.2 11.2 9.0 8.8 9.4 9.2 8.5 7.8 7.9",
        "4.6 4.6 4.6 4.6 4.6 4.6 4.6 4.6 3.4",
        "9.5 8.8 7.1 6.8 7.3 7.2 6.6 6.1 4.5",
        "1109 1910 2270 2540 2810 3030 3160 3240 3290",
    ),
    "3.3": (
        (8.0, None),
        "12.6 11.3 9.8 9.6 8.8 9.1 9.7",
        "4.6 4.6 4.6 4.6 4.6 4.6 1.4",
        "9.8 8.8 7.6 7.4 6.9 7.1 2.3",
        "890 1450 1700 1880 1950 2040 2080",
    ),
    "3.4": (
        (10.0, None),
        "13.1 10.6 11.7 9.7",
        "4.6 4.6 4.6 2.0",
        "10.0 8.2 9.1 3.3",
        "610 690 930 920",
    ),
    "3.7": (
        (8.0, 0.115),
        "12.5 12.1 11.5 11.2 11.0 10.6 10.6",
        "4.6 4.6 4.6 4.6 4.6 4.6 0.5",
        "9.8 9.1 8.1 8.0 8.1 6.7 0.8",
        "880 1470 1720 1950 2120 2140 2150",
    ),
}
_YEARLY = {"grade": 0.05, "Mt": 0.05, "concentrate": 0.05, "k$": ROUNDING}  # with their rounding
_BY_HAND = "the dozing, which the thesis joined to its path by hand"


def parts(progress: Progress, effort: float) -> Iterator[Part]:
    yield from (table_5(progress, effort), by_year(), table_9(progress, effort))


def _dozing(grade: float, cost: float | None, push: float = _PUSHES[1]) -> Dredge:
    return replace(dredge(grade), dozing=None if cost is None else Dozing(cost, push))


def _figures(published: float, paths: dict[str, DredgePath]) -> dict[str, float]:
    values = {name: round(path.present_value / 1e3) for name, path in paths.items()}
    return {"thesis": published, **values, "upper bound": np.ceil(paths["search"].bound / 1e3)}


def _maps(label: str, paths: dict[str, DredgePath]) -> list[Chart]:
    return [
        (f"{label}, {name}", f"{path.present_value / 1e3:,.0f} k$.", dredge_map(path))
        for name, path in paths.items()
    ]


def table_5(progress: Progress, effort: float) -> Part:
    rows, maps, plans, sand = [], [], {}, deposit()
    for done, (grade, published) in enumerate(_TABLE_5.items()):
        progress("dredge paths", done, len(_TABLE_5))
        machine = dredge(grade)
        paths = {
            "two-stage": STAGES.plan(sand, machine),
            "search": Search(effort).plan(sand, machine),
        }
        row = {"break-even grade": grade, "cost ($/t)": round(machine.cost, 4)}
        rows.append(row | _figures(published, paths) | {"ceiling": ceiling(sand, machine) // 1e3})
        maps += _maps(f"{grade:g}%", paths)
        for name, path in paths.items():
            plans[f"dredge-{100 * machine.cost:.0f}-{name}"] = path.feed[["x", "y"]]
    introduction = "Present values in k$. The ceiling lets the dredge jump."
    table = pd.DataFrame(rows)
    return Part(
        "table-5", "Table 5: dredge paths", introduction, table, table_5_claims, maps, plans
    )


def table_5_claims(table: pd.DataFrame) -> list[Claim]:
    claims = []
    for row in table.to_dict("records"):
        label, theirs = f"Table 5, {row['break-even grade']:g}%", row["thesis"]
        claims += [
            Claim(f"{label}, two-stage: k$", theirs, row["two-stage"], ROUNDING),
            Claim(f"{label}, search: k$", theirs, row["search"], ROUNDING, "higher"),
        ]
    return claims


def by_year() -> Part:
    tables = {}
    for name, (case, *published) in _YEARS.items():
        years = STAGES.plan(deposit(), _dozing(*case)).by_year().set_index("year")
        metal = years["tonnes"] * years["grade"]
        ours = years["grade"], years["tonnes"] / 1e6, metal / CONCENTRATE / 1e5
        columns = {}
        for what, theirs, own in zip(
            _YEARLY, published, (*ours, years["present_value"] / 1e3), strict=True
        ):
            figures = np.array(theirs.split(), float)
            columns[f"{what}, thesis"] = pd.Series(figures, np.arange(len(figures)) + 1)
            columns[f"{what}, ours"] = own.round(2)
        tables[name] = pd.DataFrame(columns)
    introduction = (
        "The two-stage heuristic's paths by year. Concentrate is in 100,000 t, and leaves out the "
        "recovery of 47%, as the thesis's column does in spite of its footnote."
    )
    table = pd.concat(tables, names=["table", "year"]).reset_index()
    return Part("years", "Tables 3.2–3.4 and 3.7: by year", introduction, table, _yearly_claims)


def _yearly_claims(table: pd.DataFrame) -> list[Claim]:
    claims = []
    for name, rows in table.groupby("table"):
        for what, rounding in _YEARLY.items():
            theirs = rows[f"{what}, thesis"]
            apart = abs(rows[f"{what}, ours"] - theirs)
            claims.append(
                Claim(
                    f"Table {name}: years that agree in {what}, to the printed digit",
                    theirs.count(),
                    (apart <= rounding + 1e-9).sum(),
                    unlike=_BY_HAND if _YEARS[str(name)][0][1] else "",
                    note=f"The largest difference is {apart.max():.3g}, over the {apart.count()} "
                    "years that both have. The thesis's path is not printed, and may not be ours.",
                )
            )
    return claims


def table_9(progress: Progress, effort: float) -> Part:
    rows: list[dict[str, float]] = []
    maps, sand = _scatters(), deposit()
    for grade, runs in _TABLE_9.items():
        for share, (cost, published) in zip((10, 20, 30), runs.items(), strict=True):
            progress("dredge paths with dozing", len(rows), 9)
            near, far = (_dozing(grade, cost, push) for push in _PUSHES)
            paths = {
                "two-stage": STAGES.plan(sand, far),
                "search": Search(effort / 5).plan(sand, near),
            }
            preferred = dozed_profit(sand, far)[0] > profit(sand, far).clip(0)
            row = {"break-even grade": grade, "dozing ($/t)": cost, "preferred (%), thesis": share}
            row["preferred (%), ours"] = round(100 * preferred.mean(), 1)
            rows.append(row | _figures(published, paths))
            if cost == 0.115:  # the thesis's Figure IV
                maps += _maps(f"{grade:g}%, dozing at {100 * cost:g} ¢/t", paths)
    introduction = (
        f"Present values in k$. The thesis suggests a push of {_PUSHES[0]} to {_PUSHES[1]} m. The "
        "heuristic has the longer here, and the search the shorter. Preferred is the share of "
        "blocks that earn more dozed than dredged or left."
    )
    table = pd.DataFrame(rows)
    return Part("table-9", "Table 9: dozing", introduction, table, table_9_claims, maps)


def table_9_claims(table: pd.DataFrame) -> list[Claim]:
    claims = []
    for row in table.to_dict("records"):
        label = f"Table 9, {row['break-even grade']:g}%, dozing at {100 * row['dozing ($/t)']:g} ¢"
        shares = row["preferred (%), thesis"], row["preferred (%), ours"]
        note = f"With a push of {_PUSHES[0]} m, the least that the thesis suggests."
        claims += [
            Claim(f"{label}: blocks preferred for dozing (%)", *shares, 5),
            Claim(f"{label}, two-stage: k$", row["thesis"], row["two-stage"], unlike=_BY_HAND),
            Claim(
                f"{label}, search: k$", row["thesis"], row["search"], ROUNDING, "higher", note=note
            ),
        ]
    return claims


def _scatters() -> list[Chart]:
    sand, machine, (look,) = deposit(north=1), _dozing(8.0, 0.115), looks(["A block"])
    assert sand.upper_tonnes is not None and sand.upper_grade is not None
    lower = sand.tonnes * sand.grade - sand.upper_tonnes * sand.upper_grade
    grades = new_figure("Fe above the water table (%)", "Fe below it (%)")
    below = (lower / (sand.tonnes - sand.upper_tonnes)).clip(0)
    draw_series(grades, sand.upper_grade, below, look, mode="markers")
    profits = new_figure("Profit from dredging (k$)", "Profit from dozing (k$)")
    dredged, dozed = profit(sand, machine) / 1e3, dozed_profit(sand, machine)[0] / 1e3
    draw_series(profits, dredged, dozed, look, mode="markers")
    return [
        ("Figure 16: the two levels", "", grades),
        ("Figure 17: dozing against dredging", "At 8%, with dozing at 11.5 ¢/t.", profits),
    ]
