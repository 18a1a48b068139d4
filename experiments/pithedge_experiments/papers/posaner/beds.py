"""The special branch and bound against the MIP (§2.3.4). The thesis's own problem is not given."""

import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pithedge.operations.beds import Beds, BranchAndBound, Constituent, Face, MixedInteger
from pithedge_experiments.papers.claims import Claim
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


def parts(progress: Progress) -> Iterator[Part]:
    rows: list[dict[str, float]] = []
    for size in _SIZES:
        for seed in range(_SEEDS):
            progress("blending beds", len(rows), len(_SIZES) * _SEEDS)
            beds = random_beds(seed, *size)
            row = {"blocks": len(beds.cells), "periods": beds.periods, "seed": float(seed)}
            for name, method in (("mip", MixedInteger()), ("special", BranchAndBound())):
                start = time.process_time()
                plan = method.plan(beds)
                row[f"{name} seconds"] = round(time.process_time() - start, 2)
                row |= {f"{name} objective": plan.objective, f"{name} nodes": plan.nodes}
            rows.append(row)
    table = pd.DataFrame(rows)
    agreed = np.isclose(table["mip objective"], table["special objective"], atol=1e-5)
    claims = [Claim("§2.3: beds on which the two methods agree (%)", 100, 100 * agreed.mean())]
    for (blocks, periods), sums in (
        table.groupby(["blocks", "periods"], sort=False).sum().iterrows()
    ):
        claims.append(
            Claim(
                f"§2.3.4: MIP's time ÷ special method's, {blocks:.0f} blocks × {periods:.0f}",
                None if claims[1:] else 49 / 4.8,
                sums["mip seconds"] / sums["special seconds"],
                comparable=False,
                note="" if claims[1:] else "Random beds and HiGHS, against 23 blocks and APEX-II.",
            )
        )
    yield Part(
        "beds",
        "Blending beds",
        "The thesis's branch and bound took 4.8 s where the MIP took 49 s, on 3 machines, "
        "2 constituents and 23 blocks. Here both solve seeded random beds of that sort.",
        table,
        claims,
    )
