"""Cutting lines of text into cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pithedge.errors import InputError

Row = tuple[int, list[str]]  # line number, cells

NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
SAMPLE = 200  # lines that decide a layout
_SEPARATORS = "\t;|,"  # a comma loses any tie, as it may be the decimal mark
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_BATCH = 250_000  # cells cut at once, which take some 50 bytes each


class Batch(NamedTuple):
    """Some rows, which may be empty or of any width."""

    lines: np.ndarray  # (row,)
    cells: pa.ListArray


def find_separator(lines: Iterable[str], width: int | None = None) -> str | None:
    """The separator found on most lines, or None where only white space divides the cells.

    `width` is the number of columns, if that is known.
    """
    content = (line for line in lines if line.strip() and not line.lstrip().startswith("#"))
    sample = [_QUOTED.sub("q", line).strip(" ") for line in islice(content, SAMPLE)]
    body = sample[len(sample) // 2 :]  # below any titles
    found = {mark: sum(mark in line for line in body) for mark in _SEPARATORS}
    above = {mark: sum(mark in line for line in sample) for mark in _SEPARATORS} | {",": 0}
    best = max(found, key=lambda mark: (found[mark], above[mark]))
    if not body or found[best] < len(body) / 2:
        return None
    # Spaces may divide numbers that have decimal commas, or be mixed with tabs to line columns up.
    counts = {len(line.split()) for line in body}
    if best == ",":
        widths = {width} if width else {len(line.split()) for line in sample if best not in line}
        loose = any(re.search(r",(?!\d)|,\S*,", line) for line in body)
        return None if len(counts) == 1 and counts <= widths - {1} and not loose else best
    if best == "\t" and len(counts) == 1 and len({line.count(best) for line in sample}) > 1:
        words = [word for line in body for word in line.split()]
        headed = any(
            {len(line.split())} == counts and not any(map(NUMBER.fullmatch, line.split()))
            for line in sample
        )
        return None if headed and all(map(NUMBER.fullmatch, words)) else best
    return best


def split_rows(lines: Iterable[str], above: int, separator: str | None, file: str) -> Iterator[Row]:
    """The rows that are not empty. The file has `above` lines before these."""
    if separator is None:
        for number, line in enumerate(lines, above + 1):
            cells = [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
            if any(map(str.strip, cells)):
                yield number, cells
        return
    # A quote in a comment opens nothing.
    ended = ("# \n" if line[:2] == "# " and '"' in line else f"{line}\n" for line in lines)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    number = above + 1
    try:
        for cells in reader:
            if above + reader.line_num > number:
                _refuse_swallowed_rows(cells, separator, f"{file} line {number}")
            if any(map(str.strip, cells)):
                yield number, cells
            number = above + reader.line_num + 1
    except csv.Error:
        raise InputError(f'{file} line {number}: a " is never closed; remove it') from None


def split_batches(
    lines: Iterable[str], above: int, separator: str | None, file: str, width: int
) -> Iterator[Batch]:
    """The cells of `split_rows`. Until a quote matters, Arrow cuts them, which is much quicker."""
    lines = iter(lines)
    while some := list(islice(lines, _BATCH // width + 1)):
        text = pa.array(some, pa.string())
        if pc.any(pc.match_substring(text, '"')).as_py():
            if not (separator and _quotes_are_idle(text, separator)):
                yield from batched(split_rows(chain(some, lines), above, separator, file), width)
                return
            text = pc.replace_substring(text, '"', "")
        if separator:
            cells = pc.split_pattern(text, separator)
        else:
            cells = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(text))
        yield Batch(np.arange(len(text)) + above + 1, cells)
        above += len(some)


def batched(rows: Iterable[Row], width: int) -> Iterator[Batch]:
    rows = iter(rows)
    while some := list(islice(rows, _BATCH // width + 1)):
        numbers, cells = zip(*some, strict=True)
        yield Batch(np.array(numbers), pa.array(cells, pa.list_(pa.string())))


def _quotes_are_idle(lines: pa.Array, separator: str) -> bool:
    """Whether each pair wraps a whole cell that would be read the same without them."""
    cell = f'("[^"{separator}]*"|[^"{separator}]*)'
    return pc.all(pc.match_substring_regex(lines, f"^{cell}([{separator}]{cell})*$")).as_py()


def _refuse_swallowed_rows(cells: list[str], separator: str, place: str) -> None:
    """A quoted cell may span lines, but one that holds whole rows comes from a stray quote."""
    inner_lines = (line for cell in cells for line in cell.split("\n")[1:])
    if any(line.count(separator) >= max(len(cells) - 1, 1) for line in inner_lines):
        raise InputError(f'{place}: a " is not closed on its line; close or remove it')
