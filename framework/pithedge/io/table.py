"""The one table reader: delimited text or GSLIB in, named columns out.

Cells stay text until a caller asks for a column as numbers or grades, so `007` survives as a
hole id, and -99 is a missing grade but a real coordinate.
"""

import logging
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from pithedge.errors import InputError
from pithedge.io.layout import split_table
from pithedge.io.text import read_text

log = logging.getLogger(__name__)

_MISSING_WORD = re.compile(  # the last form is a spreadsheet's error, such as #DIV/0!
    r"--?|\.|n[./]?[as]\.?|nan|null|none|nss|l?nr|is|#n/a|#[a-z/0]+[!?]"
)
_HUGE = 1e20  # 1E31 and its kin are codes, whatever the column
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII)
# "1,234" may be a thousand or a little over one; these forms can only be decimals.
_DECIMAL_COMMA = re.compile(r"(?![-+]?[1-9]\d{0,2},\d{3}$)[-+]?\d*,\d+([eE][-+]?\d+)?")


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of a file. Methods take a column's exact name, as `find` and `require` give it."""

    path: Path
    columns: tuple[str, ...]
    lines: np.ndarray  # (row,) where each row is in the file, from 1
    cells: np.ndarray  # (row, column) text

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int) -> str:
        """Where a row is, to begin a message: `assay.csv line 212`."""
        return f"{self.path.name} line {self.lines[row]}"

    def find(self, *aliases: str) -> str | None:
        """The column named by the earliest alias, ignoring case, spaces and punctuation."""
        for alias in aliases:
            found = [name for name in self.columns if name == alias]
            found = found or [name for name in self.columns if name and _key(name) == _key(alias)]
            if len(found) > 1:
                raise InputError(
                    f"{self.path.name} has {len(found)} columns named {alias}; rename all but one"
                )
            if found:
                return found[0]
        return None

    def require(self, *aliases: str, remedy: str = "add or rename one") -> str:
        """As `find`, but the column must be there."""
        found = self.find(*aliases)
        if found is None:
            names = [name for name in self.columns if name]
            shown = ", ".join(names[:30]) + (", …" if len(names) > 30 else "")
            raise InputError(
                f"{self.path.name} has no column {' or '.join(aliases[:4])} "
                f"(its columns are {shown}); {remedy}"
            )
        return found

    def text(self, column: str) -> np.ndarray:
        """(row,) Python strings, without the white space around them."""
        return self._cells(column).astype(object)

    def numbers(self, column: str, *, optional: bool = False) -> np.ndarray:
        """(row,) floats. A missing value is an error, or NaN if the column is `optional`."""
        values = self._parse(column, self._cells(column))
        if not optional:
            self._refuse(column, np.isnan(values), "is missing; give a number or remove the row")
        return values

    def whole_numbers(self, column: str) -> np.ndarray:
        """(row,) integers."""
        values = self.numbers(column)
        self._refuse(column, (values % 1 != 0) | (abs(values) > 2**53), "is not a whole number")
        return values.astype(np.int64)

    def grades(self, column: str) -> np.ndarray:
        """(row,) floats of 0 or more, or NaN where missing. What was replaced is logged.

        Blanks, words such as `NS`, huge numbers and numbers of -1 or less are missing. `<0.01` is
        half its detection limit, and a number between -1 and 0 is 0.
        """
        cells = self._cells(column)
        undetected = np.strings.startswith(cells, "<")
        values = self._parse(column, np.strings.lstrip(cells, "< "))
        values[undetected] /= 2
        values[values <= -1] = np.nan
        negative = values < 0
        values[negative] = 0.0
        for replaced, reading in (
            (np.isnan(values), "are missing"),
            (undetected, "are below detection, and were read as half the limit"),
            (negative, "are slightly negative, and were read as 0"),
        ):
            if replaced.any():
                common = Counter(cells[replaced].tolist()).most_common(3)
                log.warning(
                    f"{self.path.name}: {replaced.sum():,} of {len(self):,} values of {column} "
                    f"{reading} ({', '.join(cell or 'blank' for cell, _ in common)})"
                )
        return values

    def _cells(self, column: str) -> np.ndarray:
        return np.strings.strip(self.cells[:, self.columns.index(self.require(column))])

    def _parse(self, column: str, cells: np.ndarray) -> np.ndarray:
        cells = np.where(cells == "", "nan", cells)
        if _contain(cells, ",").any() or self._has_decimal_commas(self.cells[:50]):
            cells = self._with_decimal_points(column, cells)
        try:
            values = cells.astype(float)
            # Python reads "1_0" and "inf" as numbers; a table should not.
            plain = not (_contain(cells, "_").any() or np.isinf(values).any())
        except ValueError:
            plain = False
        if not plain:
            words = [cell.lower().replace("\u2212", "-") for cell in cells.tolist()]
            numeric = np.array([bool(_NUMBER.fullmatch(word)) for word in words])
            missing = np.array([bool(_MISSING_WORD.fullmatch(word)) for word in words])
            self._refuse(column, ~(numeric | missing), "is not a number; correct or clear it")
            values = np.where(numeric, words, "nan").astype(float)
        values[abs(values) >= _HUGE] = np.nan
        return values

    def _with_decimal_points(self, column: str, cells: np.ndarray) -> np.ndarray:
        commas = _contain(cells, ",")
        if not (self._has_decimal_commas(cells) or self._has_decimal_commas(self.cells[:1000])):
            self._refuse(
                column, commas, "may hold a thousands separator; save the numbers without one"
            )
        # Beside decimal commas, "1.234" may be a thousand too.
        suspect = _contain(cells, ".") & (np.strings.str_len(cells) > 1)
        if not commas.any():
            suspect &= np.strings.rfind(cells, ".") == np.strings.str_len(cells) - 4
        self._refuse(
            column,
            suspect,
            "has a point, but other cells have decimal commas; "
            "use one decimal mark and no thousands separator",
        )
        return np.strings.replace(cells, ",", ".")

    @staticmethod
    def _has_decimal_commas(cells: np.ndarray) -> bool:
        return any(_DECIMAL_COMMA.fullmatch(cell.strip()) for cell in cells[_contain(cells, ",")])

    def _refuse(self, column: str, bad: np.ndarray, complaint: str) -> None:
        if bad.any():
            row, others = int(bad.argmax()), int(bad.sum()) - 1
            cell = self._cells(column)[row][:40]
            subject = f"{column} {cell!r}" if cell else column
            more = f" (and {others:,} more like it)" if others else ""
            raise InputError(f"{self.place(row)}: {subject} {complaint}{more}")


def read_table(path: str | Path) -> Table:
    """Read a file with commas, semicolons, tabs or spaces between its cells, or in GSLIB's layout.

    It may be gzipped, and in UTF-8, UTF-16 or Windows-1252. Titles above the header, comments and
    empty rows are skipped.
    """
    path = Path(path)
    names, rows = split_table(read_text(path), path.name)
    text = np.dtypes.StringDType()
    lines: list[int] = []
    cells: list[np.ndarray] = [np.empty((0, len(names)), dtype=text)]
    # A batch at a time, as Python's strings take several times the memory of numpy's.
    while batch := list(islice(rows, 10_000)):
        lines += [line for line, _ in batch]
        cells.append(np.array([row for _, row in batch], dtype=text))
    return Table(path, tuple(names), np.array(lines, dtype=np.int64), np.concatenate(cells))


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold()) or name


def _contain(cells: np.ndarray, mark: str) -> np.ndarray:
    return np.strings.find(cells, mark) >= 0
