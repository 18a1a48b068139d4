"""A block model that is taken for the truth, and known to the study only through holes in it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from pithedge.errors import InputError
from pithedge_experiments.config.deposit import DepositConfig, DrilledConfig
from pithedge_experiments.orebody.block_model.file import BlockFile
from pithedge_geostat import Drillholes, Grid

_LEAST_HOLES = 4


def read_truth(config: DrilledConfig, deposit: DepositConfig) -> tuple[Grid, xr.Dataset]:
    """The blocks of rock, and their `tonnes` and grades in the grid's order."""
    model, size = BlockFile(config.blocks, deposit), np.array(deposit.block_size)
    if model.stacked:
        raise model.repeated()
    if model.bearing:
        raise InputError(
            f"{config.blocks.name} is rotated, and only a model along x and y can be drilled; give "
            "its cell indices i, j, k in place of centroids"
        )
    cells = model.cells - model.cells.min(axis=0)
    shape = (cells.max(axis=0) + 1).tolist()
    box = Grid((model.centroids.min(axis=0) - size / 2).tolist(), deposit.block_size, shape)
    grades = {name: model.mean(values) for name, values in model.file.grades().items()}
    truth = xr.Dataset({k: ("block", v) for k, v in {"tonnes": model.tonnes, **grades}.items()})
    return replace(box, kept=np.ravel_multi_index(tuple(cells.T), shape, order="F")), truth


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
    collar = core[["hole", "x", "y"]].assign(z=top + size[2] / 2, dip=90.0).drop_duplicates("hole")
    return Drillholes(collar, None, assay[["hole", "from", "to", *grades]])
