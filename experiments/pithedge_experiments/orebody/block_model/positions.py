"""Where each row of a block model is: by its centroid, its cell indices, or its place in order."""

import logging

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.orebody.block_model.lattice import SLACK, turned
from pithedge_experiments.orebody.block_model.stated import Stated
from pithedge_experiments.orebody.limits import by
from pithedge_experiments.orebody.tables import DepositFile

log = logging.getLogger(__name__)

SUB_BLOCKS = ". If they are sub-blocks, each needs its own centroid, and sides dx, dy, dz"


def read_positions(
    file: DepositFile, deposit: DepositConfig, stated: Stated
) -> tuple[np.ndarray, np.ndarray]:
    """The centroids (row, 3), and the rows of the file that have them (repeat, row).

    There is one repeat, unless every centroid comes the same number of times, as in a stack of
    realisations.
    """
    shape = deposit.grid.shape if deposit.grid and deposit.grid.shape else stated.shape
    # A name such as "X in metres" is not recognised, but shows that there are coordinates.
    placed = any(name.casefold().startswith("x ") for name in file.table.columns)
    placed = placed or file.has("x") or file.has("y")
    if placed or (shape is None and not all(map(file.has, "ijk"))):
        remedy = (
            "; with no coordinates, give cell indices i, j, k, or deposit.grid for rows in "
            "GSLIB's order"
        )
        for axis in "xyz":
            file.require(axis, "" if placed else remedy)
        xyz = np.column_stack([file.numbers(axis) for axis in "xyz"])
    elif all(map(file.has, "ijk")):
        cells = [file.table.whole_numbers(file.require(index)) for index in "ijk"]
        xyz = _centroids(np.column_stack(cells), file, deposit, stated)
    else:
        assert shape is not None
        count = np.prod(shape, dtype=float)
        if len(file.table) % count:
            raise InputError(
                f"{file.table.source} has {len(file.table):,} rows, which is not a whole number of "
                f"grids of {by(shape)}; correct deposit.grid.shape, or copy the file again"
            )
        cells = list(np.unravel_index(np.arange(int(count)), [int(n) for n in shape], order="F"))
        layers = np.arange(len(file.table)).reshape(-1, int(count))
        return _centroids(np.column_stack(cells), file, deposit, stated), layers
    layers = _layers(xyz, file)
    return xyz[layers[0]], layers


def read_sides(file: DepositFile, deposit: DepositConfig) -> np.ndarray | None:
    """(row, 3), if the file gives any of them."""
    columns = [file.find(key) for key in ("dx", "dy", "dz")]
    if columns[:2] == [None, None] and (columns[2] or "zinc").casefold() == "zinc":  # the metal
        return None
    sides = np.column_stack(
        [
            file.numbers(key) if file.has(key) else np.full(len(file.table), side)
            for key, side in zip(("dx", "dy", "dz"), deposit.block_size, strict=True)
        ]
    )
    if (rows := np.flatnonzero((sides <= 0).any(axis=1))).size:
        raise file.table.error(rows, f"the block measures {by(sides[rows[0]])}; correct it")
    return sides


def _centroids(
    cells: np.ndarray, file: DepositFile, deposit: DepositConfig, stated: Stated
) -> np.ndarray:
    if stated.size is not None and not np.allclose(stated.size, deposit.block_size, SLACK / 10):
        raise InputError(
            f"{file.table.source} line 2: the blocks are {by(stated.size)}; correct "
            "deposit.block_size"
        )
    corner = deposit.grid.origin if deposit.grid else stated.corner
    if corner is None:
        log.warning(
            f"{file.table.source} has no coordinates, so cell 0, 0, 0 is taken for the lowest and "
            "starts at the origin; deposit.grid.origin moves it"
        )
    bearing = (stated.bearing or 0.0) if deposit.bearing is None else deposit.bearing
    return turned((cells + 0.5) * deposit.block_size, -bearing) + (0 if corner is None else corner)


def _layers(xyz: np.ndarray, file: DepositFile) -> np.ndarray:
    place = pd.DataFrame(xyz).groupby([0, 1, 2], sort=False).ngroup().to_numpy()
    counts = np.bincount(place)
    usual = int(np.bincount(counts).argmax())
    if counts.max() == 1:
        return np.arange(len(xyz))[None]
    if usual == 1:
        again = np.flatnonzero(pd.Series(place).duplicated())
        first = file.table.lines[np.argmax(place == place[again[0]])]
        raise file.table.error(
            again,
            f"the block repeats that of {file.table.row_word} {first}; remove one{SUB_BLOCKS}",
        )
    if (rows := np.flatnonzero(counts[place] != usual)).size:
        raise file.table.error(
            rows,
            f"most blocks are repeated, {usual} times each, but this one comes "
            f"{counts[place[rows[0]]]} times; give each block once, or once for each realisation"
            + SUB_BLOCKS,
        )
    column = file.find("realisation")
    number = file.table.numbers(column) if column else np.arange(len(xyz))
    layers = np.lexsort((number, place)).reshape(-1, usual).T
    if column:
        twice = np.diff(number[layers], axis=0, prepend=np.nan) == 0
        if (rows := layers[twice | (number[layers] != number[layers[:, :1]])]).size:
            raise file.table.error(
                np.sort(rows), f"each block needs one row for each {column}; correct this one"
            )
    return layers
