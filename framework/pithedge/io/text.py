"""The text of a file, however it was compressed and encoded, a piece at a time."""

import codecs
import gzip
import logging
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO, TextIOWrapper
from itertools import chain
from pathlib import Path
from typing import IO, cast

from pithedge.errors import InputError

log = logging.getLogger(__name__)

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_BINARY_FORMATS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x89HDF")
_PIECE = 2**18  # bytes or letters read at once
MOST_BYTES = 16 * 10**9


class Source:
    """A file's content, unpacked if it is gzipped, which can be read any number of times."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._reading():
            self.refuse_size(path.stat().st_size)
            self._piped = None if path.is_file() else path.read_bytes()  # which comes only once
            with self._stored() as stored:
                self._packed = stored.read(2) == b"\x1f\x8b"
        with self.stream() as stream:
            self.start = stream.read(_PIECE)

    @contextmanager
    def stream(self) -> Iterator[IO[bytes]]:
        """To be read from start to end."""
        with self._reading(), self._stored() as stored:
            yield cast(IO[bytes], gzip.open(stored)) if self._packed else stored  # noqa: SIM115

    def seekable(self) -> IO[bytes]:
        """To be read in any order, and closed. A gzipped file is unpacked into memory for that."""
        if not self._packed:
            with self._reading():
                return self._stored()
        unpacked = BytesIO()
        unpacked.writelines(self.pieces())
        unpacked.seek(0)
        return unpacked

    def read(self) -> bytes:
        with self.seekable() as content, self._reading():
            return content.read()

    def pieces(self) -> Iterator[bytes]:
        with self.stream() as stream:
            while piece := stream.read(_PIECE):
                self.refuse_size(stream.tell())
                yield piece

    def _stored(self) -> IO[bytes]:
        return self.path.absolute().open("rb") if self._piped is None else BytesIO(self._piped)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError(f"{self.path.name} is a damaged gzip file; copy it again") from None
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}; check the path") from None

    def refuse_size(self, size: int) -> None:
        if size > MOST_BYTES:
            raise InputError(
                f"{self.path.name} holds {size / 1e9:.0f} GB or more, and the limit is "
                f"{MOST_BYTES / 1e9:.0f} GB; export only the columns and blocks that are needed"
            )


class Lines:
    """The lines of a text file, without their ends. Each iteration reads the file anew.

    `legacy` is the encoding of a file that is not in one of Unicode's. The whole file is gone
    through once at the start, since its last byte may show that it is not UTF-8.
    """

    def __init__(self, source: Source, legacy: str | None = None, remedy: str = "") -> None:
        self._source, file = source, source.path.name
        self.last, self.count = "", 0  # the last line that is not blank, and its number
        if source.start.startswith(_BINARY_FORMATS) or self._has_null(file, legacy, remedy):
            raise InputError(f"{file} is not a text file; save it as plain text, such as CSV")

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(piece.removesuffix("\n").split("\n") for piece in self.pieces())

    def pieces(self) -> Iterator[str]:
        """Runs of whole lines. The last has no line end, and so may be empty."""
        with self._source.stream() as stream, TextIOWrapper(stream, *self._codec) as text:
            piece = (text.read(_PIECE) + text.readline()).lstrip("\ufeff")
            while piece.endswith("\n"):
                yield piece
                piece = text.read(_PIECE) + text.readline()
                self._source.refuse_size(stream.tell())
            yield piece.rstrip("\x1a")

    def _has_null(self, file: str, legacy: str | None, remedy: str) -> bool:
        wide = _wide_encoding(self._source.start)
        for encoding in [wide] if wide else dict.fromkeys(["utf-8", legacy or "utf-8"]):
            with suppress(UnicodeError):
                return self._survey(encoding, "strict")
        if wide or legacy:
            for _ in self._source.pieces():  # a damaged gzip file is the likelier fault
                pass
            raise InputError(f"{file} is not valid {wide or legacy}; save it as UTF-8")
        null = self._survey("cp1252", "backslashreplace")
        log.warning(
            f"{file} is not UTF-8, so its accented letters were read as Windows-1252{remedy}"
        )
        return null

    def _survey(self, encoding: str, errors: str) -> bool:
        """Settle on this encoding, find the last line, and say whether there is a null."""
        self._codec, above, null = (encoding, errors), 0, False
        for piece in self.pieces():
            ends = piece.count("\n")
            if filled := piece.rstrip():
                self.last = filled.rpartition("\n")[2]
                self.count = above + ends - piece.count("\n", len(filled)) + 1
            above, null = above + ends, null or "\0" in piece
        return null


def read_text(path: Path) -> str:
    """The file's text, with every line end as a newline and no byte-order mark."""
    return "".join(Lines(Source(path)).pieces())


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    return Source(path).read()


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
