"""schedule.csv, written and read."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pithedge import Blocks, Mine, Schedule, check
from pithedge.errors import CheckError, InputError
from pithedge.io.table import Table, read_table
from pithedge.mine.terms import InPhases
from pithedge.rules.collected import terms_of
from pithedge_experiments.orebody.block_model.lattice import turned
from pithedge_geostat.columns import USUAL_NAMES

log = logging.getLogger(__name__)

_PERIOD = ("period", "mining_period", "mine_period", "year")
_BLOCK = ("block", "block_id")


def schedule_table(schedule: Schedule, mine: Mine, shares: np.ndarray) -> pd.DataFrame:
    """A row for each mined block. `shares` is (block, destination)."""
    mined = schedule.mined
    return pd.DataFrame(
        {
            "block": mined,
            **dict(zip("xyz", mine.blocks.centroids[mined].T, strict=True)),
            "period": schedule.period[mined],
            **({} if schedule.phase is None else {"phase": schedule.phase[mined]}),
            **dict(zip(mine.destination_names, shares[mined].T, strict=True)),
        }
    )


def phases_table(phase: np.ndarray, order: np.ndarray, blocks: Blocks) -> pd.DataFrame:
    """A row for each block of each phase, mined or not, in their order."""
    table = pd.DataFrame(blocks.centroids, columns=[*"xyz"]).assign(phase=phase, order=order)
    return table[phase > 0].sort_values(["phase", "order"]).reset_index(names="block")


@dataclass(frozen=True, eq=False)
class BlockRows:
    """The rows of a table that names blocks by id, by centroid, or both."""

    table: Table
    block: np.ndarray | None  # (row,)
    centroids: np.ndarray | None  # (row, 3)

    @classmethod
    def of(cls, table: Table) -> "BlockRows":
        centroids, ids = _centroids(table), table.find(*_BLOCK)
        if centroids is None:
            ids = table.require(*_BLOCK, remedy="give each block's id, or its x, y and z")
        return cls(table, table.whole_numbers(ids) if ids else None, centroids)

    def ids(self, blocks: Blocks) -> np.ndarray:
        """(row,) the block of each."""
        table = self.table
        if self.centroids is None:
            assert self.block is not None
            if (rows := np.flatnonzero((self.block < 0) | (self.block >= len(blocks)))).size:
                raise table.error(
                    rows,
                    f"block {self.block[rows[0]]} is not in the model, whose ids run from 0 to "
                    f"{len(blocks) - 1}",
                )
            return self.block
        nearest = _located(self.centroids, table, blocks)
        if (rows := np.flatnonzero(nearest < 0)).size:
            raise table.error(
                rows,
                f"no block is centred at {self.centroids[rows[0]].tolist()}; use the centroids of "
                "the block model",
            )
        if self.block is not None and (rows := np.flatnonzero(nearest != self.block)).size:
            raise table.error(
                rows,
                f"the block at these coordinates is block {nearest[rows[0]]} of the model; correct "
                "the id, or remove the block column to go by coordinates",
            )
        return nearest


@dataclass(frozen=True, eq=False)
class GivenSchedule:
    """Someone's schedule: a list of the mined blocks, or a whole block model with periods."""

    rows: BlockRows  # those that are mined
    period: np.ndarray  # (row,)
    unmined: Table  # the other rows

    def checked(self, mine: Mine) -> Schedule:
        """The schedule on this mine's blocks. One that fails the check is bad input."""
        block, period = self.rows.ids(mine.blocks), self.period
        if len(period) + len(self.unmined) >= len(mine.blocks):
            block, period = np.unique([block, period], axis=1)  # sub-blocks repeat their block
            self._tell_unmined(mine.blocks, block)
        elif len(self.unmined):
            # In a list of mined blocks, 0 more likely shows that the periods count from 0.
            raise _no_period(self.unmined)
        try:
            schedule = self._phased(Schedule.from_rows(block, period, len(mine.blocks)), mine)
            check(schedule, mine)
        except CheckError as error:
            raise InputError(f"{self.rows.table.path}: {error}") from None
        return schedule

    def _phased(self, schedule: Schedule, mine: Mine) -> Schedule:
        """With the mine's own phases, or those of the phases.csv beside it, or of its column."""
        table, terms = self.rows.table, terms_of(mine).of(InPhases)
        if not terms or terms[0].given is not None:
            return replace(schedule, phase=terms[0].given if terms else None)
        if not table.find("phase"):
            log.warning(f"{table.source} has no column phase, so mine.phases was not checked")
            return schedule

        def by_block(rows: BlockRows, column: str) -> np.ndarray:
            values = np.zeros(len(mine.blocks), dtype=np.int64)
            values[rows.ids(mine.blocks)] = rows.table.whole_numbers(rows.table.require(column))
            return values

        phase = by_block(self.rows, "phase")
        if (beside := table.path.with_name("phases.csv")).is_file():
            rows = BlockRows.of(read_table(beside))
            if np.array_equal((whole := by_block(rows, "phase"))[phase > 0], phase[phase > 0]):
                return replace(schedule, phase=whole, order=by_block(rows, "order"))
        log.warning(f"{table.source} has no phases.csv beside it, so their shape was not checked")
        return replace(schedule, phase=phase)

    def _tell_unmined(self, blocks: Blocks, mined: np.ndarray) -> None:
        table = self.unmined
        if len(table):
            log.info(f"{table.source}: {len(table):,} rows have no period from 1, so are not mined")
        if self.rows.block is not None or (centroids := _centroids(table)) is None:
            return
        if (rows := np.flatnonzero(np.isin(_located(centroids, table, blocks), mined))).size:
            what = "the rest of this row's block is mined, so it is too, unless it is air"
            log.warning(str(table.error(rows, what)))


def read_schedule(path: Path) -> GivenSchedule:
    """Read the rows now, so that a bad file is refused before the blocks are built."""
    table = read_table(path, role="schedule", needs=[_PERIOD, (*_BLOCK, *USUAL_NAMES["x"])])
    column = table.require(*_PERIOD)
    period = table.numbers(column, optional=True)
    mined, unmined = table.take(np.flatnonzero(period > 0)), np.flatnonzero(~(period > 0))
    if len(np.unique(period[unmined])) > 1:
        raise _no_period(table.take(unmined[np.argsort(period[unmined] != 0, kind="stable")]))
    return GivenSchedule(BlockRows.of(mined), mined.whole_numbers(column), table.take(unmined))


def _no_period(rows: Table) -> InputError:
    period = rows.text(rows.require(*_PERIOD))[0] or "is missing"
    return rows.error(
        np.arange(len(rows)),
        f"period {period}; periods count from 1. List only the mined blocks, or list every block "
        "and give 0 to each that is not mined",
    )


def _centroids(table: Table) -> np.ndarray | None:
    axes = [column for axis in "xyz" if (column := table.find(*USUAL_NAMES[axis]))]
    return np.column_stack([table.numbers(column) for column in axes]) if len(axes) == 3 else None


def _located(centroids: np.ndarray, table: Table, blocks: Blocks) -> np.ndarray:
    """(row,) the block at each, or -1. A row that has sides may be anywhere in its block."""
    known, given = (
        turned(xyz - blocks.centroids[0], blocks.bearing) / blocks.size
        for xyz in (blocks.centroids, centroids)
    )
    distance, nearest = KDTree(known).query(given, p=np.inf)
    sized = any(table.find(*USUAL_NAMES[side]) for side in ("dx", "dy", "dz"))
    return np.where(distance < (0.4999 if sized else 0.1), nearest, -1)
