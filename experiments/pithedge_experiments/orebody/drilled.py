"""A block model that is taken for the truth, and known to the study only through holes in it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from pithedge.errors import InputError
from pithedge.io.table import Table, read_table
from pithedge_experiments.config.deposit import DepositConfig, DrilledConfig
from pithedge_experiments.orebody.headless import read_headless
from pithedge_experiments.orebody.ready import block_tonnes, require_regular
from pithedge_experiments.orebody.tables import DepositFile
from pithedge_geostat import Drillholes, Grid
from pithedge_geostat.columns import USUAL_NAMES

_LEAST_HOLES = 4


def read_truth(config: DrilledConfig, deposit: DepositConfig) -> tuple[Grid, xr.Dataset]:
    """The blocks of rock, and their `tonnes` and grades in the grid's order."""
    path, size = config.blocks, np.array(deposit.block_size)
    table = read_headless(path, config.header) if config.header else read_table(path)
    file = DepositFile(path, deposit, _with_centroids(table, deposit))
    frame = file.frame(["x", "y", "z"])
    require_regular(file, frame, deposit)
    tonnes = block_tonnes(file, deposit)
    rock = np.flatnonzero(tonnes > 0)
    if not rock.size:
        raise InputError(f"{path.name} has no rock: each block weighs nothing")
    xyz = frame.to_numpy()[rock]
    shape = np.rint(np.ptp(xyz, axis=0) / size).astype(int) + 1
    box = Grid((xyz.min(axis=0) - size / 2).tolist(), deposit.block_size, shape.tolist())
    numbers = box.locate(xyz)
    order = rock[np.argsort(numbers)]
    known = {"tonnes": tonnes, **file.grades()}
    truth = xr.Dataset({name: ("block", np.nan_to_num(v[order])) for name, v in known.items()})
    return replace(box, kept=np.sort(numbers)), truth


def drill(grid: Grid, truth: xr.Dataset, grades: list[str], spacing: float) -> Drillholes:
    """Vertical holes down the middle of blocks, on a centred pattern. Each block is one assay."""
    size = np.array(grid.block_size)
    step = np.maximum(np.rint(spacing / size[:2]), 1).astype(int)
    first = (np.array(grid.shape[:2]) - 1) % step // 2
    cut = (grid.cells[:, :2] % step == first).all(axis=1)
    core = pd.DataFrame(grid.centroids[cut], columns=list("xyz"))
    core = core.assign(**{grade: truth[grade].to_numpy()[cut] for grade in grades})
    core["hole"] = (core.groupby(["y", "x"]).ngroup() + 1).map("DH{:04}".format)
    if (count := core["hole"].nunique()) < _LEAST_HOLES:
        raise InputError(
            f"a spacing of {spacing:g} puts {count} of the {_LEAST_HOLES} or more holes that are "
            "needed into the model; lower deposit.drilled.spacing"
        )
    top = core.groupby("hole")["z"].transform("max")
    benches = np.rint((top - core["z"]) / size[2])
    assay = core.assign(**{"from": benches * size[2], "to": (benches + 1) * size[2]})
    collar = core.assign(z=top + size[2] / 2).drop_duplicates("hole")
    return Drillholes(collar[["hole", "x", "y", "z"]], None, assay[["hole", "from", "to", *grades]])


def _with_centroids(table: Table, deposit: DepositConfig) -> Table:
    """Without coordinates, the cell indices i, j and k count blocks from a corner at 0, 0, 0."""
    if "x" in deposit.columns or table.find(*USUAL_NAMES["x"]):
        return table
    remedy = "give centroids x, y, z or cell indices i, j, k"
    cells = [table.whole_numbers(table.require(index, remedy=remedy)) for index in "ijk"]
    centroids = (np.column_stack(cells) + 0.5) * deposit.block_size
    return replace(
        table,
        columns=(*table.columns, *"xyz"),
        cells=np.hstack([table.cells, centroids.astype(table.cells.dtype)]),
    )
