"""The workings of the two-stage heuristic (Tables 4 and 6–8). Sizes are north × east."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pithedge.operations.dredging import TwoStage
from pithedge.operations.dredging.network import Network, feed_of, network
from pithedge.operations.dredging.stages import first_stage, passes
from pithedge_experiments.papers.claims import Claim
from pithedge_experiments.papers.posaner.beach import CORNER, ROUNDING, STAGES, deposit, dredge
from pithedge_experiments.papers.posaner.part import Part
from pithedge_experiments.progress import Progress

# Partition: nodes, links and chains.
_TABLE_4 = {
    (1000, 1000): (12, 30, 32),
    (1000, 500): (20, 59, 1156),
    (1000, 400): (24, 74, 7104),
    (800, 400): (27, 84, 22130),
    (500, 500): (37, 115, 828738),
}
# For each pass: the row and column of each subarea in turn, its receipt, and the present value.
_TABLE_6 = [
    (
        "11 21 31 32 22 23 33 34 44 54 53 43 42 52 62 63 64 74 73 72",
        "50 296 26 836 216 68 114 6 126 212 52 62 186 201 194 -52 133 -12 -68 68",
        "50 334 358 1109 1281 1332 1416 1421 1511 1656 1686 1720 1817 1914 2001 1979 2032 2028 "
        "2007 2028",
    ),
    (
        "11 21 31 32 22 23 33 34 44 43 42 52 53 54 64 63 62 72",
        "50 296 26 836 216 68 114 6 122 62 186 201 55 207 179 -43 184 79",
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


def parts(progress: Progress) -> Iterator[Part]:
    progress("dredge partitions", 0, 1)
    yield from (table_4(), table_6(), table_7_or_8(7), table_7_or_8(8), looking_ahead())


def _size(net: Network) -> tuple[int, int]:
    """The thesis counts a destination node and the links into it."""
    return len(net.worth) + 1, int((net.neighbours >= 0).sum() + net.is_end.sum())


def _apart(theirs: float, ours: float) -> str:
    return f"They are {abs(ours / theirs - 1):.1%} apart." * bool(ours != theirs)


def _by_partition(number: int, tolerances: dict[str, float], table: pd.DataFrame) -> list[Claim]:
    return [
        Claim(
            f"Table {number}, {row['partition (m)']} m: {what}",
            row[f"{what}, thesis"],
            row[f"{what}, ours"],
            tolerance,
            note=_apart(row[f"{what}, thesis"], row[f"{what}, ours"]),
        )
        for row in table.to_dict("records")
        for what, tolerance in tolerances.items()
    ]


def table_4() -> Part:
    rows, sand, counts = [], deposit(north=4), ("nodes", "links", "chains")
    for (north, east), published in _TABLE_4.items():
        start = time.process_time()
        coarse, order = first_stage(TwoStage((east, north), CORNER), sand, dredge())
        row: dict[str, object] = {"partition (m)": f"{north} × {east}"}
        for what, theirs, ours in zip(
            counts, published, (*_size(coarse), order.chains), strict=True
        ):
            row |= {f"{what}, thesis": theirs, f"{what}, ours": ours}
        rows.append(row | {"seconds, ours": round(time.process_time() - start, 2)})
    return Part(
        "table-4",
        "Table 4: enumeration",
        "Every chain from the start to the southern edge.",
        pd.DataFrame(rows),
        partial(_by_partition, 4, dict.fromkeys(counts, 0)),
    )


def table_6() -> Part:
    sand, sides = deposit(), []
    net = network(sand, dredge())
    tiles = np.column_stack([CORNER[1] - sand.y, sand.x - CORNER[0]]) // STAGES.subarea[::-1] + 1
    for found, published in zip(passes(STAGES, sand, dredge()), _TABLE_6, strict=True):
        order, receipts, values = (text.split() for text in published)
        last = np.flatnonzero(np.diff(found.subareas, append=-1))
        legs = np.split(found.path, last[:-1] + 1)
        columns = {
            "subarea, thesis": [f"({tile[0]}, {tile[1]})" for tile in order],
            "subarea, ours": ["({:.0f}, {:.0f})".format(*tiles[b]) for b in found.path[last]],
            "receipt, thesis": list(map(int, receipts)),
            "receipt, ours": [round(feed_of(net, leg)[2] / 1e3, 1) for leg in legs],
            "k$, thesis": list(map(int, values)),
            "k$, ours": [round(feed_of(net, found.path[: end + 1])[2] / 1e3, 1) for end in last],
        }
        side = pd.DataFrame({name: pd.Series(cells) for name, cells in columns.items()})
        sides.append(side.set_axis(side.index + 1))
    table = pd.concat(dict(enumerate(sides, 1)), names=["pass", "step"]).reset_index()
    introduction = (
        "At 8%: the subareas in order, what each earns as of its start, and the value so far."
    )
    return Part("table-6", "Table 6: the second pass", introduction, table, _table_6_claims)


def _table_6_claims(table: pd.DataFrame) -> list[Claim]:
    claims = []
    for number, rows in table.groupby("pass"):
        label, steps = f"Table 6, pass {number}", int(rows["k$, thesis"].count())
        same = (rows["subarea, ours"] == rows["subarea, thesis"]).sum()
        claims.append(Claim(f"{label}: subareas in the same turn", steps, same))
        theirs, ours = (rows[f"k$, {whose}"].dropna().iloc[-1] for whose in ("thesis", "ours"))
        claims.append(Claim(f"{label}: k$", theirs, ours, 0.5, note=_apart(theirs, ours)))
    return claims


def table_7_or_8(number: int) -> Part:
    sand, rows, pruned = deposit(), [], number == 8
    net = network(sand, dredge())
    for (north, east), (nodes, links, seconds, published) in _TABLES_7_8.items():
        start = time.process_time()
        made = passes(TwoStage((east, north), CORNER, branch_and_bound=pruned), sand, dredge())
        rows.append(
            {
                "partition (m)": f"{north} × {east}",
                "nodes, thesis": nodes,
                "nodes, ours": _size(made[0].network)[0],
                "links, thesis": links,
                "links, ours": _size(made[0].network)[1],
                "stage 2 seconds, thesis": seconds[pruned],
                "stage 2 steps, ours": made[0].steps,
                "seconds, ours": round(time.process_time() - start, 2),
                "k$, thesis": published[pruned],
                "k$, ours": round(max(feed_of(net, found.path)[2] for found in made) / 1e3),
            }
        )
    return Part(
        f"table-{number}",
        "Table 8: branch and bound" if pruned else "Table 7: the partition",
        "At 8%, the better of two passes. A step is one block added to a chain.",
        pd.DataFrame(rows),
        partial(_by_partition, number, {"k$": ROUNDING}),
    )


def looking_ahead() -> Part:
    sand, rows = deposit(), []
    for grade in (6.5, 8.0, 10.0):
        row = {"break-even grade": grade}
        for name, method in (
            ("none", replace(STAGES, look_ahead=False)),
            ("a block", STAGES),
            ("a subarea", replace(STAGES, look_ahead="subarea")),
        ):
            row[name] = round(method.plan(sand, dredge(grade)).present_value / 1e3)
        rows.append(row)

    def claims(table: pd.DataFrame) -> list[Claim]:
        return [
            Claim(
                f"§3.2.3, {row['break-even grade']:g}%: k$ gained by looking a subarea ahead",
                None,
                row["a subarea"] - row["a block"],
                note="Over looking a block ahead. The thesis gives no figure.",
            )
            for row in table.to_dict("records")
        ]

    introduction = "Present values in k$, by how far stage 2 looks beyond each subarea."
    return Part("look-ahead", "§3.2.3: looking ahead", introduction, pd.DataFrame(rows), claims)
