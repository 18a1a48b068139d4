"""The one table reader: a file of any format in, named columns out.

Cells stay as they are until a caller asks for a column as numbers or grades, so `007` survives as
a hole id, and -99 is a missing grade but a real coordinate.
"""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pithedge.errors import InputError
from pithedge.io.arrays import read_netcdf, read_parquet
from pithedge.io.dialect import Dialect, Needs, name_key
from pithedge.io.excel import read_excel
from pithedge.io.grades import to_grades
from pithedge.io.layout import Contents, Unwanted, sample_step, split_table
from pithedge.io.shapes.open_mining import read_omf_blocks
from pithedge.io.shapes.reader import read_shape, shape_format
from pithedge.io.text import Lines, Source
from pithedge.io.units import split_unit, unit_named
from pithedge.io.values import Kind, Parsed, likely_mark, parse

log = logging.getLogger(__name__)

_HUGE = 1e20  # 1E31 and its kin are codes, whatever the column
_TINY = 1.175494351e-38  # the least float32, which geoh5 writes for no data
_SHOWN = 8  # lines in one message
_FORMATS = {
    "Excel": (b"PK\x03\x04",),
    "Parquet": (b"PAR1",),
    "NetCDF": (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"),
}


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of a file. Methods take a column's exact name, as `find` and `require` give it."""

    path: Path
    source: str  # for messages: the file's name, with any sheet
    row_word: str  # "line" or "row"
    dialect: Dialect
    columns: Sequence[str]
    lines: np.ndarray  # (row,) where each row is in the file, from 1
    data: Sequence[pa.ChunkedArray | None]  # for each column: text, numbers, or not loaded
    titles: Sequence[str]  # the lines above the rows
    notes: Sequence[Sequence[str]] = ()  # rows that describe the columns, such as their units
    unloaded: Sequence[pa.Array] = ()  # a sample of the text in the columns that are not loaded
    reread: Callable[[Unwanted], Contents] | None = None  # for any of those that is asked for

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: np.ndarray) -> "Table":
        data = [None if cells is None else cells.take(rows) for cells in self.data]
        return replace(self, lines=self.lines[rows], data=data)

    def with_only(self, positions: Sequence[int]) -> "Table":
        """The same rows, read again for the columns at those positions."""
        assert self.reread is not None
        again = self.reread(lambda names: set(names) - {self.columns[k] for k in positions})
        table = replace(self, lines=again.lines, data=again.data, unloaded=again.unloaded)
        same = np.array_equal(again.lines, self.lines)
        return table if same else table.take(np.searchsorted(again.lines, self.lines))

    def place(self, row: int) -> str:
        """Where a row is, to begin a message: `assay.csv line 212`."""
        return f"{self.source} {self.row_word} {self.lines[row]}"

    def error(self, rows: np.ndarray, complaint: str) -> InputError:
        """The complaint is of the first of these rows, and the lines of the others follow it."""
        others = ", ".join(map(str, self.lines[rows[1:_SHOWN]]))
        if len(rows) > _SHOWN:
            others += f" and {len(rows) - _SHOWN:,} more"
        also = f" (also {self.row_word}{'s' * (len(rows) > 2)} {others})" if others else ""
        return InputError(f"{self.place(rows[0])}: {complaint}{also}")

    def find(self, *aliases: str) -> str | None:
        """The column named by the earliest alias, ignoring case, spaces and punctuation."""
        for alias in aliases:
            alike = self._by_key.get(name_key(alias), [])
            found = [name for name in alike if name == alias]
            found = found or [name for name in alike if name.casefold() == alias.casefold()]
            if len(found := found or alike) > 1:
                raise InputError(
                    f"{self.source} has {len(found)} columns named {alias}; rename all but one"
                )
            if found:
                return found[0]
        return None

    def require(self, *aliases: str, remedy: str = "add or rename one") -> str:
        """As `find`, but the column must be there."""
        found = self.find(*aliases)
        if found is None:
            names = [name[:40] for name in self.columns if name]
            shown = ", ".join(names[:30]) + (", …" if len(names) > 30 else "")
            raise InputError(
                f"{self.source} has no column {' or '.join(aliases[:4])} "
                f"(its columns are {shown}); {remedy}"
            )
        return found

    def unit(self, column: str, quantity: str) -> str | None:
        """The unit of that quantity which a row under the column's name states, or the name."""
        position = self.columns.index(column)
        for note in (row[position] for row in self.notes if position < len(row)):
            if unit := unit_named(note, quantity) or split_unit(note, quantity)[1]:
                return unit
        return split_unit(column, quantity)[1]

    def text(self, column: str) -> np.ndarray:
        """(row,) Python strings, without the white space around them."""
        return _as_text(self._cells(column)).to_numpy()

    def numbers(self, column: str, *, optional: bool = False) -> np.ndarray:
        """(row,) floats. A missing value is an error, or NaN if the column is `optional`."""
        values = self._checked(column).values
        if not optional:
            self._refuse(column, np.isnan(values), "is missing; give a number or remove the row")
        return values

    def numbers_or_nan(self, column: str) -> np.ndarray:
        """(row,) floats, with NaN for whatever is not plainly a number."""
        values, kinds = self._parse(self._cells(column))
        return np.where((kinds == Kind.NUMBER) & ~_is_no_data(values), values, np.nan)

    def whole_numbers(self, column: str) -> np.ndarray:
        """(row,) integers."""
        values = self.numbers(column)
        self._refuse(column, (values % 1 != 0) | (abs(values) > 2**53), "is not a whole number")
        return values.astype(np.int64)

    def grades(self, column: str, *, percent: bool = False) -> np.ndarray:
        """(row,) floats of 0 or more, or NaN where missing. What was replaced is logged.

        Blanks, words such as `NS`, huge numbers and numbers of -1 or less are missing. `<0.01` is
        half its detection limit, and a number between -1 and 0 is 0. With `percent`, `2%` is 2.
        """
        return self.grade_columns([column], percent=percent)[0]

    def grade_columns(self, columns: Sequence[str], *, percent: bool = False) -> np.ndarray:
        """(column, row) as `grades`, with one set of notices for them all."""
        stack, done = np.empty((len(columns), len(self))), defaultdict[str, Counter](Counter)
        remedy = self.dialect.or_set("negative_grades", "to below_detection")
        codes = [code for code in self.dialect.missing or () if not isinstance(code, str)]
        allowed = (Kind.BELOW, Kind.ABOVE, *[Kind.PERCENT] * percent)
        for values, column in zip(stack, columns, strict=True):
            parsed = self._checked(column, allowed)
            parsed.values[np.isin(parsed.values, codes)] = np.nan
            values[:], readings = to_grades(parsed, self.dialect.negative_grades, remedy)
            for reading, rows in readings.items():
                if rows.any():
                    counts = _as_text(self._cells(column).filter(rows)).value_counts()
                    done[reading].update({c["values"]: c["counts"] for c in counts.to_pylist()})
        named = columns[0] if len(columns) == 1 else f"{columns[0]} to {columns[-1]}"
        for reading, cells in done.items():
            common = ", ".join(cell or "blank" for cell, _ in cells.most_common(3))
            log.warning(
                f"{self.source}: {cells.total():,} of {stack.size:,} values of {named} "
                + reading.format(common)
            )
        return stack

    def typed(self, position: int) -> pa.ChunkedArray:
        """The column at a position, as integers or floats if nothing is lost by that, else text."""
        cells = self._at(position)
        if cells.type != pa.string() or _any(cells, r"^[-+]?(0\d|\d{16,}$)"):
            return cells
        values, kinds = self._parse(cells)
        if (kinds > Kind.MISSING).any() or np.isnan(values).all():
            return cells
        whole = (np.nan_to_num(values, posinf=0.5, neginf=0.5) % 1 == 0).all()
        numbers = pa.chunked_array([pa.array(values, from_pandas=True)])
        return numbers.cast(pa.int64()) if whole and not _any(cells, "[.,eEdD]") else numbers

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        names = defaultdict(list)
        for name in filter(None, self.columns):
            names[name_key(name)].append(name)
        return names

    @cached_property
    def _likely_mark(self) -> str | None:
        rows = np.arange(0, len(self), sample_step(len(self)))
        text = (c.take(rows) for c in self.data if c is not None and c.type == pa.string())
        chunks = [*self.unloaded, *(chunk for cells in text for chunk in cells.chunks)]
        return likely_mark(pa.chunked_array(chunks, pa.string()).combine_chunks())

    def _cells(self, column: str) -> pa.ChunkedArray:
        return self._at(self.columns.index(self.require(column)))

    def _at(self, position: int) -> pa.ChunkedArray:
        if (cells := self.data[position]) is not None:
            return cells
        return self.with_only([position])._at(position)

    def _parse(self, cells: pa.ChunkedArray) -> Parsed:
        words = [code for code in self.dialect.missing or () if isinstance(code, str)]
        return parse(cells, self.dialect.decimal, self._likely_mark, words)

    def _checked(self, column: str, allowed: Sequence[Kind] = ()) -> Parsed:
        values, kinds = self._parse(self._cells(column))
        if (kinds > Kind.MISSING).any():
            or_set = self.dialect.or_set
            self._refuse(
                column,
                kinds == Kind.OTHER_MARK,
                "has another decimal mark than the rest; use a point or a comma throughout",
            )
            self._refuse(
                column,
                kinds == Kind.DOUBTFUL,
                "may hold a thousands separator or a decimal mark; save the numbers with decimal "
                "points and no separator" + or_set("decimal", 'to "." or ","'),
            )
            self._refuse(
                column,
                (kinds > Kind.MISSING) & ~np.isin(kinds, allowed),
                "is not a number; correct or clear it"
                + (or_set("missing", "to list it as a code") if allowed else ""),
            )
        values[_is_no_data(values)] = np.nan
        return Parsed(values, kinds)

    def _refuse(self, column: str, bad: np.ndarray, complaint: str) -> None:
        if (rows := np.flatnonzero(bad)).size:
            cell = _as_text(self._cells(column).take(rows[:1]))[0].as_py()[:40]
            raise self.error(
                rows, f"{column} {cell!r} {complaint}" if cell else f"{column} {complaint}"
            )


