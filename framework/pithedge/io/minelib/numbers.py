"""Lines of numbers, read quickly, that remember where each came from."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pithedge.errors import InputError
from pithedge.io.text import read_text

_NUMBER = re.compile(r"[+-]?(inf(inity)?|(\d+\.?\d*|\.\d+)(e[+-]?\d+)?)", re.IGNORECASE | re.ASCII)


def fault(path: Path, line: int, what: str) -> InputError:
    return InputError(f"{path.name} line {line}: {what}")


def uncommented(path: Path) -> str:
    """The file's text, with its comment lines left blank."""
    text = read_text(path).replace("\xa0", " ")
    return re.sub(r"(?m)^[ \t]*%.*", "", text) if "%" in text else text


@dataclass(frozen=True)
class Lines:
    """The lines of some text that are not blank."""

    path: Path
    values: np.ndarray  # all their numbers, in order
    counts: np.ndarray  # (line,) of numbers
    numbers: np.ndarray  # (line,) in the file

    @classmethod
    def parse(cls, path: Path, text: str, first: int = 1) -> "Lines":
        """`first` is the number of the text's first line in the file."""
        raw = np.frombuffer(f"\n{text}\n".encode(), dtype=np.uint8)
        blank = raw <= ord(" ")
        starts = np.flatnonzero(blank[:-1] & ~blank[1:])
        counts = np.diff(np.searchsorted(starts, np.flatnonzero(raw == ord("\n"))))
        try:
            with warnings.catch_warnings(action="error"):
                values = np.fromstring(text, sep=" ") if len(starts) else np.empty(0)
        except (ValueError, DeprecationWarning):
            values = np.empty(0)
        if len(values) != len(starts) or np.isnan(values).any():
            raise _first_bad_word(path, text, first)
        return cls(path, values, counts[counts > 0], np.flatnonzero(counts) + first)

    def __len__(self) -> int:
        return len(self.counts)

    def refuse(self, wrong: np.ndarray, what: str, *details: np.ndarray) -> None:
        """Raise at the first line where `wrong` holds, filling `what` from that line's details."""
        if wrong.any():
            line = int(np.argmax(wrong))
            raise fault(self.path, self.numbers[line], what.format(*(d[line] for d in details)))

    def table(self, width: int, layout: str) -> np.ndarray:
        """(line, width), where every line must have that many numbers."""
        what = f"expected {width} numbers ({layout}), but found {{}}; correct or complete the line"
        self.refuse(self.counts != width, what, self.counts)
        return self.values.reshape(-1, width)

    def ids(self, columns: np.ndarray, **sizes: int) -> np.ndarray:
        """The first columns as whole numbers, each below the size given under its name."""
        for column, (name, size) in zip(columns.T, sizes.items(), strict=False):
            known = f"they run from 0 to {size - 1}" if size else "the header declares none"
            self.refuse(unknown(column, size), f"there is no {name} {{:.12g}}; {known}", column)
        return columns[:, : len(sizes)].astype(np.int64)

    def refuse_repeats(self, ids: np.ndarray, what: str) -> None:
        order = np.lexsort(ids.T)
        repeated = np.zeros(len(ids), dtype=bool)
        repeated[order[1:]] = (ids[order[1:]] == ids[order[:-1]]).all(axis=1)
        self.refuse(repeated, f"{what} is given a second time; keep one", *ids.T)


def unknown(ids: np.ndarray, size: int) -> np.ndarray:
    return (ids < 0) | (ids >= size) | (ids != np.floor(ids))


def _first_bad_word(path: Path, text: str, first: int) -> InputError:
    for number, line in enumerate(text.split("\n"), start=first):
        for word in re.findall(r"[^ \t]+", line):
            if not _NUMBER.fullmatch(word):
                hint = "write numbers with a decimal point, and spaces between them"
                return fault(path, number, f"{word[:30]!r} is not a number; {hint}")
    return fault(path, first, "expected lines of numbers")
