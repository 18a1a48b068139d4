"""The special branch and bound against the MIP (§2.3.4). The thesis's own problem is not given."""

import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pithedge.operations.beds import Beds, BranchAndBound, Constituent, Face, MixedInteger
from pithedge.operations.beds.access import access
from pithedge_experiments.papers.claims import Claim, conclusion
from pithedge_experiments.papers.posaner.part import Part
from pithedge_experiments.progress import Progress

_SIZES = [(2, 4, 1), (4, 3, 1), (2, 4, 2)]  # rows and columns of each machine's area, and periods
_SEEDS = 6


def random_beds(seed: int, rows: int, columns: int, periods: int) -> Beds:
    """Three machines and two constituents. A machine takes about two blocks in a period."""
    random = np.random.default_rng(seed)
    cells = np.argwhere(np.ones((rows, 3 * columns)))
    return Beds(
        cells,
        random.uniform(800, 1200, len(cells)),
        {"al2o3": random.normal(46, 4, len(cells)), "sio2": random.uniform(3, 9, len(cells))},
        np.array(list("abc"))[cells[:, 1] // columns],
        dict.fromkeys("abc", Face("south", max=2800, min=1000)),
        {"al2o3": Constituent(48, 50, 10, 2, value=0.1), "sio2": Constituent(0, 5, 0, 20)},
        [6000.0] * periods,
    )


def suitability(beds: Beds) -> np.ndarray:
    """(block,) an engineer's priorities: first the blocks that open the best ones."""
    penalty = np.zeros(len(beds.cells))
    for name, limits in beds.constituents.items():
        grade, (least, most) = beds.grades[name], (end[0] for end in beds.window(name))
        penalty += beds.by_period(limits.shortfall_cost)[0] * (least - grade).clip(0)
        penalty += beds.by_period(limits.excess_cost)[0] * (grade - most).clip(0)
    best, (opener, opened) = penalty.copy(), access(beds).arcs()
    np.minimum.at(best, opener, penalty[opened])
    return -(penalty + best)


def claims(table: pd.DataFrame) -> list[Claim]:
    objectives = table.filter(like="objective")
    agreed = (objectives.max(axis=1) - objectives.min(axis=1) <= 1e-5).all()
    evidence = f"On {len(table)} random beds, with and without priorities."
    listed = [conclusion("§2.3.3: the special method reaches the MIP's optimum", agreed, evidence)]
    for number, ((blocks, periods), sums) in enumerate(
        table.groupby(["blocks", "periods"], sort=False).sum().iterrows()
    ):
        size = f"{blocks:.0f} blocks × {periods:.0f}"
        listed += [
            Claim(
                f"§2.3.4: MIP's time ÷ special method's, {size}",
                None if number else 49 / 4.8,
                sums["mip seconds"] / sums["special seconds"],
                unlike="the beds, which are random, and the MIP code, which is HiGHS",
            ),
            Claim(
                f"Chapter 4: nodes with priorities ÷ nodes without, {size}",
                None,
                sums["priority nodes"] / sums["special nodes"],
                note="The thesis proposes priorities, and does not try them.",
            ),
        ]
    return listed


def parts(progress: Progress) -> Iterator[Part]:
    rows: list[dict[str, float]] = []
    for size in _SIZES:
        for seed in range(_SEEDS):
            progress("blending beds", len(rows), len(_SIZES) * _SEEDS)
            beds = random_beds(seed, *size)
            row = {"blocks": len(beds.cells), "periods": beds.periods, "seed": float(seed)}
            for name, method in (
                ("mip", MixedInteger()),
                ("special", BranchAndBound()),
                ("priority", BranchAndBound(priority=suitability(beds))),
            ):
                start = time.process_time()
                plan = method.plan(beds)
                row[f"{name} seconds"] = round(time.process_time() - start, 3)
                row |= {f"{name} objective": plan.objective, f"{name} nodes": plan.nodes}
            rows.append(row)
    yield Part(
        "beds",
        "Blending beds",
        "The thesis's branch and bound took 4.8 s where the MIP took 49 s, on 3 machines, "
        "2 constituents and 23 blocks. Here both solve seeded random beds of that sort. So does "
        "its branch and bound with priority for the blocks that suit the limits, or open such.",
        pd.DataFrame(rows),
        claims,
    )
