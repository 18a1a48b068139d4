"""A table whose columns are named by the config, and not by the file."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pithedge.errors import InputError
from pithedge.io.table import Table
from pithedge.io.text import read_text


def read_headless(path: Path, names: Sequence[str]) -> Table:
    """Lines that start with # or % are comments. Cells are divided as in the first row."""
    stripped = enumerate(map(str.strip, read_text(path).split("\n")), 1)
    lines = {number: line for number, line in stripped if line and line[0] not in "#%"}
    if not lines:
        raise InputError(f"{path.name} is empty; it needs a row for each block")
    first = next(iter(lines.values()))
    spaced = len(re.split(r"(?<!,) +", first)) == len(names)  # then any commas are decimal
    separator = next((mark for mark in "\t;|" + "," * (not spaced) if mark in first), None)
    rows = [line.split(separator) for line in lines.values()]
    for number, row in zip(lines, rows, strict=True):
        if len(row) != len(names):
            raise InputError(
                f"{path.name} line {number}: {len(row)} values for the {len(names)} names of "
                "deposit.drilled.header; correct one or the other"
            )
    cells = np.array(rows, dtype=np.dtypes.StringDType())
    return Table(path, tuple(names), np.array(list(lines)), cells)
