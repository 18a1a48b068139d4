"""Quantities that look as if they are in the wrong unit.

What is impossible is refused. What is only unlikely gets a notice, and is used as it is. A slip of
unit is a factor of 10 at the least, so the thresholds leave room for any ordinary study.
"""

import logging

import numpy as np

from pithedge import InputError
from pithedge.io.table import Table

log = logging.getLogger(__name__)

_FAR = 5  # times beyond the poorest or the richest block
_FAR_BELOW_MEDIAN = 30  # for where some blocks are nearly barren; a fraction for a per cent is 100
_SLIVER = 0.02  # of a block; kilotonnes for tonnes make an order of up to 20 blocks less than this


def whole_rock(unit: str | None) -> float:
    """The grade of the pure substance, if the unit is known."""
    return np.inf if unit is None else 100.0 if unit == "%" else 1e6


def require_possible(label: str, grade: float, unit: str | None) -> None:
    if grade > whole_rock(unit):
        raise InputError(
            f"{label} is {grade:g} {unit}, which is more than the whole rock; correct it"
        )


def doubt_grade(label: str, grade: float, blocks: np.ndarray) -> None:
    """`blocks` holds the grades that this one should be like. 0 is never in doubt."""
    if not (present := blocks[blocks > 0]).size:
        return
    low = max(blocks.min() / _FAR, np.median(present) / _FAR_BELOW_MEDIAN)
    if 0 < grade < low or grade > _FAR * blocks.max():
        log.warning(
            f"{label} is {grade:g}, but the rock's grades run from {blocks.min():.4g} to "
            f"{blocks.max():.4g}, with a median of {np.median(blocks):.4g}; check its unit"
        )


def doubt_limits(label: str, least: float | None, most: float | None, blocks: np.ndarray) -> None:
    """A max of 100 is a usual way of saying that there is none."""
    doubt_grade(f"{label}.min", least or 0, blocks)
    doubt_grade(f"{label}.max", 0 if most == 100 else most or 0, blocks)


def doubt_rows(table: Table, column: str, grades: np.ndarray) -> None:
    """A few grades far above 100, in a column of no stated unit that otherwise suits per cent."""
    over = grades > 100
    if 0 < over.sum() <= max(1, len(grades) // 10) < len(grades):
        rest = grades[~over].max()
        if (rows := np.flatnonzero(over & (grades > _FAR * rest))).size:
            what = f"{column} is {grades[rows[0]]:g}, but most rows have {rest:g} or less; check it"
            log.warning(str(table.error(rows, what)))


def doubt_tonnes(label: str, tonnes: float, blocks: np.ndarray) -> None:
    """`blocks` holds the tonnes of each."""
    if blocks.any() and 0 < tonnes < _SLIVER * (usual := np.median(blocks[blocks > 0])):
        log.warning(
            f"{label} is {tonnes:g} t, a sliver of a block of {usual:,.0f} t; "
            "check that both are in tonnes"
        )
