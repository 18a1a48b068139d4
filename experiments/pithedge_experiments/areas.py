"""Which blocks lie in the areas that a config names, and how much of each is gone."""

import logging
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import QhullError

from pithedge import Blocks, InputError
from pithedge.io.shapes.reader import read_shape
from pithedge.io.table import Table, read_table
from pithedge_experiments.config.rules import AreaConfig
from pithedge_experiments.orebody.solids import inside_solid, misplaced
from pithedge_experiments.schedule_file import BlockRows
from pithedge_geostat.columns import USUAL_NAMES

log = logging.getLogger(__name__)

_NO = ("", "0", "nan", "false", "f", "no", "n")
_WHOLE = 1e-6  # a share within this of 1 is all of the block


def blocks_in(
    areas: Sequence[AreaConfig], key: str, blocks: Blocks, orebody: xr.Dataset
) -> np.ndarray:
    """(block,) a mask of those in any of the areas. `key` names them in messages."""
    inside = _shares_in(areas, key, blocks, orebody, _listed) > 0
    log.info(f"{key} holds {inside.sum():,} blocks and {blocks.tonnes[inside].sum():,.0f} tonnes")
    return inside


def shares_gone(
    areas: Sequence[AreaConfig], key: str, blocks: Blocks, orebody: xr.Dataset
) -> np.ndarray:
    """(block,) the share of each that is in the areas: the largest, where they overlap."""
    gone = _shares_in(areas, key, blocks, orebody, mined_shares)
    partly = ((gone > 0) & (gone < 1)).sum()
    log.info(
        f"{key} holds {(gone > 0).sum():,} blocks and {blocks.tonnes @ gone:,.0f} tonnes"
        + f"; of {partly:,} of them only a share is gone" * bool(partly)
    )
    return gone


def mined_shares(table: Table, blocks: Blocks) -> np.ndarray:
    """(block,) what a table says is gone: its `share`, a build's digs, or else whole blocks."""
    ids, mined = BlockRows.of(table).ids(blocks), np.zeros(len(blocks))
    if column := table.find("share"):
        shares = table.numbers(column)
    elif all(table.find(name) for name in ("excavator", "destination", "tonnes")):
        shares = table.numbers(table.require("tonnes")) / blocks.tonnes[ids]
        log.warning(
            f"{table.source} has only what one study dug; its mined.csv also has what went before"
        )
    else:
        return _listed(table, blocks)
    np.add.at(mined, ids, shares)
    for row in np.flatnonzero((shares < 0) | (mined[ids] > 1 + _WHOLE))[-1:]:
        raise InputError(
            f"{table.place(row)}: a block's shares must sum to from 0 to 1; correct them"
        )
    return np.where(mined > 1 - _WHOLE, 1.0, mined)


def _listed(table: Table, blocks: Blocks) -> np.ndarray:
    return np.isin(np.arange(len(blocks)), BlockRows.of(table).ids(blocks)).astype(float)


def _shares_in(
    areas: Sequence[AreaConfig],
    key: str,
    blocks: Blocks,
    orebody: xr.Dataset,
    read: Callable[[Table, Blocks], np.ndarray],
) -> np.ndarray:
    """`read` gives the share of each block that an area's table of blocks holds."""
    inside = np.zeros(len(blocks))
    for number, area in enumerate(areas, start=1):
        own = read(read_table(area.blocks), blocks) if area.blocks else np.ones(len(blocks))
        for condition in _conditions(area, blocks, orebody):
            own *= condition
        if not own.any():
            low, high = blocks.centroids.min(axis=0), blocks.centroids.max(axis=0)
            raise InputError(
                f"area {number} of {key} holds no block; correct or remove it. "
                f"The centroids run from {low.tolist()} to {high.tolist()}"
            )
        inside = np.maximum(inside, own)
    return inside


def _conditions(area: AreaConfig, blocks: Blocks, orebody: xr.Dataset) -> Iterator[np.ndarray]:
    centroids = blocks.centroids
    for along, ends in zip(centroids.T, (area.x, area.y, area.z), strict=True):
        if ends:
            yield (along >= ends[0]) & (along <= ends[1])
    if area.polygon:
        yield _within(np.array(area.polygon), centroids)
    if area.outline:
        yield np.logical_xor.reduce([_within(ring, centroids) for ring in _rings(area)])
    if area.above:
        yield over_surface(area.above, area.layer, centroids)
    if area.solid:
        yield inside_solid(area.solid, area.layer, centroids, "blocks")
    if area.column:
        if area.column not in orebody:
            raise InputError(f"the blocks have no column {area.column}; add it to deposit.keep")
        cells = _as_words(orebody[area.column].to_numpy())
        yield (
            ~np.isin(cells, _NO) if area.values is None else np.isin(cells, _as_words(area.values))
        )


def _as_words(cells: Sequence | np.ndarray) -> np.ndarray:
    """So that `Oxide` is `oxide`, and `3.0` is `3`."""
    words = pd.Series(np.asarray(cells).astype(str)).str.strip().str.casefold()
    return words.str.replace(r"\.0+$", "", regex=True).to_numpy(str)


def _points(file: Path, axes: str) -> np.ndarray:
    table = read_table(file, needs=[USUAL_NAMES[axis] for axis in axes])
    if len(table) < 3:
        raise InputError(f"{table.source} has {len(table)} points; give 3 or more")
    return np.column_stack([table.numbers(table.require(*USUAL_NAMES[axis])) for axis in axes])


def _within(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A point is inside if a ray from it along x crosses the outline an odd number of times."""
    x, y, inside = points[:, 0], points[:, 1], np.zeros(len(points), dtype=bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside


def _rings(area: AreaConfig) -> list[np.ndarray]:
    """Each (corner, 2). One within another is a hole in it."""
    assert area.outline
    if (shape := read_shape(area.outline, area.layer)) is None:
        return [_points(area.outline, "xy")]
    rings = [line[:, :2] for line in shape.lines if len(line) > 1]
    if not rings or any(len(ring) < 4 or np.abs(ring[0] - ring[-1]).max() > 0.01 for ring in rings):
        raise InputError(
            f"{shape.source} is no outline, since it has an open line or none; close its lines, or "
            f"name the right layer of {', '.join(shape.parts)}"
        )
    return rings


def over_surface(file: Path, layer: str | None, centroids: np.ndarray) -> np.ndarray:
    """(block,) whether each is above it, within its edge; or in it, if it is a closed solid."""
    shape = read_shape(file, layer)
    if shape and shape.is_solid:
        return inside_solid(file, layer, centroids, "blocks")
    source, points = (shape.source, shape.points(0)) if shape else (file.name, _points(file, "xyz"))
    if shape and len(shape.triangles):
        height = shape.heights(centroids)
    else:
        middle = points[:, :2].mean(axis=0)
        try:
            surface = LinearNDInterpolator(points[:, :2] - middle, points[:, 2], np.inf)
        except QhullError:
            raise InputError(f"the points of {source} lie on one line; give a surface") from None
        height = surface(centroids[:, :2] - middle)
    over, step = centroids[:, 2] > height, np.ptp(centroids[:, 2]) + 1
    if shape and (not over.any() or height.min() < centroids[:, 2].min() - step):
        fault = "has none of the blocks over it" if not over.any() else "lies far below the blocks"
        raise misplaced(source, points, centroids, fault)
    return over
