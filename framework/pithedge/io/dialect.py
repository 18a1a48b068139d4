"""What a user may say about a table that the table does not say itself."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

Needs = Sequence[Sequence[str]]  # for each column that a table must have, its possible names


@dataclass(frozen=True)
class Dialect:
    """What is None is worked out from the file. Where that is in doubt, the reader says so."""

    header: Sequence[str] | None = None  # the names of all the columns, if the file has none
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    missing: Sequence[float | str] | None = None  # codes, besides the usual ones
    negative_grades: Literal["missing", "below_detection"] | None = None
    section: str = ""  # of the config in which a user sets these, for messages

    def or_set(self, key: str, value: str = "") -> str:
        """The end of a remedy: ", or set deposit.decimal". Empty if there is no such key."""
        return f", or set {self.section}.{key} {value}".rstrip() if self.section else ""


def unaccented(text: str) -> str:
    """In lower case, with "ç" as "c" and "³" as "3"."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))


def name_key(name: str) -> str:
    """A name without its case, accents, spaces and punctuation.

    A leading underscore stays, as Micromine's `_EAST` is a size and its `EAST` a coordinate.
    """
    return "_" * name.startswith("_") + re.sub(r"[\W_]+", "", unaccented(name)) or name


def meets(names: Iterable[str], needs: Needs) -> bool:
    keys = set(map(name_key, names))
    return not any(keys.isdisjoint(map(name_key, aliases)) for aliases in needs)