def read_table(
    path: str | Path,
    dialect: Dialect | None = None,
    *,
    role: str = "",
    needs: Needs = (),
    unwanted: Callable[[Table], Collection[str]] = lambda heading: (),
) -> Table:
    """Read delimited text, GSLIB, Excel, Parquet or NetCDF, gzipped or not, whatever its suffix.

    OMF also gives a table of `blocks`, and any surface the points of a `topography`.

    Titles above the header, comments and empty rows are skipped. `needs` has the aliases of each
    column that the caller cannot do without. With `role`, such as "assay", it picks the sheet of a
    workbook. It also tells a header from a title, and which dimensions of NetCDF become rows.

    `unwanted` is shown the table without its rows, and names columns that need take no memory.
    They are still among `columns`, but to use one is to read the file again.
    """
    path, dialect = Path(path), dialect or Dialect()
    file, source = Source(path), path.name
    form = next((form for form, marks in _FORMATS.items() if file.start.startswith(marks)), None)
    if file.start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source} is an old or locked Excel workbook; save it as .xlsx or CSV")
    if shaped := shape_format(file.start, path):
        if not (shaped == "OMF" and role == "blocks"):
            return Table(path, source, "point", dialect, *_points_of(path, dialect.sheet, role))
        with _unless_damaged(source, shaped):
            contents = read_omf_blocks(file.read(), source, dialect.sheet)
        return Table(path, source, "row", dialect, *contents)
    if form == "Excel":
        with _unless_damaged(source, form):
            sheet, contents = read_excel(file.read(), source, dialect, role, needs)
        return Table(path, f"{source} sheet {sheet}", "row", dialect, *contents)
    if form is None:
        remedy = f"; if that is wrong, save it as UTF-8{dialect.or_set('encoding')}"
        read = partial(split_table, Lines(file, dialect.encoding, remedy), source, dialect, needs)
    else:
        read = partial(_read_arrays, file, form, needs)
    empty = Table(path, source, "row" if form else "line", dialect, (), np.empty(0, int), (), ())
    contents = read(lambda names: unwanted(replace(empty, columns=names)))
    return Table(path, source, empty.row_word, dialect, *contents, reread=read)


