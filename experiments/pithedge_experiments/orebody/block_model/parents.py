"""Gathering the rows of a block model, which may be sub-blocks, into the blocks that are mined."""

import logging
from dataclasses import dataclass

import numpy as np

from pithedge.errors import InputError
from pithedge.io.table import Table
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.orebody.block_model.lattice import (
    SLACK,
    Lattice,
    best_lattice,
    lattice_at,
    turned,
)
from pithedge_experiments.orebody.block_model.stated import Stated
from pithedge_experiments.orebody.limits import MOST_CELLS, by, require_cells

log = logging.getLogger(__name__)

_COMPARED = 100  # rows that follow each in its parent, in the search for overlaps


@dataclass(frozen=True, eq=False)
class Parents:
    """Blocks run with x fastest, then y, then z upward, along the model's own axes."""

    bearing: float
    xyz: np.ndarray  # (row, 3) in the user's coordinates
    parent: np.ndarray  # (row,)
    cells: np.ndarray  # (parent, 3) from the lowest
    centroids: np.ndarray  # (parent, 3) in the user's coordinates


def find_parents(
    table: Table, xyz: np.ndarray, sides: np.ndarray | None, deposit: DepositConfig, stated: Stated
) -> Parents:
    """Without `sides`, each row is a whole block."""
    size = np.array(deposit.block_size)
    boxes = np.broadcast_to(size, xyz.shape) if sides is None else sides
    # No turn makes the box around a model a thousand times smaller.
    _require_extent(table, xyz, xyz, size, MOST_CELLS * 1000)
    if (rows := np.flatnonzero((boxes > size * (1 + SLACK)).any(axis=1))).size:
        _require_extent(table, xyz, xyz, size)
        raise table.error(
            rows,
            f"the block measures {by(boxes[rows[0]])}, which is more than {by(size)}; set "
            "deposit.block_size to that of the parent blocks",
        )
    lattice = _lattice(table, _in_world(table, xyz, boxes, size, stated), boxes, deposit, stated)
    _require_extent(table, xyz, lattice.positions * size, size)
    _require_on_grid(table, lattice, xyz, sides is not None, deposit)
    cells = np.floor(lattice.positions).astype(np.int64)
    low, shape = cells.min(axis=0), tuple(np.ptp(cells, axis=0) + 1)
    numbers = np.ravel_multi_index(tuple((cells - low).T), shape, order="F")
    _, first, parent = np.unique(numbers, return_index=True, return_inverse=True)
    _require_apart(table, lattice, parent)
    if sides is None:
        _require_adjoining(table, cells[first] - low, size)
    whole = np.isclose(boxes[first], size, rtol=1e-4).all(axis=1)
    centroids = np.where(whole[:, None], lattice.xyz[first], lattice.centres(cells[first]))
    return Parents(lattice.bearing, lattice.xyz, parent, cells[first] - low, centroids)


def _in_world(
    table: Table, xyz: np.ndarray, sides: np.ndarray, size: np.ndarray, stated: Stated
) -> np.ndarray:
    """Datamine gives a rotated model's centroids along its own axes, unless they were converted."""
    if stated.local_corner is None or stated.corner is None or not stated.bearing:
        return xyz
    local = Lattice(stated.local_corner, 0.0, size, xyz, sides)
    world = Lattice(stated.corner, stated.bearing, size, xyz, sides)
    if world.astray.sum() < local.astray.sum():
        return xyz
    log.info(f"{table.source}: the centroids were put into world coordinates, about X0, Y0, Z0")
    return (stated.corner + turned(xyz - stated.local_corner, -stated.bearing)).round(6)


def _lattice(
    table: Table, xyz: np.ndarray, sides: np.ndarray, deposit: DepositConfig, stated: Stated
) -> Lattice:
    size = np.array(deposit.block_size)
    corner = np.array(deposit.grid.origin) if deposit.grid else stated.corner
    if deposit.bearing is None:
        lattice = best_lattice(xyz, sides, size, stated.bearing, corner)
    else:
        lattice = lattice_at(xyz, sides, size, deposit.bearing, corner)
    if deposit.grid:
        lattice = Lattice(np.array(deposit.grid.origin), lattice.bearing, size, xyz, sides)
    if lattice.bearing and not lattice.astray.any():
        log.info(
            f"{table.source}: the model is rotated, with its y axis at a bearing of "
            f"{lattice.bearing:g}°; it is scheduled along its own axes"
        )
    if lattice.guessed and not lattice.astray.any():
        log.warning(
            f"{table.source}: the rows do not show where blocks of {by(size)} begin along "
            f"{' and '.join(lattice.guessed)}, so the lowest place that cuts none was taken; "
            "deposit.grid.origin settles it"
        )
    return lattice


