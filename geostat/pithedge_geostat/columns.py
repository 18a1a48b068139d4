"""The names that drillhole databases and block models usually give their columns."""

import re
from collections.abc import Sequence

import pandas as pd

from pithedge_geostat.errors import DataError


def _axis(letter: str, *words: str) -> tuple[str, ...]:
    forms = ["{}", "{}c", "{}collar", "centroid_{}", "collar_{}", "{}world", "{}centre", "{}center"]
    forms += ["{}coord", "{}location", "{}loc", "mid_{}", "{}pt", "{}centroid", "centre_{}"]
    forms += ["center_{}", "{}cen", "{}mid", "world_{}", "location_{}", "{}coordinate", "{}p"]
    return (*(form.format(letter) for form in forms), *words, *(f"collar_{word}" for word in words))


def _side(letter: str, *words: str) -> tuple[str, ...]:
    forms = ["d{}", "{}inc", "dim_{}", "size_{}", "{}size", "{}length", "{}dim", "{}len", "_{}"]
    forms += ["{}siz", "length_{}", "block_size_{}"]
    return (*(form.format(letter) for form in forms), *(f"_{word}" for word in words))


# The likeliest name comes first. Case, spaces and punctuation do not count.
USUAL_NAMES = {
    "hole": (
        *("hole", "bhid", "hole_id", "dhid", "drillhole", "borehole", "hole_name", "hole_no"),
        *("drillhole_id", "borehole_id", "hole_number", "hid"),
    ),
    "x": _axis("x", "easting", "east"),
    "y": _axis("y", "northing", "north"),
    "z": _axis("z", "elevation", "elev", "rl"),
    "depth": ("depth", "at", "distance", "survey_depth", "md", "sdepth", "dist", "from"),
    "azimuth": ("azimuth", "az", "azi", "azim", "azm", "brg", "bearing", "bearin", "azimth"),
    "dip": ("dip", "inclination", "incl", "inclin"),
    "from": ("from", "depth_from", "from_depth", "samp_from", "mfrom", "from_m", "from_ft"),
    "to": ("to", "depth_to", "to_depth", "samp_to", "mto", "to_m", "to_ft"),
    "rock": ("rock", "rock_type", "lithology", "lith", "litho", "lith_code", "rock_code"),
    "tonnes": ("tonnes", "tonnage", "mass"),
    "density": ("density", "sg", "dens", "bulk_density", "specific_gravity", "dry_density"),
    "volume": ("volume", "vol"),
    "dx": _side("x", "east", "easting"),
    "dy": _side("y", "north", "northing"),
    "dz": _side("z", "rl", "elev", "elevation"),
    "i": ("i", "ix"),
    "j": ("j", "iy"),
    "k": ("k", "iz"),
    "realisation": ("realisation", "realization", "real", "simulation", "sim", "scenario"),
    "ore_probability": ("ore_probability", "ore_prob", "prob_ore", "p_ore"),
}


def standardised(
    table: pd.DataFrame, name: str, required: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """The table with those columns under their standard names."""
    spellings = {re.sub(r"[\W_]+", "", str(column).casefold()): column for column in table}
    renamed = {}
    for key in (key for key in (*required, *optional) if key not in table):
        usual = (alias.replace("_", "") for alias in USUAL_NAMES[key])
        if found := [spellings[alias] for alias in usual if alias in spellings]:
            renamed[found[0]] = key
        elif key in required:
            columns = ", ".join(map(str, table.columns))
            raise DataError(f"the {name} table has no column {key} (its columns are {columns})")
    return table.rename(columns=renamed)
