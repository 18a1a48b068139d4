"""Writing an Excel workbook in which text is only ever text: a formula must be given as a `Cell`.

The sheets' XML is put together a column at a time by Arrow. The libraries go a cell at a time:
100,000 rows of 12 columns take 0.6 s of CPU here, 4.9 s in XlsxWriter 3.3 and 9.6 s in openpyxl
3.1, both in their streaming modes. Every plan of every run writes one.
"""

from collections.abc import Iterator, Mapping
from io import BytesIO
from math import isfinite
from typing import Literal, NamedTuple
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

MOST_ROWS = 1_048_575  # below the header

_FORMATS = "http://schemas.openxmlformats.org"
_MAIN = f"{_FORMATS}/spreadsheetml/2006/main"
_LINKS = f"{_FORMATS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_RECALCULATE = '<calcPr fullCalcOnLoad="1"/>'
_NUMBERS = {"plain": 0, "whole": 3, "percent": 10}  # Excel's own numbers for those formats
_STYLES = (  # style 1 is the header's; then come the numbers, and the same in an input's blue
    f'<styleSheet xmlns="{_MAIN}"><fonts count="3">'
    '<font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font>'
    '<font><sz val="11"/><color rgb="FF0000FF"/><name val="Calibri"/></font>'
    '</fonts><fills count="2">'
    '<fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill>'
    '</fills><borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>'
    '<cellXfs count="8"><xf xfId="0"/><xf xfId="0" fontId="1" applyFont="1"/>'
    + "".join(
        f'<xf xfId="0" numFmtId="{number}" fontId="{font}" applyNumberFormat="1" applyFont="1"/>'
        for font in (0, 2)
        for number in _NUMBERS.values()
    )
    + '</cellXfs><cellStyles count="1">'
    '<cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)


class Cell(NamedTuple):
    """A `formula` has its `value` too, for programs that read and do not calculate."""

    value: float | str
    formula: str = ""  # with no leading =
    form: Literal["plain", "whole", "percent"] = "whole"
    is_input: bool = False


def workbook(tables: Mapping[str, pd.DataFrame], most_rows: int = MOST_ROWS) -> bytes:
    """A sheet for each table, under a plain, short name. A long one runs on to "Name (2)"."""
    sheets = {
        f"{name} ({start // most_rows + 1})" if start else name: table[start : start + most_rows]
        for name, table in tables.items()
        for start in range(0, max(len(table), 1), most_rows)
    }
    content = BytesIO()
    with ZipFile(content, "w") as archive:
        for name, xml in _parts(sheets):
            # A ZipInfo has a fixed date, so the same tables give the same bytes.
            archive.writestr(ZipInfo(name), _DECLARATION + xml, ZIP_DEFLATED, compresslevel=1)
    return content.getvalue()


def _parts(sheets: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, str]]:
    paths = [f"worksheets/sheet{number + 1}.xml" for number in range(len(sheets))]
    kinds = dict.fromkeys(paths, "worksheet") | {"styles.xml": "styles"}
    types = "".join(
        f'<Override PartName="/xl/{path}" '
        f'ContentType="{_TYPE}officedocument.spreadsheetml.{kind}+xml"/>'
        for path, kind in (kinds | {"workbook.xml": "sheet.main"}).items()
    )
    yield (
        "[Content_Types].xml",
        f'<Types xmlns="{_FORMATS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
        f"{types}</Types>",
    )
    yield "_rels/.rels", _links({"xl/workbook.xml": "officeDocument"})
    listed = "".join(
        f'<sheet name="{name}" sheetId="{number}" r:id="rId{number}"/>'
        for number, name in enumerate(sheets, 1)
    )
    yield (
        "xl/workbook.xml",
        f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{listed}</sheets>{_RECALCULATE}</workbook>",
    )
    yield "xl/_rels/workbook.xml.rels", _links(kinds)
    yield "xl/styles.xml", _STYLES
    for path, table in zip(paths, sheets.values(), strict=True):
        yield f"xl/{path}", _sheet(table)


def _links(kinds: Mapping[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{path}"/>'
        for number, (path, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_FORMATS}/package/2006/relationships">{links}</Relationships>'


def _sheet(table: pd.DataFrame) -> str:
    header = "".join(_text_cells(pa.array(list(table.columns)), ' s="1"').to_pylist())
    rows = ""
    if len(table):
        cells = [_cells(table.iloc[:, column]) for column in range(table.shape[1])]
        rows = "".join(pc.binary_join_element_wise("<row>", *cells, "</row>", "").to_pylist())
    widths = "".join(
        f'<col min="{column}" max="{column}" width="{_width(name, cells)}" customWidth="1"/>'
        for column, (name, cells) in enumerate(table.items(), 1)
    )
    return (
        f'<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        f"</sheetView></sheetViews><cols>{widths}</cols>"
        f"<sheetData><row>{header}</row>{rows}</sheetData></worksheet>"
    )


def _width(name: str, column: pd.Series) -> int:
    texts = (
        len(cell) if isinstance(cell, str) else 13 * isinstance(cell, Cell) for cell in column[:50]
    )
    return min(max(len(name), 10, *texts) + 3, 60)


def _cell(cell: Cell) -> str:
    style = 2 + list(_NUMBERS).index(cell.form) + len(_NUMBERS) * cell.is_input
    formula = f"<f>{escape(cell.formula)}</f>" if cell.formula else ""
    if isinstance(cell.value, str):
        return f'<c s="{style}" t="str">{formula}<v>{escape(cell.value)}</v></c>'
    value = f"<v>{float(cell.value)!r}</v>" if isfinite(cell.value) else ""
    return f'<c s="{style}">{formula}{value}</c>'


def _cells(column: pd.Series) -> pa.Array:
    if isinstance(column.iloc[0], Cell):
        return pa.array(map(_cell, column), pa.string())
    values = pa.array(column, from_pandas=True).cast(pa.string())
    if pd.api.types.is_numeric_dtype(column):
        return pc.binary_join_element_wise("<c><v>", values, "</v></c>", "").fill_null("<c/>")
    return _text_cells(values).fill_null("<c/>")


def _text_cells(text: pa.Array, style: str = "") -> pa.Array:
    text = pc.utf8_slice_codeunits(text, 0, 32_767)
    text = pc.replace_substring_regex(text, r"[\x00-\x08\x0b-\x1f\x{fffe}\x{ffff}]", " ")
    for mark, escaped in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;")):
        text = pc.replace_substring(text, mark, escaped)
    return pc.binary_join_element_wise(
        f'<c t="inlineStr"{style}><is><t>', text, "</t></is></c>", ""
    )
