"""One sheet of an Excel workbook, as columns of text."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from itertools import islice
from typing import Any

from pithedge.errors import InputError
from pithedge.io.dialect import Dialect, Needs, meets, name_key
from pithedge.io.header import Header, find_header
from pithedge.io.layout import Contents, to_columns
from pithedge.io.rows import SAMPLE, Row, batched


def read_excel(
    raw: bytes, file: str, dialect: Dialect, role: str, needs: Needs
) -> tuple[str, Contents]:
    """The sheet's name, and the values that were last calculated in it."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
        book = load_workbook(BytesIO(raw), read_only=True, data_only=True)
        sheet = _chosen(book.worksheets, file, dialect, role, needs)
        place = f"{file} sheet {sheet.title} row"
        names, end, notes = _header(sheet, place, dialect, needs)
        rows = ((n, row + [""] * (len(names) - len(row))) for n, row in _rows(sheet) if n > end)
        # No separator can go astray here, so a cell beside the table is only a remark.
        fitted = ((n, row[: max(i + 1 for i, name in enumerate(names) if name)]) for n, row in rows)
        contents = to_columns(names, batched(fitted, len(names)), place, "")
        titles = [" ".join(row) for n, row in islice(_rows(sheet), SAMPLE) if n < end]
    return sheet.title, contents._replace(titles=titles, notes=notes)


def _chosen(sheets: list[Any], file: str, dialect: Dialect, role: str, needs: Needs) -> Any:
    """The sheet that is named, or the only one with the columns needed, or one named as `role`."""
    titles = ", ".join(sheet.title for sheet in sheets)
    remedy = f"save the table by itself{dialect.or_set(f'sheets.{role}', 'to one of them')}"
    if dialect.sheet is not None:
        for sheet in sheets:
            if sheet.title.casefold() == dialect.sheet.casefold():
                return sheet
        raise InputError(f"{file} has no sheet {dialect.sheet} (its sheets are {titles}); {remedy}")
    found = [sheet for sheet in sheets if next(_rows(sheet), None)]
    if not found:
        raise InputError(f"{file} is empty; it needs a header and rows")
    found = [sheet for sheet in found if _holds(sheet, needs, dialect)] or found
    found = [sheet for sheet in found if role and role[:5] in name_key(sheet.title)] or found
    if len(found) > 1:
        titles = ", ".join(sheet.title for sheet in found)
        raise InputError(f"{file} has several sheets that could be meant ({titles}); {remedy}")
    return found[0]


def _holds(sheet: Any, needs: Needs, dialect: Dialect) -> bool:
    with suppress(InputError):
        return meets(_header(sheet, "", dialect, needs).names, needs)
    return False


def _header(sheet: Any, place: str, dialect: Dialect, needs: Needs) -> Header:
    if dialect.header:
        return Header(list(dialect.header), 0)
    if not (head := list(islice(_rows(sheet), SAMPLE))):
        raise InputError(f"{place} 1: the sheet is empty; it needs a header and rows")
    widest = max(len(cells) for _, cells in head)
    padded = [(n, row + [""] * (widest - len(row))) for n, row in head]
    return find_header(padded, place, dialect, needs)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would cut the table short
    for number, row in enumerate(sheet.iter_rows(min_row=1, min_col=1), 1):
        cells = [_shown(cell) for cell in row]
        if any(map(str.strip, cells)):
            yield number, cells


def _shown(cell: Any) -> str:
    """A cell that shows 1.25% holds 0.0125, which is not the grade that its author sees."""
    if cell.value is None:
        return ""
    if cell.data_type == "n" and cell.number_format.endswith(("0%", "#%", "0 %", "0\\ %")):
        return f"{cell.value * 100:.15g}%"
    return str(cell.value)