def _read_arrays(file: Source, form: str, needs: Needs, unwanted: Unwanted) -> Contents:
    with file.seekable() as content, _unless_damaged(file.path.name, form):
        if form == "Parquet":
            return read_parquet(content, file.path.name, unwanted)
        return read_netcdf(content, file.path.name, needs, unwanted)


@contextmanager
def _unless_damaged(source: str, form: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:  # these libraries meet damage with errors of every class
        raise InputError(
            f"{source} cannot be read as {form} ({str(error).partition(chr(10))[0][:100]}); "
            "it is damaged or of another format, so export it again"
        ) from error


def _points_of(path: Path, layer: str | None, role: str) -> Contents:
    if role not in ("topography", "fold"):
        raise InputError(f"{path.name} is a drawing, and a table is needed here; export one as CSV")
    shape = read_shape(path, layer)
    assert shape is not None
    points = shape.points()
    if len(shape.triangles):
        shape.heights(points[:: len(points) // 2000 + 1])  # which refuses all but one surface
    return Contents([*"xyz"], np.arange(len(points)) + 1, [pa.chunked_array([p]) for p in points.T])


def _is_no_data(values: np.ndarray) -> np.ndarray:
    return (abs(values) >= _HUGE) | (abs(abs(values) - _TINY) < _TINY / 20)


def _as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_floating(cells.type):
        cells = pc.if_else(pc.is_nan(cells), None, cells)
    return cells.cast(pa.string()).fill_null("")


def _any(cells: pa.ChunkedArray, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())