def _require_extent(
    table: Table, xyz: np.ndarray, along: np.ndarray, size: np.ndarray, above: float = MOST_CELLS
) -> None:
    extent = np.ptp(along, axis=0) + size
    if np.log(extent).sum() - np.log(size).sum() > np.log(above):
        ends = "; ".join(
            f"{axis} from "
            + " to ".join(
                f"{values[row]:.12g} ({table.row_word} {table.lines[row]})"
                for row in (values.argmin(), values.argmax())
            )
            for axis, values in zip("xyz", xyz.T, strict=True)
        )
        remedy = f"check deposit.block_size, and the centroids in {table.source}: {ends}"
        require_cells(extent, size.tolist(), MOST_CELLS, remedy)


def _require_on_grid(
    table: Table, lattice: Lattice, xyz: np.ndarray, sized: bool, deposit: DepositConfig
) -> None:
    if (rows := np.flatnonzero(lattice.astray)).size:
        remedy = "correct it, or deposit.block_size"
        if len(rows) > len(xyz) / 20:
            keys = ["block_size", *["grid.origin"] * bool(deposit.grid), "bearing"]
            remedy = (
                f"check deposit.{' and deposit.'.join(keys)}. A tilted model must be regularised"
            )
            if not sized:
                remedy += ", and sub-blocks need their sizes, in deposit.columns.dx, dy and dz"
        centroid = ", ".join(f"{value:.12g}" for value in xyz[rows[0]])
        raise table.error(
            rows, f"the centroid {centroid} is off the grid of {by(lattice.size)} blocks; {remedy}"
        )
    if deposit.grid and deposit.grid.shape:
        outside = (lattice.positions < 0) | (lattice.positions > deposit.grid.shape)
        if (rows := np.flatnonzero(outside.any(axis=1))).size:
            raise table.error(rows, "the block is outside deposit.grid; correct one or the other")


def _require_apart(table: Table, lattice: Lattice, parent: np.ndarray) -> None:
    """Rows are compared in pairs only where they do not fill their parent exactly."""
    half = lattice.sides / lattice.size / 2
    filled = np.bincount(parent, 8 * half.prod(axis=1))
    rows = np.flatnonzero(((abs(filled - 1) > 1e-6) & (np.bincount(parent) > 1))[parent])
    rows = rows[np.lexsort((lattice.positions[rows, 2], parent[rows]))]
    clashes, at = [np.empty((2, 0), int)], np.arange(len(rows))
    for apart in range(1, _COMPARED):
        at = at[at + apart < len(rows)]
        at = at[parent[rows[at]] == parent[rows[at + apart]]]
        a, b = rows[at], rows[at + apart]
        shared = half[a] + half[b] - abs(lattice.positions[a] - lattice.positions[b])
        overlap = (shared > np.clip(0.4 * np.minimum(half[a], half[b]), 0, SLACK * 2)).all(axis=1)
        # Slivers are left out, since rounding may move them by more than their thickness.
        overlap &= (np.minimum(half[a], half[b]) > SLACK / 10).all(axis=1)
        clashes.append(np.sort([a[overlap], b[overlap]], axis=0))
    earlier, later = np.hstack(clashes)
    if later.size:
        line = table.lines[earlier[later.argmin()]]
        raise table.error(
            np.unique(later), f"the block overlaps that of {table.row_word} {line}; remove one"
        )
    if (rows := np.flatnonzero(filled[parent] > 1.05)).size:
        raise table.error(
            rows, "these sub-blocks overlap, as they overfill their parent; remove some"
        )


def _require_adjoining(table: Table, cells: np.ndarray, size: np.ndarray) -> None:
    for axis, column in zip("xyz", cells.T, strict=True):
        if (step := np.gcd.reduce(column)) > 1:
            doubt = (
                f"{table.source}: along {axis}, centroids are {step} blocks of {by(size)} apart, "
                "with nothing between them"
            )
            if column.max() > step:
                raise InputError(f"{doubt}; correct deposit.block_size")
            log.warning(f"{doubt}; check deposit.block_size")
