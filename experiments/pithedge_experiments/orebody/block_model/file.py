"""A block model's file: its rows weighed, and merged into whole blocks."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge.io.values import significant
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.orebody.block_model.parents import find_parents
from pithedge_experiments.orebody.block_model.positions import read_positions, read_sides
from pithedge_experiments.orebody.block_model.stated import stated_grid
from pithedge_experiments.orebody.tables import METRES, DepositFile, quietly, read_topography
from pithedge_geostat.ground import elevation

log = logging.getLogger(__name__)

_DIGITS = 12  # kept of a sum or product, so that the same rock gives the same numbers however cut
_DENSEST = 25  # t/m³


class BlockFile:
    """A row is one of the file's, or of its first realisation if they are stacked.

    A block is a parent that holds rock. Rows that are air belong to none.
    """

    def __init__(self, path: Path, deposit: DepositConfig) -> None:
        self.whole = DepositFile(path, deposit, "blocks", ["x", "y", "z"])
        self.whole.require_named()
        stated = stated_grid(self.whole.table)
        xyz, self.layers = read_positions(self.whole, deposit, stated)  # (repeat, row) of `whole`
        self.file = self.whole.take(self.layers[0]) if self.stacked else self.whole
        self._deposit, table = deposit, self.file.table
        sides = read_sides(self.file, deposit)
        parents = find_parents(table, xyz, sides, deposit, stated)
        weight = self._weigh(sides, parents.cells[parents.parent], parents.xyz)
        self._rows = np.flatnonzero(weight > 0)
        if not self._rows.size:
            raise InputError(f"{table.source} has no rock: each block weighs nothing or is air")
        if air := len(table) - len(self._rows):
            log.info(f"{table.source}: {air:,} rows are air, and were left out")
        solid, self._block = np.unique(parents.parent[self._rows], return_inverse=True)
        self._weight = weight[self._rows]
        self._share = self._weight / np.bincount(self._block, self._weight)[self._block]
        self.bearing, self.xyz = parents.bearing, parents.xyz
        self.in_world = self.file.has("x") and parents.xyz is xyz  # whether the file holds `xyz`
        self.cells, self.centroids = parents.cells[solid], parents.centroids[solid]
        self.tonnes = self._tidy(np.bincount(self._block, self._weight))
        if len(solid) < len(self._rows):
            log.info(
                f"{table.source}: {len(self._rows):,} blocks and sub-blocks were merged into "
                f"{len(solid):,} blocks, with the same tonnes and metal"
            )

    @property
    def stacked(self) -> bool:
        return len(self.layers) > 1

    def repeated(self, remedy: str = "") -> InputError:
        """The error for a stack that cannot be one of realisations."""
        table = self.whole.table
        return table.error(
            np.sort(self.layers[1:], axis=None),
            f"the block repeats that of {table.row_word} "
            f"{table.lines[self.layers[0, self.layers[1:].min(axis=0).argmin()]]}, and every block "
            f"comes {len(self.layers)} times; remove the repeats{remedy}",
        )

    def block_of_rows(self) -> np.ndarray:
        """(row,) or -1 for air."""
        block = np.full(len(self.file.table), -1)
        block[self._rows] = self._block
        return block

    def mean(self, values: np.ndarray) -> np.ndarray:
        """(block,) by mass, of (row,) values in which NaN counts as 0."""
        values = np.nan_to_num(values[self._rows])
        return self._tidy(np.bincount(self._block, self._share * values))

    def heaviest(self, values: np.ndarray) -> np.ndarray:
        """(block,) of the (row,) values in each, the one with the most tonnes."""
        codes, names = pd.factorize(values[self._rows], sort=True, use_na_sentinel=False)
        pairs, pair = np.unique(self._block * len(names) + codes, return_inverse=True)
        pairs = pairs[np.lexsort((-np.bincount(pair, self._weight), pairs // len(names)))]
        return names[pairs[np.diff(pairs // len(names), prepend=-1) > 0] % len(names)]

    def _tidy(self, sums: np.ndarray) -> np.ndarray:
        if len(sums) == len(self._rows):
            return sums
        return np.where(np.bincount(self._block) > 1, significant(sums, _DIGITS), sums)

    def _weigh(self, sides: np.ndarray | None, cells: np.ndarray, xyz: np.ndarray) -> np.ndarray:
        """(row,) from the file's tonnes, else its density, else the deposit's. Air weighs 0."""
        file, deposit, table = self.file, self._deposit, self.file.table
        volume = self._volume(sides) * METRES[deposit.length_unit] ** 3
        tonnes, density = file.amounts("tonnes"), file.amounts("density")
        if (rows := np.flatnonzero(density > _DENSEST)).size:
            raise table.error(rows, f"{file.find('density')} is {density[rows[0]]:g}; use t/m³")
        tonnes = np.where(np.isnan(tonnes), significant(density * volume, _DIGITS), tonnes)
        if (tonnes == 0).any() and (rows := np.flatnonzero((tonnes == 0) & self._graded())).size:
            what = "the block has a grade but no mass, so is air; if 0 is a code, list it in "
            log.warning(str(table.error(rows, what + "deposit.missing")))
        if rock := file.find("rock"):
            tonnes[pd.Series(table.text(rock)).str.casefold().eq("air").to_numpy(bool)] = 0
        if deposit.topography:
            tonnes[xyz[:, 2] > elevation(read_topography(deposit), xyz[:, :2])] = 0
        unknown = np.isnan(tonnes)
        if unknown.any() and isinstance(deposit.density, float):
            if file.find("tonnes") or file.find("density"):
                log.warning(
                    f"{table.source}: {unknown.sum():,} rows have no tonnes or density, and were "
                    "given deposit.density"
                )
            return np.where(unknown, significant(deposit.density * volume, _DIGITS), tonnes)
        if unknown.any():
            self._require_air(tonnes, cells, xyz[:, 2])
        return np.nan_to_num(tonnes)

    def _volume(self, sides: np.ndarray | None) -> np.ndarray:
        table = self.file.table
        box = np.broadcast_to(
            np.prod(self._deposit.block_size if sides is None else sides, axis=-1), len(table)
        )
        if not (column := self.file.find("volume")):
            return box
        volume = self.file.amounts("volume")
        if "volume" not in self._deposit.columns:
            if differ := np.count_nonzero(abs(volume / box - 1) > 0.01):
                log.warning(
                    f"{table.source}: in {differ:,} rows {column} is not that of the block's "
                    "sides, which were used; to use it, name it as deposit.columns.volume"
                )
            return box
        if (rows := np.flatnonzero(~(volume <= box * 1.01))).size:
            raise table.error(
                rows,
                f"{column} is missing or more than the block's {box[rows[0]]:g} "
                f"{self._deposit.length_unit}³; correct it",
            )
        return volume

    def _require_air(self, tonnes: np.ndarray, cells: np.ndarray, z: np.ndarray) -> None:
        """Rows with no mass and no grade are air, if there is no rock above them."""
        table, unknown = self.file.table, np.isnan(tonnes)
        heights = pd.Series(np.where(tonnes > 0, z, -np.inf))
        doubtful = unknown & (z < heights.groupby([cells[:, 0], cells[:, 1]]).transform("max"))
        doubtful = np.asarray(unknown if unknown.all() else doubtful | (unknown & self._graded()))
        if doubtful.any():
            raise table.error(
                np.flatnonzero(doubtful),
                "the block has no tonnes or density; give one of them, or set deposit.density",
            )
        log.warning(
            f"{table.source}: {unknown.sum():,} rows above the rock have no tonnes, density or "
            "grade, and were taken for air; if they are waste, set deposit.density"
        )

    def _graded(self) -> np.ndarray:
        columns = [
            column
            for name in self._deposit.grades
            for column in self.file.realisation_columns(name)[:1] or [self.file.grade_column(name)]
        ]
        with quietly():
            return np.fmax.reduce(self.file.table.grade_columns(columns, percent=True)) > 0
