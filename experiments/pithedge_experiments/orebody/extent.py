"""How far the default grid extends, and which of its blocks the samples speak for."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from pithedge.errors import InputError
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_geostat import Grid
from pithedge_geostat.domains.drill_pattern import DrillPattern
from pithedge_geostat.domains.ground import elevation
from pithedge_geostat.grid import Targets
from pithedge_geostat.samples import coordinates, mean_of, weights

log = logging.getLogger(__name__)

_WALL = 40.0  # degrees. The orebody serves any mine, and few overall slopes are flatter
_STRAY_METAL = 0.01  # on each side, so that one deep intercept does not set the size of the model
_WIDEST_MARGIN = 2.0  # widths of the drilling. Walls beyond that would strip over ten to one


def margins(
    samples: pd.DataFrame,
    pattern: DrillPattern,
    box: Grid,
    deposit: DepositConfig,
    geostat: GeostatConfig,
) -> np.ndarray:
    """(2, 2) the blocks to add to the box: before and after it, along x and y."""
    size = np.array(box.block_size[:2])
    if deposit.margin is not None:
        return np.tile(np.ceil(deposit.margin / size - 1e-6), (2, 1))
    given = deposit.grid or deposit.synthetic or deposit.drilled
    if given or box.shape[2] == 1 or geostat.model == "stationary":
        return np.zeros((2, 2))
    xyz, low = coordinates(samples), np.array(box.origin[:2])
    width = size * box.shape[:2]
    reach = pattern.reach
    if geostat.max_distance:
        reach = np.full(len(xyz), min(geostat.max_distance, pattern.overall_spacing))
    top = box.origin[2] + box.shape[2] * box.block_size[2]
    crest = reach + (top - xyz[:, 2]) / np.tan(np.radians(_WALL))
    inside = np.stack([xyz[:, :2] - low, low + width - xyz[:, :2]])  # (side, sample, axis)
    room = np.zeros((2, 2))
    for grade in deposit.grades:
        rich = weights(samples) * (samples[grade] - mean_of(samples, grade)).clip(0).fillna(0)
        walls = np.quantile(
            crest[:, None] - inside,
            1 - _STRAY_METAL,
            axis=1,
            weights=rich.to_numpy(),
            method="inverted_cdf",
        )
        room = np.maximum(room, walls)
    return np.ceil(room.clip(max=_WIDEST_MARGIN * width.max()) / size - 1e-6).clip(0)


def widened(box: Grid, blocks: np.ndarray, surface: pd.DataFrame | None) -> Grid:
    """With those `margins`, and up to the `surface` over them."""
    origin = np.array(box.origin) - [*blocks[0], 0] * np.array(box.block_size)
    shape = np.add(box.shape, [*blocks.sum(axis=0).astype(int), 0])
    if surface is not None and len(surface) and box.shape[2] > 1:
        plan = Grid(origin.tolist(), box.block_size, (*shape[:2], 1))
        height = elevation(surface, plan.centroids[:, :2]).max() - origin[2]
        shape[2] = max(shape[2], round(height / box.block_size[2]))
    return replace(box, origin=tuple(origin.tolist()), shape=tuple(shape.tolist()))


def truth_on(grid: Grid, truth: xr.Dataset, box: Grid) -> xr.Dataset:
    """The truth of the box's blocks, on the grid's. There is no grade outside the box."""
    block = box.locate(grid.centroids)
    return truth.isel(block=block).where(xr.DataArray(block >= 0, dims="block"), 0)


def far_blocks(
    samples: pd.DataFrame,
    pattern: DrillPattern,
    grid: Grid,
    margin: np.ndarray,
    deposit: DepositConfig,
    geostat: GeostatConfig,
) -> np.ndarray:
    """(block,) a mask, like `margin`. A synthetic deposit ends at its box, so its margin is far."""
    asked = ~margin if deposit.synthetic else np.ones(len(grid), dtype=bool)
    points, far = Targets(grid, samples).centres[asked], ~asked
    least = float(np.linalg.norm(grid.block_size)) / 2  # a block that holds a sample is never far
    reach = geostat.max_distance
    if reach is None and geostat.model == "stationary":
        reach = max(pattern.overall_spacing, least)
    if reach is None:
        far[asked] = (pattern.distance(points) > least) & ~pattern.informs(points)
        low, high = (f"{r:,.0f}" for r in np.quantile(pattern.reach.clip(least), [0.05, 0.95]))
        distance = low if low == high else f"{low} to {high}"
        source, how = ", by the local drilling", " and not between holes"
    else:
        far[asked] = pattern.distance(points) > reach
        distance, source, how = f"{reach:,.4g}" if reach < 1e4 else f"{reach:,.0f}", "", ""
    distance += f" {deposit.length_unit}"
    if far.all():
        spans = ", ".join(f"{a} {samples[a].min():,.0f} to {samples[a].max():,.0f}" for a in "xyz")
        raise InputError(
            f"no block is within {distance} of a sample. The samples span {spans}; check "
            "deposit.grid, whose origin is its lowest corner, and geostat.max_distance"
        )
    fate = "count as barren" if geostat.far_ground == "barren" else "are flagged"
    log.info(
        f"max_distance is {distance}{source}: {far[asked].sum():,} of {asked.sum():,} blocks are "
        f"farther from any sample{how}, and {fate}"
    )
    return far
