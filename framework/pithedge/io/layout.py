"""From the text of a table to its columns: delimited, GSLIB, or a Surpac string file."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pithedge.errors import InputError
from pithedge.io.dialect import Dialect, Needs
from pithedge.io.header import Header, find_header, is_comment
from pithedge.io.rows import NUMBER, SAMPLE, Batch, find_separator, split_batches, split_rows
from pithedge.io.text import Lines

Unwanted = Callable[[Sequence[str]], Collection[str]]  # all the names → those not to be loaded

_JUDGED = 20_000  # rows among which one of another width stands out
_MARK_SAMPLE = 500  # rows that show a table's decimal mark


class Contents(NamedTuple):
    """What the reader of each format returns."""

    names: Sequence[str]
    lines: np.ndarray  # (row,)
    data: Sequence[pa.ChunkedArray | None]  # trimmed text with no nulls, numbers, or not loaded
    titles: Sequence[str] = ()  # the lines above the rows
    notes: Sequence[Sequence[str]] = ()  # rows that describe the columns, such as their units
    unloaded: Sequence[pa.Array] = ()  # the text in the sampled rows of the columns not loaded


def sample_step(rows: int) -> int:
    """Every so many rows, from the first, are the sample that shows the decimal mark."""
    return rows // _MARK_SAMPLE + 1


def split_table(
    text: Lines, file: str, dialect: Dialect, needs: Needs, unwanted: Unwanted
) -> Contents:
    lines: Iterable[str] = text
    place = f"{file} line"
    empty = InputError(f"{file} is empty; it needs a header and rows")
    if not text.count:
        raise empty
    separator, end, remedy = None, 0, "look for a cut line, or a missing or extra separator"
    notes: Sequence[Sequence[str]] = ()
    if dialect.header:
        names = list(dialect.header)
        separator = find_separator(map(_uncommented, text), len(names))
        lines = map(_uncommented, text)
        remedy = f"correct the line{dialect.or_set('header', 'to match it')}"
    elif gslib := _gslib_header(text):
        names, end, _ = gslib
        commas = find_separator(islice(text, end, end + SAMPLE), len(names)) == ","
        separator = "," if commas else None
    elif names := _surpac_names(text):
        # String number 0 ends a segment, and the file.
        lines = ("" if re.match(r"\s*0\s*,", line) else line for line in text)
        lines = (line + "," * (len(names) - 1 - line.count(",")) for line in lines)
        separator, end = ",", 2
    else:
        separator = find_separator(text)
        if not (head := list(islice(split_rows(text, 0, separator, file), SAMPLE))):
            raise empty
        names, end, notes = find_header(head, place, dialect, needs)
        # A name in quotes may run on to the next line.
        end = next((line - 1 for line, _ in head if line > end), 0) or sum(1 for _ in text)
    lines = iter(lines)
    titles = list(islice(lines, end))
    batches = split_batches(lines, end, separator, file, len(names))
    step = sample_step(max(text.count - end, 0))
    contents = to_columns(names, batches, place, remedy, unwanted(names), step)
    return contents._replace(titles=titles, notes=notes)


def to_columns(
    names: list[str],
    batches: Iterable[Batch],
    place: str,
    remedy: str,
    unwanted: Collection[str] = (),
    step: int = 1,
) -> Contents:
    """Empty rows and comments are dropped. Each other row must have a cell for each name.

    Of the `unwanted` columns only one row in every `step` is kept.
    """
    named = max((column + 1 for column, name in enumerate(names) if name), default=1)
    chunks: dict[int, list[pa.Array]] = {c: [] for c in range(named) if names[c] not in unwanted}
    others = [column for column in range(named) if column not in chunks]
    lines, rows, unloaded = [np.empty(0, np.int64)], 0, []
    shapes = np.empty((3, 0), np.int64)  # of the rows that are yet to be judged
    for batch in batches:
        cells = batch.cells.flatten()
        counts = pc.list_value_length(batch.cells).to_numpy()
        starts = np.cumsum(counts) - counts
        widths = _widths(cells, starts, counts)
        for row in np.flatnonzero(np.asarray(pc.starts_with(_cells(cells, starts), "#"))).tolist():
            if is_comment(_cells(cells, starts[row] + np.arange(counts[row])).to_pylist()):
                widths[row] = 0
        shapes = np.hstack([shapes, [batch.lines, counts, widths]])
        while shapes.shape[1] >= _JUDGED:
            _require_fit(shapes[:, :_JUDGED], named, len(names), place, remedy)
            shapes = shapes[:, _JUDGED:]
        kept = (widths > 0) & (counts >= named)
        lines.append(batch.lines[kept])
        starts = starts[kept]
        by_column = _cells(cells, np.add.outer(np.fromiter(chunks, int), starts))
        for position, chunk in enumerate(chunks.values()):
            chunk.append(by_column.slice(position * len(starts), len(starts)))
        if others:
            unloaded.append(_cells(cells, np.add.outer(others, starts[-rows % step :: step])))
        rows += len(starts)
    _require_fit(shapes, named, len(names), place, remedy)
    data = [pa.chunked_array(chunks[c], pa.string()) if c in chunks else None for c in range(named)]
    return Contents(names[:named], np.concatenate(lines), data, unloaded=unloaded)


def _require_fit(shapes: np.ndarray, named: int, names: int, place: str, remedy: str) -> None:
    """`shapes` has each row's line, number of cells, and width. Names after `named` are blank."""
    lines, counts, widths = shapes[:, shapes[2] > 0]
    # Cells under no name are let be, unless a stray separator may have put them there.
    room = names if np.count_nonzero(widths > named) * 2 > len(lines) else named
    usual = max(int(np.bincount(counts, minlength=1).argmax()), named)
    if (wrong := (counts < named) | (counts > usual) | (widths > room)).any():
        row = int(wrong.argmax())
        raise InputError(
            f"{place} {lines[row]}: {counts[row]} values under {names} column names; {remedy}"
        )


