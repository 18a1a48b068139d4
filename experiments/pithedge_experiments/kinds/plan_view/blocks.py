"""The file of blocks that these studies take, and the sections that describe it."""

import logging
import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import AfterValidator, PositiveInt

from pithedge.errors import InputError
from pithedge.io.table import read_table
from pithedge_experiments.config.section import Section
from pithedge_experiments.kinds.long_term.bench import Bench
from pithedge_experiments.kinds.plausible import doubt_rows
from pithedge_geostat.columns import USUAL_NAMES

log = logging.getLogger(__name__)

_USUAL = {
    **USUAL_NAMES,
    "tonnes": (*USUAL_NAMES["tonnes"], "tons", "reserves"),
    "column": ("column", "col"),
    "machine": ("machine", "area"),
    "upper_tonnes": ("upper_tonnes", "upper_tons"),
}

Pair = TypeVar("Pair", bound=tuple)


def rising(pair: Pair) -> Pair:
    if pair[0] > pair[1]:
        raise ValueError(f"{pair[0]:g} is above {pair[1]:g}; give the lower first")
    return pair


Span = Annotated[tuple[int, int], AfterValidator(rising)]


class AreaConfig(Section):
    """The blocks of one machine. Without it, the file's `machine` column names them."""

    rows: Span | None = None
    """The first and the last. Default: all."""
    columns: Span | None = None
    """The first and the last. Default: all."""
    phase: PositiveInt | None = None
    """Of a long-term plan. Default: any."""

    def holds(self, cells: np.ndarray) -> np.ndarray:
        inside = np.ones(len(cells), dtype=bool)
        for place, span in zip(cells.T, (self.rows, self.columns), strict=True):
            inside &= span is None or (span[0] <= place) & (place <= span[1])
        return inside


def machines_on(bench: Bench, areas: Mapping[str, AreaConfig | None]) -> np.ndarray:
    """(block,) each one's machine. Those with no area share the rest evenly, from west to east."""
    owner, cells = np.full(len(bench.ids), "", dtype=object), bench.cells
    for name, area in areas.items():
        if area:
            inside = area.holds(cells) & (area.phase is None or bench.phase == area.phase)
            if (owner[inside] != "").any():
                raise InputError(f"machines.{name}.area overlaps another; keep the areas apart")
            owner[inside] = name
    if others := [name for name, area in areas.items() if not area]:
        rest = np.flatnonzero(owner == "")
        for name, part in zip(
            others, np.array_split(rest[np.lexsort(cells[rest].T)], len(others)), strict=True
        ):
            owner[part] = name
    for name in areas.keys() - set(owner):
        (top, left), (bottom, right) = cells.min(axis=0), cells.max(axis=0)
        raise InputError(
            f"the bench has no ore for {name}; correct its area, or choose another pit.bench. The "
            f"ore is {len(cells):,} blocks in rows {top} to {bottom}, columns {left} to {right}, "
            f"and phases {', '.join(map(str, np.unique(bench.phase)))}"
        )
    return owner


class BlockFile:
    """`columns` gives the file's own names for any of the usual ones."""

    def __init__(self, path: Path, columns: Mapping[Any, str] | None = None) -> None:
        self.table, self._columns = read_table(path), columns or {}
        if not len(self.table):
            raise InputError(f"{path.name} has a header but no rows")

    def column(self, key: str) -> str:
        return self.table.require(*self._names(key), remedy=f"name it as deposit.columns.{key}")

    def has(self, key: str) -> bool:
        return key in self._columns or self.table.find(*self._names(key)) is not None

    def amounts(self, key: str) -> np.ndarray:
        """(block,) numbers of 0 or more."""
        values = self.table.numbers(column := self.column(key))
        self.refuse(values < 0, f"{column} is negative; correct it")
        return values

    def cells(self) -> np.ndarray:
        """(block, 2) row and column."""
        cells = np.column_stack(
            [self.table.whole_numbers(self.column(k)) for k in ("row", "column")]
        )
        self.require_distinct(cells)
        return cells

    def require_distinct(self, places: np.ndarray) -> None:
        repeated = pd.DataFrame(places).duplicated().to_numpy()
        self.refuse(repeated, "an earlier block is in the same place; remove one")

    def grade(self, column: str, key: str, *, barren: bool = False) -> np.ndarray:
        """(block,) a missing grade is an error, or 0 if `barren`. `key` names the column."""
        values = self.table.grades(self.table.require(column, remedy=f"name it as {key}"))
        self.refuse(np.isnan(values) & (not barren), f"{column} is missing; give a grade")
        values = np.nan_to_num(values)
        if key:
            doubt_rows(self.table, column, values)
        return values

    def realisations(
        self, pattern: str | None, estimate: str, *, barren: bool = False
    ) -> np.ndarray | None:
        """(realisation, block) from the numbered columns like `pattern`, in their order."""
        if pattern is None:
            return None
        numbers = {
            column: [int(digits) for digits in re.findall(r"\d+", column)]
            for column in self.table.columns
            if fnmatchcase(column.casefold(), pattern.casefold())
            and column != self.table.find(estimate)
        }
        if not (columns := sorted(filter(numbers.get, numbers), key=numbers.__getitem__)):
            raise InputError(
                f"{self.table.path.name} has no numbered columns like {pattern}; "
                "correct the pattern of the realisations, or remove it"
            )
        return np.array([self.grade(column, "", barren=barren) for column in columns])

    def machines(self, cells: np.ndarray, areas: Mapping[str, AreaConfig | None]) -> np.ndarray:
        """(block,) the name of the machine that may mine each, or an empty one."""
        owner = np.full(len(cells), "", dtype=object)
        for name, area in areas.items():
            inside = np.ones(len(cells), dtype=bool)
            if area is not None:
                if area.phase:
                    raise InputError(
                        f"machines.{name}.area.phase needs a long-term plan; remove it"
                    )
                inside = area.holds(cells)
            elif len(areas) > 1 or self.has("machine"):
                remedy = f"add one, or give machines.{name}.area"
                column = self.table.require(*self._names("machine"), remedy=remedy)
                inside = np.array(
                    [n.casefold() == name.casefold() for n in self.table.text(column)]
                )
            if not inside.any():
                raise InputError(
                    f"{self.table.path.name} has no block for {name}; "
                    f"correct machines.{name}.area, or the file's machine column"
                )
            self.refuse(inside & (owner != ""), f"{name} shares this block; keep the areas apart")
            owner[inside] = name
        if (spare := owner == "").any():
            first = self.table.place(int(spare.argmax()))
            log.warning(f"{spare.sum():,} blocks are in no machine's area, the first at {first}")
        return owner

    def refuse(self, bad: np.ndarray, complaint: str) -> None:
        if bad.any():
            raise self.table.error(np.flatnonzero(bad), complaint)

    def _names(self, key: str) -> tuple[str, ...]:
        return (self._columns[key],) if key in self._columns else _USUAL.get(key, (key,))
