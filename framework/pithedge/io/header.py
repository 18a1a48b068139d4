"""Telling the names of the columns from the titles above them and the units below."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pithedge.errors import InputError
from pithedge.io.dialect import Dialect, Needs, meets, unaccented
from pithedge.io.rows import NUMBER, Row
from pithedge.io.units import ANY_UNIT

_TYPE = r"float|double|real|single|int(eger)?|short|long|byte|numeric|number|char(acter)?|text"
_TYPE += r"|string|alpha(numeric)?|boolean|binary"
_DESCRIBES = re.compile(rf"[(\[]?({_TYPE}|{ANY_UNIT}|tons|units?|uom|unidade?s?)[)\]]?")
_VULCAN = re.compile(r"variable[ _](description|type|default)s?\b", re.IGNORECASE)


class Header(NamedTuple):
    names: list[str]
    end: int  # the last line that is not data
    notes: Sequence[Sequence[str]] = ()  # rows under the names, such as units


def find_header(head: Sequence[Row], place: str, dialect: Dialect, needs: Needs) -> Header:
    """The header is as wide as the data, and has the names that are needed, or else no number.

    `place` is as in "assay.csv line".
    """
    content = [row for row in head if not is_comment(row[1])] or list(head)
    body = content[len(content) // 2 :]
    widths = sorted(_width(cells) for _, cells in body)
    typical, longest = widths[len(widths) // 2], max(len(cells) for _, cells in body)
    worded = [row for row in content if not _has_number(row[1])]
    wide = [row for row in content if typical <= _width(row[1]) <= longest]
    if needs and (known := next((row for row in wide if meets(row[1], needs)), None)):
        line, names = known
    elif fitting := [row for row in wide if not _has_number(row[1])]:
        data = next((n for n, cells in content if n > fitting[0][0] and _has_number(cells)), 0)
        # Of those above the first number the fullest wins, and among equals the least like prose.
        line, names = max(
            [row for row in fitting if row[0] < data] or fitting[:1],
            key=lambda row: (len(filled := _filled(row[1])), -_prose(filled)),
        )
    elif commented := _commented_header(head, content[0]):
        line, names = commented
    elif above := [row for row in worded if row[0] < body[-1][0] or len(content) == 1]:
        line, names = max(above, key=lambda row: len(_filled(row[1])))
    else:
        raise InputError(
            f"{place} {content[0][0]}: there is no header above this row; "
            f"add a line that names the columns{dialect.or_set('header')}"
        )
    names = [" ".join(name.split()) for name in names]
    below = [row for row in content if row[0] > line]
    end = _end_of_descriptions(line, below, len(names), place)
    over = [cells for n, cells in content if n == line - 1 and _are_units(cells, len(names))]
    return Header(names, end, over + [cells for n, cells in below if n <= end])


def is_comment(cells: list[str]) -> bool:
    """A row such as "#12,0,5" is data: hole ids may start with a hash."""
    first = cells[0].strip()
    return first.startswith("#") and (first == "#" or first[1] in "# " or _width(cells) == 1)


def _commented_header(head: Sequence[Row], first: Row) -> Row | None:
    """As numpy writes it: "# x y z"."""
    for line, cells in [row for row in head if row[0] < first[0]][-1:]:
        names = [name.strip("# \t") for name in cells if name != "#"]
        if len(names) == len(first[1]) and any(names):
            return line, names
    return None


def _end_of_descriptions(end: int, below: list[Row], width: int, place: str) -> int:
    """Under the names may come a rule, units, types, Vulcan's rows, or Micromine's geometry."""
    described = False
    numeric = any(_has_number(cells) for _, cells in below[-1:])
    for line, cells in below:
        filled = _filled(cells)
        words = [cell for cell in filled if cell.strip("-=")]
        # Among words, one "m" or "t" is no sign of units.
        units = all(map(_describes, words)) and (numeric or len(words) > 1)
        if (units and (words or width > 1)) or any(map(_VULCAN.match, filled)):
            described = True
        elif described and not _filled(cells[:3]) and len(_filled(below[-1][1][:3])) == 3:
            pass  # a row of defaults or decimals, which coordinates do not have
        elif not (described and _is_geometry(filled, len(cells) == width)):
            break
        elif re.search("bottom|top|corner", filled[-1], re.IGNORECASE):
            raise InputError(
                f"{place} {line}: the coordinates are of corners; export the blocks' centres"
            )
        end = line
    return end


def _is_geometry(cells: list[str], as_wide_as_data: bool) -> bool:
    """Three pairs of origin and size, and where in a block its point is; or six of rotation."""
    if len(cells) not in (6, 7) or not all(map(NUMBER.fullmatch, cells[:6])):
        return False
    return not as_wide_as_data or bool(re.match("(?i)cent(r|er)|bottom.left|top.right", cells[-1]))


def _describes(cell: str) -> bool:
    return bool(_DESCRIBES.fullmatch(unaccented(cell)))


def _are_units(cells: list[str], width: int) -> bool:
    return len(cells) == width and all(map(_describes, _filled(cells)))


def _prose(cells: list[str]) -> int:
    return sum(" " in cell or _describes(cell) for cell in cells)


def _has_number(cells: list[str]) -> bool:
    return any(map(NUMBER.fullmatch, _filled(cells)))


def _filled(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]


def _width(cells: list[str]) -> int:
    """The number of cells, less the empty ones at the end."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width