def _cells(cells: pa.Array, positions: np.ndarray) -> pa.Array:
    return pc.utf8_trim_whitespace(cells.take(positions.ravel()))


def _widths(cells: pa.Array, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """(row,) the number of cells up to the last that is filled, or 0 or less if none is."""
    if pc.binary_length(_cells(cells, starts + counts - 1)).to_numpy().all():
        return counts.copy()
    lengths = pc.binary_length(pc.utf8_trim_whitespace(cells)).to_numpy()
    filled = np.where(lengths, np.arange(len(cells)), -1)
    return np.maximum.accumulate(filled)[starts + counts - 1] - starts + 1


def _uncommented(line: str) -> str:
    return "" if line.lstrip().startswith("%") else line


def _gslib_header(lines: Lines) -> Header | None:
    """GSLIB has a title, the number of columns (perhaps with a grid), then one name a line."""
    for start, line in enumerate(islice(lines, 1, 5), 2):
        if not (count := re.match(r"\s*([0-9]{1,6})(\s|$)", line)):
            continue
        end = start + int(count[1])
        below = islice(lines, start, None)
        named = takewhile(_may_be_name, islice(below, end - start))
        names = [" ".join(name.split()) for name in named]
        if not 0 < len(names) == end - start:
            continue
        first = next((row for row in below if row.strip()), "")
        data = first.replace(",", " ").split()
        fits = len(first.split()) == len(names) or (data and all(map(NUMBER.fullmatch, data)))
        if fits:
            return Header(names, end)
    return None


def _may_be_name(line: str) -> bool:
    return bool(line.strip()) and not NUMBER.fullmatch(line.split(maxsplit=1)[0])


def _surpac_names(lines: Lines) -> list[str]:
    """A title, an axis, then a string's number, y, x, z and descriptions on each line."""
    if not re.fullmatch(r"\s*0\s*,([-\d.\s]+,){3}\s*END\s*", lines.last):
        return []
    if not (commas := [line.count(",") for line in islice(lines, 2, None)]):
        return []
    fields = max(commas) - 3
    return ["string", "y", "x", "z", *(f"d{field + 1}" for field in range(fields))]
