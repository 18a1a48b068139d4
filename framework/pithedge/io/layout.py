"""From the text of a table to its columns: delimited, GSLIB, or a Surpac string file."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pithedge.errors import InputError
from pithedge.io.dialect import Dialect, Needs
from pithedge.io.header import Header, find_header, is_comment
from pithedge.io.rows import NUMBER, SAMPLE, Batch, find_separator, split_batches, split_rows


class Contents(NamedTuple):
    """What the reader of each format returns."""

    names: Sequence[str]
    lines: np.ndarray  # (row,)
    data: Sequence[pa.ChunkedArray]  # for each name: trimmed text with no nulls, or numbers
    titles: Sequence[str] = ()  # the lines above the rows
    notes: Sequence[Sequence[str]] = ()  # rows that describe the columns, such as their units


def split_table(text: str, file: str, dialect: Dialect, needs: Needs) -> Contents:
    lines, place = text.split("\n"), f"{file} line"
    empty = InputError(f"{file} is empty; it needs a header and rows")
    if not any(map(str.strip, lines)):
        raise empty
    separator, end, remedy = None, 0, "look for a cut line, or a missing or extra separator"
    notes: Sequence[Sequence[str]] = ()
    if dialect.header:
        names = list(dialect.header)
        lines = ["" if line.lstrip().startswith("%") else line for line in lines]
        separator = find_separator(lines, len(names))
        remedy = f"correct the line{dialect.or_set('header', 'to match it')}"
    elif gslib := _gslib_header(lines):
        names, end, _ = gslib
        separator = "," if find_separator(lines[end : end + SAMPLE], len(names)) == "," else None
    elif names := _surpac_names(lines):
        # String number 0 ends a segment, and the file.
        lines = ["" if re.match(r"\s*0\s*,", line) else line for line in lines]
        lines = [line + "," * (len(names) - 1 - line.count(",")) for line in lines]
        separator, end = ",", 2
    else:
        separator = find_separator(lines)
        if not (head := list(islice(split_rows(lines, 0, separator, file), SAMPLE))):
            raise empty
        names, end, notes = find_header(head, place, dialect, needs)
        # A name in quotes may run on to the next line.
        end = next((line - 1 for line, _ in head if line > end), len(lines))
    batches = split_batches(lines, end, separator, file)
    return to_columns(names, batches, place, remedy)._replace(titles=lines[:end], notes=notes)


def to_columns(names: list[str], batches: Iterable[Batch], place: str, remedy: str) -> Contents:
    """Empty rows and comments are dropped. Each other row must have a cell for each name."""
    named = max((column + 1 for column, name in enumerate(names) if name), default=1)
    lines: list[np.ndarray] = [np.empty(0, np.int64)]
    chunks: list[list[pa.Array]] = [[] for _ in range(named)]
    for batch in batches:
        cells = pc.utf8_trim_whitespace(batch.cells.flatten())
        counts = pc.list_value_length(batch.cells).to_numpy()
        starts = np.cumsum(counts) - counts
        widths = _widths(cells, starts, counts)
        kept = widths > 0
        for row in np.flatnonzero(np.asarray(pc.starts_with(cells.take(starts), "#"))).tolist():
            kept[row] = not is_comment(cells[starts[row] : starts[row] + counts[row]].to_pylist())
        # Cells under no name are let be, unless a stray separator may have put them there.
        room = len(names) if np.count_nonzero(widths > named) * 2 > kept.sum() else named
        usual = max(int(np.bincount(counts[kept], minlength=1).argmax()), named)
        if (wrong := kept & ((counts < named) | (counts > usual) | (widths > room))).any():
            row = int(wrong.argmax())
            raise InputError(
                f"{place} {batch.lines[row]}: {counts[row]} values under {len(names)} column "
                f"names; {remedy}"
            )
        lines.append(batch.lines[kept])
        for column, chunk in enumerate(chunks):
            chunk.append(cells.take(starts[kept] + column))
    data = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    return Contents(names[:named], np.concatenate(lines), data)


def _widths(cells: pa.Array, starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """(row,) the number of cells up to the last that is filled, or 0 or less if none is."""
    filled = np.where(pc.binary_length(cells).to_numpy(), np.arange(len(cells)), -1)
    return np.maximum.accumulate(filled)[starts + counts - 1] - starts + 1


def _gslib_header(lines: list[str]) -> Header | None:
    """GSLIB has a title, the number of columns (perhaps with a grid), then one name a line."""
    for start, line in enumerate(lines[1:5], 2):
        if not (count := re.match(r"\s*([0-9]{1,6})(\s|$)", line)):
            continue
        end = start + int(count[1])
        names = [" ".join(name.split()) for name in lines[start:end]]
        if not (0 < len(names) == end - start and all(names)):
            continue
        first = next((row for row in islice(lines, end, None) if row.strip()), "")
        data = first.replace(",", " ").split()
        fits = len(first.split()) == len(names) or (data and all(map(NUMBER.fullmatch, data)))
        if fits and not any(NUMBER.fullmatch(name.split()[0]) for name in names):
            return Header(names, end)
    return None


def _surpac_names(lines: list[str]) -> list[str]:
    """A title, an axis, then a string's number, y, x, z and descriptions on each line."""
    last = next(line for line in reversed(lines) if line.strip())
    if len(lines) < 3 or not re.fullmatch(r"\s*0\s*,([-\d.\s]+,){3}\s*END\s*", last):
        return []
    fields = max(line.count(",") for line in lines[2:]) - 3
    return ["string", "y", "x", "z", *(f"d{field + 1}" for field in range(fields))]
