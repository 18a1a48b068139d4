"""A deposit's files, as DataFrames whose columns have standard names."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge.io.dialect import Dialect, name_key
from pithedge.io.grades import is_code
from pithedge.io.table import Table, read_table
from pithedge.io.units import UNITS, split_unit
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.orebody.units import (
    LENGTHS,
    doubt_titles,
    given_unit,
    in_unit,
    require_densities,
    wanted_unit,
)
from pithedge_geostat.columns import USUAL_NAMES, qualified, words_of

METRES = {"m": 1.0, "ft": 0.3048}
PROJECT = "project them to a grid such as UTM"
_DEGREES = {"longitude", "latitude", "lon", "long", "lat", "longitud", "latitud"}
_TEXT = ("hole", "rock")
_SUFFIXES = ("pct", "gpt", "ppm", "ppb")  # by which a sheet's grade is known, as in "Au_gpt"


class DepositFile:
    """One table, read under the deposit's `columns` and `grades`.

    `role` is the config's key for the file, and `needs` the columns by which its sheet is known.
    `unwanted` is shown the file before it has rows, and names the columns to leave on disk.
    """

    table: Table

    def __init__(
        self,
        path: Path,
        deposit: DepositConfig,
        role: str,
        needs: Sequence[str],
        unwanted: Callable[["DepositFile"], Collection[str]] = lambda file: (),
    ) -> None:
        self._deposit = deposit
        dialect = Dialect(
            header=deposit.header if role in ("blocks", "samples") else None,
            sheet={str(key): sheet for key, sheet in deposit.sheets.items()}.get(role),
            encoding=deposit.encoding,
            decimal=deposit.decimal,
            missing=deposit.missing,
            negative_grades=deposit.negative_grades,
            section="deposit",
        )
        aliases = [self._names(key) for key in needs]
        if role == "assay":
            name, grade = next(iter(deposit.grades.items()))
            aliases.append((grade.column or name, *(f"{name}_{u}" for u in _SUFFIXES)))

        def left_out(heading: Table) -> Collection[str]:
            self.table = heading
            return unwanted(self)

        self.table = read_table(path, dialect, role=role, needs=aliases, unwanted=left_out)
        if not len(self.table):
            raise InputError(f"{self.table.source} has a header but no rows")
        doubt_titles(self.table, deposit, graded=role in ("assay", "samples", "blocks"))

    def take(self, rows: np.ndarray) -> "DepositFile":
        part = copy(self)
        part.table = self.table.take(rows)
        return part

    def find(self, key: str) -> str | None:
        names = self._names(key)
        if key == "y" and "y" not in self._deposit.columns and not self.table.find("x"):
            names = (*names[1:], "y")  # beside EAST and NORTH, Y is yttrium
        found = self.table.find(*names) or self._with_unit(names, wanted_unit(key, self._deposit))
        return found or (alike[0] if len(alike := self.candidates(key)) == 1 else None)

    def candidates(self, key: str) -> list[str]:
        """The columns that have a usual name with qualifiers, as `MGA94_51_Easting` has."""
        unit = wanted_unit(key, self._deposit)
        stems = {c: split_unit(c, UNITS[unit].quantity)[0] for c in self.table.columns if unit}
        return [c for c, stem in stems.items() if qualified([c], key) or qualified([stem], key)]

    def has(self, key: str) -> bool:
        return self.find(key) is not None

    def named_like(self, words: Collection[str]) -> list[str]:
        """The columns that have one of these words in their names."""
        return [column for column in self.table.columns if set(words) & set(words_of(column))]

    def says(self, words: Collection[str], pattern: str) -> np.ndarray:
        """(row,) whether a column that is named like those words matches, in lower case."""
        found = np.zeros(len(self.table), bool)
        for column in self.named_like(words):
            cells = pd.Series(self.table.text(column)).str.casefold()
            found |= cells.str.contains(pattern).to_numpy(bool)
        return found

    def unread(self, column: str) -> np.ndarray:
        """(row,) a column that is only compared with others. What is no number is NaN."""
        values = self.table.numbers_or_nan(column)
        return np.where(is_code(values) & (values <= -99), np.nan, values)

    def require(self, key: str, otherwise: str = "") -> str:
        remedy = f"name it as deposit.columns.{key}{otherwise}"
        if not self.has(key) and (alike := self.candidates(key)):
            raise InputError(
                f"{self.table.source}: any of {', '.join(alike)} may be {key}; name the right one "
                f"as deposit.columns.{key}"
            )
        if key in ("x", "y") and any(_DEGREES & set(words_of(c)) for c in self.table.columns):
            remedy = f"longitude and latitude cannot serve, so {PROJECT}, and {remedy}"
        return self.find(key) or self.table.require(*self._names(key), remedy=remedy)

    def require_named(self, *others: "DepositFile") -> None:
        """Each name in `columns` must be in this file or one of the others."""
        for key, name in self._deposit.columns.items():
            if self._deposit.topography and key in ("x", "y", "z"):
                continue  # the name may be for that file
            if not any(other.table.find(name) for other in others):
                self.table.require(name, remedy=f"correct deposit.columns.{key}")
        for name in () if self._deposit.topography else self._deposit.units:
            if not any(other.table.find(name) for other in others):
                self.table.require(name, remedy="correct deposit.units")

    def frame(
        self, required: Sequence[str], optional: Sequence[str] = (), *, blanks: bool = False
    ) -> pd.DataFrame:
        """Those columns, indexed by line so that messages can point into the file."""
        columns = {key: column for key in optional if (column := self.find(key))}
        columns |= {key: self.require(key) for key in required}
        values = {
            key: self.table.text(name)
            if key in _TEXT
            else self.numbers(key, blanks=blanks or key in ("azimuth", "dip"))
            for key, name in columns.items()
        }
        frame = pd.DataFrame(values, index=pd.Index(self.table.lines, name=self.table.row_word))
        frame.attrs["source"] = self.table.source
        return frame

    def numbers(self, key: str, *, blanks: bool = False) -> np.ndarray:
        """(row,) in the study's unit."""
        column = self.require(key)
        values = self.table.numbers(column, optional=blanks)
        if key in ("azimuth", "dip"):
            # An azimuth of -99 is real only where others are negative too.
            coded = is_code(values) & (values <= -99)
            if key == "dip" or not ((values < 0) & ~coded).any():
                values[coded] = np.nan
            values[is_code(-values) & (values >= 999)] = np.nan
        return self._converted(values, column, key)

    def amounts(self, key: str) -> np.ndarray:
        """(row,) numbers of 0 or more. NaN is a blank or a code, or there is no such column."""
        if not (column := self.find(key)):
            return np.full(len(self.table), np.nan)
        values = self.table.numbers(column, optional=True)
        codes = [code for code in self._deposit.missing or () if not isinstance(code, str)]
        values = np.where((values < 0) | np.isin(values, codes), np.nan, values)
        values = self._converted(values, column, key)
        if key == "density":
            require_densities(values, self.table, column)
        return values

    def grade_column(self, name: str) -> str:
        config = self._deposit.grades[name]
        remedy = f"name it as deposit.grades.{name}.column"
        if config.column:
            return self.table.require(config.column, remedy=remedy)
        found = self.table.find(name) or self._with_unit([name], config.unit)
        return found or self.table.require(name, remedy=remedy)

    def realisation_columns(self, name: str) -> list[str]:
        """Those like the grade's pattern, in natural order, so `cu_2` comes before `cu_10`.

        One column with no number is returned too: its realisations may be stacked.
        """
        grades = self._deposit.grades
        if (pattern := grades[name].realisations) is None:
            return []
        estimates = {self.table.find(grade.column) for grade in grades.values() if grade.column}
        families = defaultdict(list)  # names that differ only in their numbers
        for like in (pattern, f"{pattern}_[0-9]*"):
            for column in self.table.columns:
                if fnmatchcase(column.casefold(), like.casefold()) and column not in estimates:
                    families[re.sub(r"\d+", "0", column.casefold())].append(column)
            if found := [columns for columns in families.values() if len(columns) > 1]:
                break
        if len(found) > 1:
            raise InputError(
                f"{self.table.source}: {pattern} matches both {found[0][0]} and {found[1][0]}, "
                f"with others like each; narrow deposit.grades.{name}.realisations"
            )
        if found:
            return sorted(found[0], key=lambda c: [int(n) for n in re.findall(r"\d+", c)])
        numbered = [column for key, [column] in families.items() if "0" in key]
        lone = numbered[0] if len(numbered) == 1 else self.table.find(pattern.rstrip("*_") or name)
        return [lone] if lone else []

    def grade_columns(self, name: str, columns: Sequence[str], like: str = "") -> np.ndarray:
        """(column, row) values of one grade, in the unit of `like` or the first. NaN is missing."""
        unit, like = self._deposit.grades[name].unit, like or columns[0]
        own = given_unit(self.table, like, self._deposit) or unit
        stack = self.table.grade_columns(columns, percent=own == "%")
        for column, values in zip(columns, stack, strict=True):
            self._refuse_nines(column, values)
        key = f"deposit.grades.{name}.unit"
        stack = in_unit(stack, self.table, like, unit, key, self._deposit)
        for column, values in zip(columns, stack, strict=True):
            if (rows := np.flatnonzero(values > (100 if unit == "%" else 1e6))).size:
                raise self.table.error(
                    rows,
                    f"{column} is {values[rows[0]]:g} {unit}, which is more than the whole rock; "
                    f"correct it or deposit.grades.{name}.unit, or list it in deposit.missing",
                )
        return stack

    def grades(self) -> dict[str, np.ndarray]:
        """grade → (row,)"""
        return {
            name: self.grade_columns(name, [self.grade_column(name)])[0]
            for name in self._deposit.grades
        }

    def _refuse_nines(self, column: str, values: np.ndarray) -> None:
        """999 that stands far above every other value is more likely a code than a grade."""
        top = np.fmax.reduce(values)
        if self._deposit.missing is not None or top < 99 or not is_code(-top):
            return
        if (rest := values[values < top]).size and rest.max() < top / 10:
            raise self.table.error(
                np.flatnonzero(values == top),
                f"{column} is {top:g}, far above the rest, and may be a code; set deposit.missing "
                f"to [{top:g}] if it is, and to [] if it is a grade",
            )

    def _names(self, key: str) -> tuple[str, ...]:
        """A name in `columns` comes first, but another of the files may use a usual one."""
        given = [name for which, name in self._deposit.columns.items() if which == key]
        usual, unit = USUAL_NAMES[key], wanted_unit(key, self._deposit)
        return (*given, *usual, *(f"{name}_{unit}" for name in usual if unit))

    def _with_unit(self, names: Sequence[str], unit: str | None) -> str | None:
        """The column that is one of the names followed by a unit: the wanted one, if several."""
        if unit is None:
            return None
        split = {c: split_unit(c, UNITS[unit].quantity) for c in self.table.columns if c}
        for name in map(name_key, names):
            found = {c: own for c, (stem, own) in split.items() if own and name_key(stem) == name}
            if found:
                return min(found, key=lambda column: UNITS[found[column]].size != UNITS[unit].size)
        return None

    def _converted(self, values: np.ndarray, column: str, key: str) -> np.ndarray:
        if (unit := wanted_unit(key, self._deposit)) is None:
            return values
        setting = "deposit.length_unit" if key in LENGTHS else ""
        return in_unit(values, self.table, column, unit, setting, self._deposit)


def block_volume(deposit: DepositConfig) -> float:
    """In cubic metres."""
    return float(np.prod(deposit.block_size) * METRES[deposit.length_unit] ** 3)


@contextmanager
def quietly() -> Iterator[None]:
    """For reading again what has had its notices."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)
