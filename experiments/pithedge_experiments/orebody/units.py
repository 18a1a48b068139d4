"""A column's numbers in the unit that the study uses.

An angle, a density or a mass is converted from the unit that its file states. A length or a grade
in another unit than the config's is refused: the config may be what is wrong, and then so are its
block size or its prices.
"""

import logging
import re
from itertools import takewhile

import numpy as np

from pithedge.errors import InputError
from pithedge.io.dialect import name_key
from pithedge.io.table import Table
from pithedge.io.units import UNITS, converted, split_unit, unit_named
from pithedge_experiments.config.deposit import DENSITIES, DepositConfig
from pithedge_geostat.columns import words_of

log = logging.getLogger(__name__)

LENGTHS = ("x", "y", "z", "dx", "dy", "dz", "depth", "from", "to", "hole_length")
_FIXED = {"azimuth": "deg", "dip": "deg", "tonnes": "t", "density": "t/m3"}
_DENSEST_ROCK = 8.0  # t/m³. A tonnage factor, in cubic feet a ton, is 8 to 20
UNIT_WORDS = {"unit", "units", "uom", "unidad", "unidade"}
_UNIT_IN_A_TITLE = r"(?<![a-z/])(feet|ft|met(?:re|er|ro)s|pp[mb]|g/t|oz/t|percent|%)(?![a-z3³])"
DOWN_HOLE = {"depth", "length", "interval", "from", "to"}


def wanted_unit(key: str, deposit: DepositConfig) -> str | None:
    if key == "volume":
        return f"{deposit.length_unit}3"
    return deposit.length_unit if key in LENGTHS else _FIXED.get(key)


def in_unit(
    values: np.ndarray, table: Table, column: str, wanted: str, key: str, deposit: DepositConfig
) -> np.ndarray:
    """`key` is the config's key that sets the `wanted` unit, or empty if none does."""
    quantity = UNITS[wanted].quantity
    if given := given_unit(table, column, deposit):
        if UNITS[given].quantity != quantity:
            raise InputError(
                f"deposit.units gives {column} the unit {given}, but it holds a {quantity}; "
                "correct it"
            )
        return converted(values, given, wanted)
    stated = stated_unit(table, column, quantity)
    if stated is None or (UNITS[stated].size == UNITS[wanted].size):
        return values
    if key:
        raise InputError(
            f"{table.source} says that {column} is in {stated}, but {key} is {wanted}. Correct "
            f'that, or set deposit.units to {{{column}: "{stated}"}} to convert this column alone, '
            f'or to {{{column}: "{wanted}"}} if the file is wrong'
        )
    log.info(f"{table.source}: {column} was converted from {stated} to {wanted}")
    return converted(values, stated, wanted)


def given_unit(table: Table, column: str, deposit: DepositConfig) -> str | None:
    return next((u for name, u in deposit.units.items() if table.find(name) == column), None)


def stated_unit(table: Table, column: str, quantity: str) -> str | None:
    """By its name, by the row under that, or by a column of units."""
    own = table.unit(column, quantity) if column in table.columns else None
    return own or _in_a_column(table, column, quantity)


def doubt_titles(table: Table, deposit: DepositConfig, *, graded: bool) -> None:
    """A line above the header may name a unit, though not for certain of which column."""
    used: dict[str, tuple[str, list[str]]] = {}
    used["deposit.length_unit"] = "length", [deposit.length_unit]
    if graded:
        used["deposit.grades"] = "grade", [grade.unit for grade in deposit.grades.values()]
    names = [name_key(name) for name in table.columns if name]
    above = takewhile(
        lambda line: name_key(line) not in names and not all(n in name_key(line) for n in names),
        table.titles,
    )
    words = re.findall(_UNIT_IN_A_TITLE, " ".join(above).casefold())
    for key, (quantity, units) in used.items() if not deposit.units else ():
        said = [unit for word in words if (unit := unit_named(word, quantity))]
        if said and not {UNITS[unit].size for unit in said} & {UNITS[u].size for u in units}:
            log.warning(
                f"{table.source}: its title speaks of {said[0]}, but it was read in {units[0]}; "
                f"if that is wrong, correct {key}, or give each column's unit in deposit.units"
            )


def require_densities(values: np.ndarray, table: Table, column: str) -> None:
    """Single values may be those of a block that is mostly air, so the bulk of them is judged."""
    rows = np.flatnonzero(values > DENSITIES[1])
    if not rows.size and (solid := values[values > 0]).size:
        low, usual = np.quantile(solid, [0.9, 0.5])
        if low < DENSITIES[0] * 2 or usual > _DENSEST_ROCK:
            rows = np.flatnonzero(values > 0)
    if rows.size:
        units = ", ".join(name for name, unit in UNITS.items() if unit.quantity == "density")
        raise table.error(
            rows,
            f"{column} is {values[rows[0]]:g}; use t/m³, or give its unit in deposit.units, as "
            f"one of {units}",
        )


def _in_a_column(table: Table, column: str, quantity: str) -> str | None:
    """The unit that a column such as `Cu_units` or `DEPTH_UNIT` states for each row."""
    own = set(words_of(split_unit(column, quantity)[0]))
    for name in table.columns:
        words = set(words_of(name))
        of = words - UNIT_WORDS
        if of == words or not (of <= own or (of <= DOWN_HOLE and own & DOWN_HOLE)):
            continue
        cells = np.unique(table.text(name))[:20]
        stated = sorted({unit for cell in cells if (unit := unit_named(cell, quantity))})
        if len({UNITS[unit].size for unit in stated}) > 1:
            raise InputError(
                f"{table.source}: {name} says that some rows of {column} are in {stated[0]} and "
                f"some in {stated[1]}; convert them to one unit"
            )
        if stated:
            return stated[0]
    return None
