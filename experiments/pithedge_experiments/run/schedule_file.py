"""schedule.csv, written and read."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pithedge import Blocks, Mine, Schedule, check
from pithedge.errors import CheckError, InputError
from pithedge.io.table import Table, read_table


def schedule_table(schedule: Schedule, mine: Mine, shares: np.ndarray) -> pd.DataFrame:
    """A row for each mined block. `shares` is (block, destination)."""
    mined = schedule.mined
    return pd.DataFrame(
        {
            "block": mined,
            **dict(zip("xyz", mine.blocks.centroids[mined].T, strict=True)),
            "period": schedule.period[mined],
            **dict(zip(mine.destination_names, shares[mined].T, strict=True)),
        }
    )


@dataclass(frozen=True, eq=False)
class BlockRows:
    """The rows of a table that names blocks by id, by centroid, or both."""

    table: Table
    block: np.ndarray | None  # (row,)
    centroids: np.ndarray | None  # (row, 3)

    @classmethod
    def of(cls, table: Table) -> "BlockRows":
        if all(table.find(axis) for axis in "xyz"):
            centroids = np.column_stack([table.numbers(table.require(axis)) for axis in "xyz"])
            ids = table.find("block")
        else:
            centroids = None
            ids = table.require("block", remedy="give each block's id, or its x, y and z")
        return cls(table, table.whole_numbers(ids) if ids else None, centroids)

    def ids(self, blocks: Blocks) -> np.ndarray:
        if self.centroids is None:
            assert self.block is not None
            for row in np.flatnonzero((self.block < 0) | (self.block >= len(blocks)))[:1]:
                raise InputError(
                    f"{self.table.place(row)}: block {self.block[row]} is not in the model, "
                    f"whose ids run from 0 to {len(blocks) - 1}"
                )
            return self.block
        tree = KDTree(blocks.centroids / blocks.size)
        distance, nearest = tree.query(self.centroids / blocks.size, p=np.inf)
        for row in np.flatnonzero(distance > 0.1)[:1]:
            raise InputError(
                f"{self.table.place(row)}: no block is centred at {self.centroids[row].tolist()}; "
                "use the centroids of the block model"
            )
        for row in np.flatnonzero(nearest != (nearest if self.block is None else self.block))[:1]:
            raise InputError(
                f"{self.table.place(row)}: the block at these coordinates is block {nearest[row]} "
                "of the model; correct the id, or remove the block column to go by coordinates"
            )
        return nearest


@dataclass(frozen=True, eq=False)
class GivenSchedule:
    """Someone's schedule, as it was read."""

    rows: BlockRows
    period: np.ndarray  # (row,)

    def checked(self, mine: Mine) -> Schedule:
        """The schedule on this mine's blocks. One that fails the check is bad input."""
        try:
            schedule = Schedule.from_rows(self.rows.ids(mine.blocks), self.period, len(mine.blocks))
            check(schedule, mine)
        except CheckError as error:
            raise InputError(f"{self.rows.table.path}: {error}") from None
        return schedule


def read_schedule(path: Path) -> GivenSchedule:
    """Read the rows now, so that a bad file is refused before the blocks are built."""
    table = read_table(path)
    period = table.whole_numbers(table.require("period"))
    for row in np.flatnonzero(period < 1)[:1]:
        raise InputError(
            f"{table.place(row)}: period {period[row]}; periods count from 1, "
            "and a block that is not mined has no row"
        )
    return GivenSchedule(BlockRows.of(table), period)
