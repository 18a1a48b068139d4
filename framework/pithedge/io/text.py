"""The text of a file, however it was compressed and encoded."""

import codecs
import gzip
import logging
import zlib
from contextlib import suppress
from io import BytesIO
from pathlib import Path

from pithedge.errors import InputError

log = logging.getLogger(__name__)

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_BINARY_FORMATS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x89HDF")
MOST_BYTES = 16 * 10**9


def read_text(path: Path) -> str:
    """The file's text, with every line end as a newline and no byte-order mark."""
    return decode(read_bytes(path), path.name)


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    try:
        _refuse_size(path.stat().st_size, path)
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if not raw.startswith(b"\x1f\x8b"):
        return raw
    unpacked = BytesIO()
    try:
        with gzip.open(BytesIO(raw)) as stream:
            while piece := stream.read(2**24):
                unpacked.write(piece)
                _refuse_size(unpacked.tell(), path)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path.name} is a damaged gzip file; copy it again") from None
    return unpacked.getvalue()


def decode(raw: bytes, file: str, legacy: str | None = None, remedy: str = "") -> str:
    """As `read_text`. `legacy` is the encoding of a file that is not in one of Unicode's."""
    text = "\0" if raw.startswith(_BINARY_FORMATS) else _letters(raw, file, legacy, remedy)
    if "\0" in text:
        raise InputError(f"{file} is not a text file; save it as plain text, such as CSV")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _refuse_size(size: int, path: Path) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{path.name} holds {size / 1e9:.0f} GB or more, and the limit is "
            f"{MOST_BYTES / 1e9:.0f} GB; export only the columns and blocks that are needed"
        )


def _letters(raw: bytes, file: str, legacy: str | None, remedy: str) -> str:
    wide = _wide_encoding(raw)
    for encoding in [wide] if wide else ["utf-8", legacy or "utf-8"]:
        with suppress(UnicodeError):
            return raw.decode(encoding)
    if wide or legacy:
        raise InputError(f"{file} is not valid {wide or legacy}; save it as UTF-8")
    log.warning(f"{file} is not UTF-8, so its accented letters were read as Windows-1252{remedy}")
    return raw.decode("cp1252", errors="backslashreplace")


def _wide_encoding(raw: bytes) -> str | None:
    for marks, encoding in _MARKS.items():
        if raw.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero that pads each Latin letter.
    even, odd = raw[0:400:2], raw[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
