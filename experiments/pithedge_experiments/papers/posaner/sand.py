"""The dredge on the beach sand (Tables 4–9). Sizes are north × east, as the thesis gives them."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pithedge.operations.dredging import Deposit, Dozing, Dredge, DredgePath, Search, TwoStage
from pithedge.operations.dredging.bound import ceiling
from pithedge.operations.dredging.network import Network, feed_of, network
from pithedge.operations.dredging.stages import first_stage, passes
from pithedge_experiments.findings import Chart
from pithedge_experiments.kinds.plan_view.charts import dredge_map
from pithedge_experiments.papers.claims import Claim
from pithedge_experiments.papers.posaner.part import TABLES, Part
from pithedge_experiments.progress import Progress

# Partition: nodes, links and chains.
_TABLE_4 = {
    (1000, 1000): (12, 30, 32),
    (1000, 500): (20, 59, 1156),
    (1000, 400): (24, 74, 7104),
    (800, 400): (27, 84, 22130),
    (500, 500): (37, 115, 828738),
}
_TABLE_5 = {0.31: 3290, 0.38: 2080, 0.48: 920}  # $ a tonne: k$
# For each pass, the row and column of each subarea in turn, and the present value after it.
_TABLE_6 = [
    (
        "11 21 31 32 22 23 33 34 44 54 53 43 42 52 62 63 64 74 73 72",
        "50 334 358 1109 1281 1332 1416 1421 1511 1656 1686 1720 1817 1914 2001 1979 2032 2028 "
        "2007 2028",
    ),
    (
        "11 21 31 32 22 23 33 34 44 43 42 52 53 54 64 63 62 72",
        "50 334 358 1109 1281 1332 1416 1421 1508 1550 1668 1786 1816 1920 2001 1985 2050 2076",
    ),
]
# Partition: stage 1's nodes and links, seconds in stage 2, and k$, without and with pruning.
_TABLES_7_8 = {
    (800, 400): (27, 84, (22, 3), (2090, 2080)),
    (800, 500): (22, 65, (94, 6), (2080, 2080)),
    (1000, 400): (24, 74, (84, 9), (2060, 2060)),
    (1000, 500): (20, 59, (708, 28), (2060, 2060)),
}
# Dredging cost, then dozing cost: k$.
_TABLE_9 = {
    0.31: {0.11: 3320, 0.095: 3390, 0.08: 3450},
    0.38: {0.135: 2130, 0.115: 2150, 0.10: 2280},
    0.48: {0.125: 930, 0.095: 1020, 0.075: 1050},
}
_PUSH = 200
_CORNER = (0, 5600)
_STAGES = TwoStage((500, 800), _CORNER)
_ROUNDING = 5  # k$


def deposit(north: int = 2) -> Deposit:
    blocks = pd.read_csv(TABLES / "beach_sand.csv")
    x, y, tonnes, fe, *upper = (
        blocks[["x", "y", "tonnes", "fe", "upper_tonnes", "upper_fe"]].to_numpy(float).T
    )
    return Deposit(x, y, tonnes, fe, (100, 400), *upper).split(1, north)


def dredge(cost: float = 0.38) -> Dredge:
    return Dredge(rate=4.6e6, cost=cost, revenue=6.00 * 0.47 / 59, discount_rate=0.2)


def parts(progress: Progress, effort: float) -> Iterator[Part]:
    progress("dredge partitions", 0, 1)
    partitions = [table_4(), table_6(), *tables_7_and_8()]
    yield from (
        partitions[0],
        table_5(progress, effort),
        *partitions[1:],
        table_9(progress, effort),
    )


def _size(net: Network) -> tuple[int, int]:
    """The thesis counts a destination node and the links into it."""
    return len(net.worth) + 1, int((net.neighbours >= 0).sum() + net.is_end.sum())


def table_4() -> Part:
    rows, claims, sand = [], [], deposit(north=4)
    for (north, east), published in _TABLE_4.items():
        start, name = time.process_time(), f"{north} × {east}"
        coarse, order = first_stage(TwoStage((east, north), _CORNER), sand, dredge())
        row: dict[str, object] = {"partition (m)": name}
        figures = zip(
            ("nodes", "links", "chains"), published, (*_size(coarse), order.chains), strict=True
        )
        for what, theirs, ours in figures:
            row |= {f"{what}, thesis": theirs, f"{what}, ours": ours}
            claims.append(Claim(f"Table 4, {name} m: {what}", theirs, ours))
        rows.append(row | {"seconds, ours": round(time.process_time() - start, 2)})
    introduction = (
        "Every chain from the start to the southern edge. One subarea more or less at the edge "
        "changes the count greatly, and the transcription's edge may differ from the thesis's."
    )
    return Part("table-4", "Table 4: enumeration", introduction, pd.DataFrame(rows), claims)


def _compare(
    label: str, published: float, paths: dict[str, DredgePath]
) -> tuple[dict[str, float], list[Claim]]:
    """A row of present values in k$, and a claim for each method."""
    values = {name: round(path.present_value / 1e3) for name, path in paths.items()}
    claims = [
        Claim(
            f"{label}, {name}: k$",
            published,
            value,
            _ROUNDING,
            "higher" if name == "search" else None,
        )
        for name, value in values.items()
    ]
    return {
        "thesis": published,
        **values,
        "upper bound": np.ceil(paths["search"].bound / 1e3),
    }, claims


def _maps(label: str, paths: dict[str, DredgePath]) -> list[Chart]:
    return [
        (f"{label}, {name}", f"{path.present_value / 1e3:,.0f} k$.", dredge_map(path))
        for name, path in paths.items()
    ]


def _both(sand: Deposit, machine: Dredge, effort: float) -> dict[str, DredgePath]:
    return {"two-stage": _STAGES.plan(sand, machine), "search": Search(effort).plan(sand, machine)}


def table_5(progress: Progress, effort: float) -> Part:
    rows, claims, maps, plans, sand = [], [], [], {}, deposit()
    for done, (cost, published) in enumerate(_TABLE_5.items()):
        progress("dredge paths", done, len(_TABLE_5))
        paths, label = _both(sand, dredge(cost), effort), f"{100 * cost:.0f} ¢/t"
        row, new = _compare(f"Table 5, {label}", published, paths)
        rows.append(
            {"cost ($/t)": cost, **row, "ceiling": round(ceiling(sand, dredge(cost)) / 1e3)}
        )
        claims += new
        maps += _maps(label, paths)
        for name, path in paths.items():
            plans[f"dredge-{100 * cost:.0f}-{name}"] = path.feed[["x", "y"]]
    introduction = (
        "Present values in k$. The ceiling lets the dredge jump. The thesis's costs are rounded, "
        "and rows of its Table 3.1 may be shifted in the transcription, so comparisons are rough."
    )
    return Part(
        "table-5", "Table 5: dredge paths", introduction, pd.DataFrame(rows), claims, maps, plans
    )


def table_6() -> Part:
    sand, claims = deposit(), []
    columns: dict[str, list] = {}
    net = network(sand, dredge())
    tiles = np.column_stack([_CORNER[1] - sand.y, sand.x - _CORNER[0]]) // _STAGES.subarea[::-1] + 1
    for number, found in enumerate(passes(_STAGES, sand, dredge()), start=1):
        order, published = (text.split() for text in _TABLE_6[number - 1])
        last = np.flatnonzero(np.diff(found.subareas, append=-1))
        values = [round(feed_of(net, found.path[: end + 1])[2] / 1e3) for end in last]
        columns |= {
            f"pass {number}, thesis": [f"({tile[0]}, {tile[1]})" for tile in order],
            f"k$ {number}, thesis": list(map(float, published)),
            f"pass {number}, ours": [
                "({:.0f}, {:.0f})".format(*tiles[b]) for b in found.path[last]
            ],
            f"k$ {number}, ours": values,
        }
        claims.append(Claim(f"Table 6, pass {number}: k$", float(published[-1]), values[-1], 0.5))
    table = pd.DataFrame({name: pd.Series(cells) for name, cells in columns.items()})
    introduction = "At 38 ¢/t: the subareas in order, and the present value after each."
    table.insert(0, "step", table.index + 1)
    return Part("table-6", "Table 6: the second pass", introduction, table, claims)


def tables_7_and_8() -> Iterator[Part]:
    sand = deposit()
    net = network(sand, dredge())
    for pruned, title in enumerate(("Table 7: the partition", "Table 8: branch and bound")):
        rows, claims = [], []
        for (north, east), (nodes, links, seconds, published) in _TABLES_7_8.items():
            start, name = time.process_time(), f"{north} × {east}"
            made = passes(
                TwoStage((east, north), _CORNER, branch_and_bound=bool(pruned)), sand, dredge()
            )
            value = round(max(feed_of(net, found.path)[2] for found in made) / 1e3)
            rows.append(
                {
                    "partition (m)": name,
                    "nodes and links, thesis": f"{nodes}, {links}",
                    "nodes and links, ours": "{}, {}".format(*_size(made[0].network)),
                    "stage 2 seconds, thesis": seconds[pruned],
                    "stage 2 steps, ours": made[0].steps,
                    "seconds, ours": round(time.process_time() - start, 2),
                    "k$, thesis": published[pruned],
                    "k$, ours": value,
                }
            )
            claims.append(
                Claim(f"Table {7 + pruned}, {name} m: k$", published[pruned], value, _ROUNDING)
            )
        introduction = "At 38 ¢/t. A step is one block added to a chain."
        yield Part(f"table-{7 + pruned}", title, introduction, pd.DataFrame(rows), claims)


def table_9(progress: Progress, effort: float) -> Part:
    rows: list[dict[str, float]] = []
    claims, maps, sand = [], [], deposit()
    for cost, runs in _TABLE_9.items():
        for dozing, published in runs.items():
            progress("dredge paths with dozing", len(rows), 9)
            paths = _both(sand, replace(dredge(cost), dozing=Dozing(dozing, _PUSH)), effort / 5)
            label = f"{100 * cost:.0f} ¢/t, dozing at {100 * dozing:g}"
            row, new = _compare(f"Table 9, {label}", published, paths)
            rows.append({"cost ($/t)": cost, "dozing ($/t)": dozing, **row})
            claims += new
            if dozing == 0.115:  # the thesis's Figure IV
                maps += _maps(label, paths)
    introduction = f"Present values in k$, with a push of up to {_PUSH} m."
    return Part("table-9", "Table 9: dozing", introduction, pd.DataFrame(rows), claims, maps)
