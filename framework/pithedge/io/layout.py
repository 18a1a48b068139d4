"""From the text of a table to its columns: delimited, GSLIB, or a Surpac string file."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pithedge.errors import InputError
from pithedge.io.dialect import Dialect
from pithedge.io.header import find_header, is_comment
from pithedge.io.rows import NUMBER, SAMPLE, Batch, find_separator, split_batches, split_rows


class Contents(NamedTuple):
    """What the reader of each format returns."""

    names: Sequence[str]
    lines: np.ndarray  # (row,)
    data: Sequence[pa.ChunkedArray]  # for each name: trimmed text with no nulls, or numbers
    titles: Sequence[str] = ()  # the lines above the rows


def split_table(text: str, file: str, dialect: Dialect) -> Contents:
    lines, place = text.split("\n"), f"{file} line"
    if not any(map(str.strip, lines)):
        raise InputError(f"{file} is empty; it needs a header and rows")
    separator, end, remedy = None, 0, "look for a cut line, or a missing or extra separator"
    if dialect.header:
        names = list(dialect.header)
        lines = ["" if line.lstrip().startswith("%") else line for line in lines]
        separator = find_separator(lines, len(names))
        remedy = f"correct the line{dialect.or_set('header', 'to match it')}"
    elif names := _gslib_names(lines):
        end = len(names) + 2
    elif names := _surpac_names(lines):
        # String number 0 ends a segment, and the file.
        lines = ["" if re.match(r"\s*0\s*,", line) else line for line in lines]
        lines = [line + "," * (len(names) - 1 - line.count(",")) for line in lines]
        separator, end = ",", 2
    else:
        separator = find_separator(lines)
        if not (head := list(islice(split_rows(lines, 0, separator, file), SAMPLE))):
            raise InputError(f"{file} is empty; it needs a header and rows")
        names, end = find_header(head, place, dialect)
        # A name in quotes may run on to the next line.
        end = next((line - 1 for line, _ in head if line > end), len(lines))
    batches = split_batches(lines, end, separator, file)
    return to_columns(names, batches, place, remedy)._replace(titles=lines[: min(end, SAMPLE)])


def to_columns(names: list[str], batches: Iterable[Batch], place: str, remedy: str) -> Contents:
    """Empty rows and comments are dropped. Each other row must have a cell for each name."""
    named = max((column + 1 for column, name in enumerate(names) if name), default=1)
    lines: list[np.ndarray] = [np.empty(0, np.int64)]
    chunks: list[list[pa.Array]] = [[] for _ in range(named)]
    for batch in batches:
        cells = pc.utf8_trim_whitespace(batch.cells.flatten())
        counts = pc.list_value_length(batch.cells).to_numpy()
        starts = np.cumsum(counts) - counts
        # The position of the last cell that is filled, up to the end of each row.
        last = np.maximum.accumulate(
            np.where(pc.binary_length(cells).to_numpy(), np.arange(len(cells)), -1)
        )
        widths = last[starts + counts - 1] - starts + 1
        kept = widths > 0
        for row in np.flatnonzero(np.asarray(pc.starts_with(cells.take(starts), "#"))):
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


def _gslib_names(lines: list[str]) -> list[str]:
    """GSLIB has a title, the number of columns (perhaps with a grid), then one name a line."""
    counts = lines[1].split() if len(lines) > 2 else []
    if not counts or not re.fullmatch(r"[0-9]{1,6}", counts[0]):
        return []
    names = [" ".join(line.split()) for line in lines[2 : 2 + int(counts[0])]]
    if len(names) < int(counts[0]) or not all(names):
        return []
    data = next((line for line in islice(lines, 2 + len(names), None) if line.strip()), "").split()
    rows_as_names = any(NUMBER.fullmatch(name.split()[0]) for name in names)
    fits = len(data) == len(names) or (data and all(map(NUMBER.fullmatch, data)))
    return names if fits and not rows_as_names else []


def _surpac_names(lines: list[str]) -> list[str]:
    """A title, an axis, then a string's number, y, x, z and descriptions on each line."""
    last = next(line for line in reversed(lines) if line.strip())
    if len(lines) < 3 or not re.fullmatch(r"\s*0\s*,([-\d.\s]+,){3}\s*END\s*", last):
        return []
    fields = max(line.count(",") for line in lines[2:]) - 3
    return ["string", "y", "x", "z", *(f"d{field + 1}" for field in range(fields))]
