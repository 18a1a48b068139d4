"""Finding the header and the rows in the text of a table."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice, takewhile

from pithedge.errors import InputError

Row = tuple[int, list[str]]  # line number, cells

_SEPARATORS = "\t;|,"  # a comma comes last, as it may be the decimal mark
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SAMPLE = 200


def split_table(text: str, file: str) -> tuple[list[str], Iterator[Row]]:
    """The column names, and the rows that are not empty, each with one cell for each name."""
    lines = text.split("\n")
    names = _gslib_names(lines)
    if names:
        rows = _rows(lines, len(names) + 2, None, file)
    else:
        names, rows = _find_header(_rows(lines, 0, _separator(lines), file), file)
    return names, _fitted(rows, len(names), file)


def _gslib_names(lines: list[str]) -> list[str]:
    """GSLIB has a title, the number of columns (perhaps with a grid), then one name a line."""
    counts = lines[1].split() if len(lines) > 2 else []
    if not counts or not re.fullmatch(r"\d{1,6}", counts[0]):
        return []
    names = [line.strip() for line in lines[2 : 2 + int(counts[0])]]
    if len(names) < int(counts[0]) or not all(names):
        return []
    data = next((line for line in lines[2 + len(names) :] if line.strip()), "").split()
    rows_as_names = any(_NUMBER.fullmatch(name.split()[0]) for name in names)
    return names if len(data) == len(names) and not rows_as_names else []


def _separator(lines: list[str]) -> str | None:
    """The separator found on most lines, or None where only white space divides the cells."""
    content = (line for line in lines if line.strip() and not line.startswith("#"))
    sample = [_QUOTED.sub("", line) for line in islice(content, _SAMPLE)]
    found = {mark: sum(mark in line for line in sample) for mark in _SEPARATORS}
    best = max(found, key=found.__getitem__)
    return best if found[best] >= len(sample) / 2 else None


def _rows(lines: list[str], skip: int, separator: str | None, file: str) -> Iterator[Row]:
    if separator is None:
        for number, line in enumerate(lines[skip:], skip + 1):
            cells = [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
            if cells:
                yield number, cells
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number:
                _refuse_swallowed_rows(cells, separator, f"{file} line {number}")
            if any(map(str.strip, cells)):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f'{file} line {number}: a " is never closed; remove it') from None


def _refuse_swallowed_rows(cells: list[str], separator: str, place: str) -> None:
    """A quoted cell may span lines, but one that holds whole rows comes from a stray quote."""
    inner_lines = (line for cell in cells for line in cell.split("\n")[1:])
    if any(line.count(separator) >= max(len(cells) - 1, 1) for line in inner_lines):
        raise InputError(f'{place}: a " is not closed on its line; close or remove it')


def _find_header(rows: Iterator[Row], file: str) -> tuple[list[str], Iterator[Row]]:
    """The header is the first row of words that is as wide as the data. Titles may precede it."""
    head = list(islice(rows, _SAMPLE))
    if not head:
        raise InputError(f"{file} is empty; it needs a header and rows")
    content = [row for row in head if not _is_comment(row[1])] or head
    widths = sorted(_width(cells) for _, cells in content)
    typical = widths[len(widths) // 2]

    def is_title(row: Row) -> bool:
        cells = [cell.strip() for cell in row[1] if cell.strip()]
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
        return not numbers or len(cells) == 1 or numbers < len(cells) / 2 < typical / 2

    above = [row for row in takewhile(is_title, content) if not any(map(_NUMBER.fullmatch, row[1]))]
    if above:
        # The fullest row wins; among those, a title split into too many words loses.
        longest = max(len(cells) for _, cells in content[len(content) // 2 :])
        fitting = [row for row in above if typical <= _width(row[1]) <= longest] or above
        header = max(fitting, key=lambda row: sum(bool(cell.strip()) for cell in row[1]))
        names = [name.strip() for name in header[1]]
        return names, chain(head[head.index(header) + 1 :], rows)
    first = head.index(content[0])
    if first:  # as numpy writes it: "# x y z"
        names = [name.strip("# \t") for name in head[first - 1][1] if name != "#"]
        if len(names) == len(content[0][1]):
            return names, chain(head[first:], rows)
    raise InputError(
        f"{file} line {content[0][0]}: there is no header above this row; "
        "add a line that names the columns"
    )


def _fitted(rows: Iterator[Row], width: int, file: str) -> Iterator[Row]:
    for number, cells in rows:
        if _is_comment(cells):
            continue
        if len(cells) < width or _width(cells) > width:
            raise InputError(
                f"{file} line {number}: {len(cells)} values under {width} column names; "
                "look for a cut line, or a missing or extra separator"
            )
        yield number, cells[:width]


def _width(cells: list[str]) -> int:
    """The number of cells, less the empty ones at the end."""
    width = len(cells)
    while not cells[width - 1].strip():
        width -= 1
    return width


def _is_comment(cells: list[str]) -> bool:
    """A row such as "#12,0,5" is data: hole ids may start with a hash."""
    first = cells[0].strip()
    return first.startswith("#") and (first == "#" or first[1] in "# " or _width(cells) == 1)
