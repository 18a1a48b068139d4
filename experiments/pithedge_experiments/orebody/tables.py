"""A deposit's files, as DataFrames whose columns have standard names."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge.io.table import Table, read_table
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_geostat.columns import USUAL_NAMES

METRES = {"m": 1.0, "ft": 0.3048}
_TEXT = ("hole", "rock")


class DepositFile:
    """One table, read under the deposit's `columns` and `grades`."""

    def __init__(self, path: Path, deposit: DepositConfig, table: Table | None = None) -> None:
        self.table = read_table(path) if table is None else table
        self._deposit = deposit
        if not len(self.table):
            raise InputError(f"{path.name} has a header but no rows")

    def find(self, key: str) -> str | None:
        return self.table.find(*self._names(key))

    def frame(
        self, required: Sequence[str], optional: Sequence[str] = (), *, blanks: bool = False
    ) -> pd.DataFrame:
        """Those columns, indexed by line so that messages can point into the file."""
        columns = {key: column for key in optional if (column := self.find(key))}
        for key in required:
            remedy = f"name it as deposit.columns.{key}"
            columns[key] = self.table.require(*self._names(key), remedy=remedy)
        values = {
            key: self.table.text(name)
            if key in _TEXT
            else self.table.numbers(name, optional=blanks)
            for key, name in columns.items()
        }
        frame = pd.DataFrame(values, index=pd.Index(self.table.lines, name="line"))
        frame.attrs["source"] = self.table.path.name
        return frame

    def grade(self, name: str, column: str | None = None) -> np.ndarray:
        """(row,) one grade, from its own column unless another is given. NaN is missing."""
        config = self._deposit.grades[name]
        remedy = f"name it as deposit.grades.{name}.column"
        column = self.table.require(column or config.column or name, remedy=remedy)
        values = self.table.grades(column)
        if (impossible := values > (100 if config.unit == "%" else 1e6)).any():
            row = int(impossible.argmax())
            raise InputError(
                f"{self.table.place(row)}: {column} is {values[row]:g} {config.unit}, which is "
                f"more than the whole rock; correct it, or deposit.grades.{name}.unit"
            )
        return values

    def grades(self) -> dict[str, np.ndarray]:
        return {name: self.grade(name) for name in self._deposit.grades}

    def _names(self, key: str) -> tuple[str, ...]:
        """A name in `columns` comes first, but another of the files may use a usual one."""
        given = [name for which, name in self._deposit.columns.items() if which == key]
        return (*given, *USUAL_NAMES[key])


def block_volume(deposit: DepositConfig) -> float:
    """In cubic metres."""
    return float(np.prod(deposit.block_size) * METRES[deposit.length_unit] ** 3)
