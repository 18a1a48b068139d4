"""A block model's file: its rows, merged into whole blocks."""

import logging
from collections.abc import Callable, Collection
from pathlib import Path

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge.io.values import significant
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.orebody.block_model.mass import DIGITS, weigh
from pithedge_experiments.orebody.block_model.parents import find_parents
from pithedge_experiments.orebody.block_model.positions import (
    SUB_BLOCKS,
    read_positions,
    read_sides,
)
from pithedge_experiments.orebody.block_model.stated import stated_grid
from pithedge_experiments.orebody.tables import DepositFile

log = logging.getLogger(__name__)


class BlockFile:
    """A row is one of the file's, or of its first realisation if they are stacked.

    A block is a parent that holds rock. Rows that are air belong to none.
    `unwanted` is as for `DepositFile`.
    """

    def __init__(
        self,
        path: Path,
        deposit: DepositConfig,
        unwanted: Callable[[DepositFile], Collection[str]] = lambda file: (),
    ) -> None:
        self.whole = DepositFile(path, deposit, "blocks", ["x", "y", "z"], unwanted)
        self.whole.require_named()
        stated = stated_grid(self.whole.table)
        xyz, self.layers = read_positions(self.whole, deposit, stated)  # (repeat, row) of `whole`
        self.file = self.whole.take(self.layers[0]) if self.stacked else self.whole
        table = self.file.table
        sides = read_sides(self.file, deposit)
        parents = find_parents(table, xyz, sides, deposit, stated)
        weight = weigh(self.file, deposit, sides, parents)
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
            f"comes {len(self.layers)} times; remove the repeats{remedy}{SUB_BLOCKS}",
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
        return np.where(np.bincount(self._block) > 1, significant(sums, DIGITS), sums)
