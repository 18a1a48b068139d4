"""What the text of a cell means: a number, a limit, a code for no value, or none of these."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_MISSING = r"|-{1,3}|[–—.?*+]|n[./]?[as]\.?|nan|null|none|nss|l?nr|i/?s|snr|absent|missing"
_MISSING += r"|not (assayed|sampled)|no sample"
_MISSING += r"|blank|outside|error|without[ _](value|grade)"  # Leapfrog's statuses
_MISSING += r"|#(n/[adv]|nv|н/д)|#[^\s#]+[!?]|#getting_data|err:\d+"  # a spreadsheet's errors
_UNDETECTED = r"(< ?)?(b?dl|b?l?ld|lo[dr])|n\.?d\.?|bd|tr|trace|nil"


class Kind(IntEnum):
    NUMBER = 0
    MISSING = 1
    BELOW = 2  # "<0.01", or "BDL", whose value is 0
    ABOVE = 3  # ">10"
    PERCENT = 4  # "1.25%"
    WORD = 5
    OTHER_MARK = 6  # a number, but with the decimal mark that its column does not use
    DOUBTFUL = 7  # "1,234", with nothing to show whether that is over a thousand


class Parsed(NamedTuple):
    values: np.ndarray  # (row,) NaN where there is no number
    kinds: np.ndarray  # (row,) Kind


def parse(
    cells: pa.ChunkedArray, decimal: str | None, likely: str | None, codes: Sequence[str] = ()
) -> Parsed:
    """`decimal` is the mark if the user gave it, and `likely` the one that the file shows."""
    quick = cells.type != pa.string() or (decimal or likely) != ","
    if quick and (values := _plain_numbers(cells)) is not None:
        return Parsed(values, np.isnan(values).astype(np.int8))
    encoded = cells.combine_chunks().dictionary_encode()
    words = pc.replace_substring(pc.utf8_lower(encoded.dictionary), "\u2212", "-")
    digits = pc.replace_substring_regex(words, r"^(<=?|>=?|[≤≥]) *| *%$", "")
    mark, kinds = _read_marks(digits, decimal, likely)
    numeric = kinds == Kind.NUMBER
    plain = pc.replace_substring_regex(digits, f"[{_grouping(mark)}]|^\\+", "")
    plain = pc.replace_substring(pc.replace_substring(plain, ",", "."), "d", "e")
    values = pc.if_else(numeric, plain, "nan").cast(pa.float64()).to_numpy().copy()
    kinds[numeric & _match(words, ".*%")] = Kind.PERCENT
    kinds[numeric & _match(words, "[<≤].*")] = Kind.BELOW
    kinds[numeric & _match(words, "[>≥].*")] = Kind.ABOVE
    undetected = _match(words, _UNDETECTED)
    kinds[undetected], values[undetected] = Kind.BELOW, 0.0
    given = pc.is_in(words, pa.array([code.lower() for code in codes], pa.string()))
    missing = _match(words, _MISSING) | np.asarray(given)
    kinds[missing], values[missing] = Kind.MISSING, np.nan
    rows = encoded.indices.to_numpy()
    return Parsed(values[rows], kinds[rows])


def likely_mark(cells: pa.Array) -> str | None:
    """The decimal mark of most of the cells that can be read in only one way, if there are any."""
    point, comma = (_match(pc.utf8_lower(cells), _number(mark)).sum() for mark in ".,")
    return None if point == comma else "." if point > comma else ","


def significant(values: np.ndarray, digits: int) -> np.ndarray:
    """Rounded to that many digits, so as to equal the number that a person would have typed."""
    size = np.abs(values)
    usual = (size > 1e-9) & (size < 10.0**digits)
    scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.where(usual, size, 1.0))))
    return np.where(usual, np.rint(np.where(usual, values, 0.0) * scale) / scale, values)


def _plain_numbers(cells: pa.ChunkedArray) -> np.ndarray | None:
    """The quick way, for a column that holds only blanks and numbers with decimal points."""
    if cells.type == pa.string():
        try:
            values = pc.if_else(pc.equal(cells, ""), "nan", cells).cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            return None
        return None if np.isinf(values).any() else values.copy()
    values = cells.cast(pa.float64(), safe=False).to_numpy().copy()
    if cells.type == pa.float32():  # in which 28.29 is 28.2900009
        short = significant(values, 7)
        return np.where(short.astype(np.float32) == values, short, values)
    return values


def _read_marks(
    digits: pa.Array, decimal: str | None, likely: str | None
) -> tuple[str, np.ndarray]:
    """The column's decimal mark, and the kind of each cell under it."""
    fits = {mark: _match(digits, _number(mark)) for mark in ".,"}
    only = {".": fits["."] & ~fits[","], ",": fits[","] & ~fits["."]}
    own = max(only, key=lambda mark: only[mark].sum()) if any(map(np.any, only.values())) else None
    mark = decimal or own or likely or "."
    other = "," if mark == "." else "."
    kinds = np.where(fits[mark], Kind.NUMBER, Kind.WORD).astype(np.int8)
    kinds[only[other]] = Kind.OTHER_MARK
    grouped = np.asarray(pc.match_substring(digits, other)) & fits[mark]
    if not decimal and not (grouped & only[mark]).any():
        kinds[grouped] = Kind.DOUBTFUL
    return mark, kinds


def _number(mark: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{_grouping(mark)}]\d{{3}})+)"
    return rf"[-+]?({whole}([{mark}]\d*)?|[{mark}]\d+)(e[-+]?\d+|d[-+]\d+)?"


def _grouping(mark: str) -> str:
    return ("," if mark == "." else ".") + " '’\u00a0\u202f"


def _match(cells: pa.Array, pattern: str) -> np.ndarray:
    return np.asarray(pc.match_substring_regex(cells, f"^({pattern})$"))
