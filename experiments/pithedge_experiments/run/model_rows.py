"""The rows of the user's block model with a plan beside them, as CSV and Parquet.

On several ranks, the one that writes may not hold all the model's realisations. So it reads their
columns a few at a time, sets them aside on disk, and writes the rows in batches.
"""

from collections.abc import Iterator, Mapping
from io import BytesIO
from itertools import chain, count
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, ipc, parquet

from pithedge.io.table import Table
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.orebody.block_model.file import BlockFile
from pithedge_experiments.orebody.tables import DepositFile

BATCH = 2_000_000  # cells
MOST_PASSES = 8  # through the file, each for some of its realisations


def block_file(path: Path, deposit: DepositConfig, whole: bool) -> BlockFile:
    """Unless it is to be `whole`, it has only the first realisation of each grade."""

    def unwanted(file: DepositFile) -> list[str]:
        return [c for name in deposit.grades for c in file.realisation_columns(name)[1:]]

    return BlockFile(path, deposit) if whole else BlockFile(path, deposit, unwanted)


class ModelRows:
    """Columns that are in memory, or set aside for as long as this lasts."""

    def __init__(self, columns: Mapping[str, pa.Array | pa.ChunkedArray], rows: int) -> None:
        self._names, self._held, self._rows = list(columns), dict(columns), rows
        self._aside: list[tuple[list[str], Path]] = []

    @classmethod
    def of(cls, model: BlockFile, passes: int) -> "ModelRows":
        """Centroids are added where the file has none, or has them along a rotated model's axes."""
        table = model.file.table
        loaded = {k: table.typed(k) for k, cells in enumerate(table.data) if cells is not None}
        kept = [k for k, name in enumerate(table.columns) if name or _is_filled(loaded[k])]
        added = {} if model.in_world else dict(zip("xyz", map(pa.array, model.xyz.T), strict=True))
        titles = apart(apart([table.columns[k] or "unnamed" for k in kept], []), list(added))
        names = dict(zip(kept, titles, strict=True))
        rows = cls({names[k]: loaded[k] for k in kept if k in loaded} | added, len(table))
        rows._names = [*titles, *added]
        if rest := [k for k in kept if k not in loaded]:
            rows._set_aside(table, {k: names[k] for k in rest}, min(passes, MOST_PASSES, len(rest)))
        return rows

    def as_csv(self, plan: Mapping[str, pa.Array]) -> Iterator[bytes]:
        for k, batch in enumerate(self._batches(plan)):
            options = csv.WriteOptions(include_header=not k)
            csv.write_csv(_inert(batch), text := BytesIO(), options)
            yield text.getvalue()

    def as_parquet(self, plan: Mapping[str, pa.Array]) -> Iterator[bytes]:
        batches = self._batches(plan)
        with TemporaryFile() as file:
            with parquet.ParquetWriter(file, (first := next(batches)).schema) as writer:
                for batch in chain([first], batches):
                    writer.write_table(batch)
            file.seek(0)
            yield from iter(lambda: file.read(2**24), b"")

    @property
    def _step(self) -> int:
        return max(BATCH // len(self._names), 1)

    def _set_aside(self, table: Table, names: Mapping[int, str], passes: int) -> None:
        self._folder = TemporaryDirectory()
        for k, positions in enumerate(np.array_split(list(names), passes)):
            part, path = table.with_only(positions.tolist()), Path(self._folder.name, str(k))
            columns = pa.table({names[p]: part.typed(p) for p in positions}).combine_chunks()
            with ipc.new_file(path, columns.schema) as file:
                file.write_table(columns, self._step)
            self._aside.append((columns.column_names, path))

    def _batches(self, plan: Mapping[str, pa.Array]) -> Iterator[pa.Table]:
        names = [*apart(self._names, list(plan)), *plan]
        for k, start in enumerate(range(0, self._rows, self._step)):
            cells = {name: own.slice(start, self._step) for name, own in self._held.items()}
            for own, path in self._aside:
                with pa.OSFile(str(path)) as file:
                    cells.update(zip(own, ipc.open_file(file).get_batch(k).columns, strict=True))
            planned = (own.slice(start, self._step) for own in plan.values())
            yield pa.table([*(cells[name] for name in self._names), *planned], names=names)


def _is_filled(cells: pa.ChunkedArray) -> bool:
    return any(cells.unique().to_pylist())


def apart(names: list[str], ours: list[str]) -> list[str]:
    """Our columns keep their names, so a user's `PERIOD` becomes `PERIOD_input`."""
    taken, renamed = {name.casefold() for name in ours}, []
    for name in names:
        choices = (name + "_input" * times for times in count())
        renamed.append(next(choice for choice in choices if choice.casefold() not in taken))
        taken.add(renamed[-1].casefold())
    return renamed


def _inert(table: pa.Table) -> pa.Table:
    """A spreadsheet runs text that starts with =, +, - or @, unless an apostrophe comes first."""

    def quoted(text: pa.Array) -> pa.Array:
        harmless = pc.match_substring_regex(text, r"^[-+]*[\d.,]*([eE][-+]?\d+)?$")
        return pc.if_else(harmless, text, pc.replace_substring_regex(text, "^[-=+@]", r"'\0"))

    columns = [quoted(cells) if cells.type == pa.string() else cells for cells in table.columns]
    return pa.table(columns, names=quoted(pa.array(table.column_names)).to_pylist())
