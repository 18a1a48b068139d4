"""The units that a column's name, or the row under it, may state."""

import re
from typing import NamedTuple

import numpy as np

from pithedge.io.dialect import unaccented
from pithedge.io.values import significant

_FOOT, _POUND = 0.3048, 0.45359237
_SHORT_TON = 2 * _POUND  # in tonnes
_M3, _FT3 = r"m\^?3", r"(ft\^?3|cu\.? ?ft|cf)"
_PER = r"( ?/ ?|[ _](per[ _])?)"


class Unit(NamedTuple):
    quantity: str
    size: float  # in the first unit of its quantity
    spelling: str  # a pattern, in lower case with no accents


UNITS = {
    "m": Unit("length", 1.0, r"m|mts?|met(er|re|ro)s?|masl|msnm"),
    "ft": Unit("length", _FOOT, r"ft|feet|foot|pies|pes|ftus|usft"),
    "cm": Unit("length", 0.01, r"cm"),
    "km": Unit("length", 1000.0, r"km"),
    "deg": Unit("angle", 1.0, r"deg(rees?)?|°|grados|graus"),
    "rad": Unit("angle", 57.29577951308232, r"rad(ians?)?"),
    "gon": Unit("angle", 0.9, r"gons?|gradians?"),
    "g/t": Unit("grade", 1.0, rf"g{_PER}t(onne)?|gp?t|mg{_PER}?kg"),
    "ppm": Unit("grade", 1.0, r"ppm"),
    "%": Unit("grade", 1e4, r"(wt ?)?%|pct?|per|perc|percent"),
    "ppb": Unit("grade", 1e-3, r"ppb"),
    "oz/st": Unit("grade", 31.1034768 / _SHORT_TON, rf"oz{_PER}?s?t(on)?|opt"),
    "t": Unit("mass", 1.0, r"t|tonnes?"),
    "kt": Unit("mass", 1e3, r"kt|ktonnes"),
    "kg": Unit("mass", 1e-3, r"kg"),
    "st": Unit("mass", _SHORT_TON, r"st|short[ _]?tons?"),
    "lb": Unit("mass", _POUND / 1000, r"lbs?"),
    "t/m3": Unit("density", 1.0, rf"t(onnes?)?{_PER}?{_M3}|g{_PER}?(cm\^?3|cc)"),
    "kg/m3": Unit("density", 1e-3, rf"kg{_PER}?{_M3}"),
    "lb/ft3": Unit("density", _POUND / 1000 / _FOOT**3, rf"lbs?{_PER}?{_FT3}|pcf"),
    "st/ft3": Unit("density", _SHORT_TON / _FOOT**3, rf"(st|(short[ _])?tons?){_PER}{_FT3}"),
    "t/ft3": Unit("density", 1 / _FOOT**3, rf"tonnes?{_PER}{_FT3}"),
    "ft3/st": Unit("density", _SHORT_TON / _FOOT**3, rf"{_FT3}{_PER}(st|tons?)"),
    "m3": Unit("volume", 1.0, _M3),
    "ft3": Unit("volume", _FOOT**3, _FT3),
}
ANY_UNIT = "|".join(unit.spelling for unit in UNITS.values())
_JOINED = r"ft|feet|pp[mb]|pct|gpt|%|°"  # these need nothing between them and the name
_WITHIN = r"(?<![a-z])(pp[mb]|pct|gpt|g/t|oz/s?t|ft|feet)(?![a-z])|%"  # as in Au_ppb_OK


def unit_named(text: str, quantity: str) -> str | None:
    """The unit of that quantity which the whole text spells, as in "(feet)"."""
    word = unaccented(text).strip(" ()[].")
    spelt = (name for name, unit in UNITS.items() if re.fullmatch(unit.spelling, word))
    return next((name for name in spelt if UNITS[name].quantity == quantity), None)


def split_unit(name: str, quantity: str) -> tuple[str, str | None]:
    """A column's name without its unit, and the unit: "From (ft)" gives "from" and "ft"."""
    plain = unaccented(name)
    for cut in range(1, min(len(plain), 80)):
        stem, rest = plain[:cut], plain[cut:]
        if stem[-1].isalnum() and not re.fullmatch(_JOINED, rest):
            continue
        if unit := unit_named(rest, quantity):
            return re.sub(r"(\Win)?[\W_]*$", "", stem) or stem, unit
    within = re.search(_WITHIN, plain)
    return name, unit_named(within[0], quantity) if within else None


def converted(values: np.ndarray, unit: str, wanted: str) -> np.ndarray:
    """From one unit to another of the same quantity."""
    if unit == "ft3/st":  # a tonnage factor is the inverse of a density
        values = np.divide(1, values, out=values.copy(), where=values > 0)
    factor = UNITS[unit].size / UNITS[wanted].size
    return values if factor == 1 else significant(values * factor, 12)
