"""The names that drillhole databases and block models usually give their columns."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import pandas as pd

from pithedge_geostat.errors import DataError


def _axis(letter: str, *words: str) -> tuple[str, ...]:
    forms = ["{}", "{}c", "{}collar", "centroid_{}", "collar_{}", "{}world", "{}centre", "{}center"]
    forms += ["{}coord", "{}location", "{}loc", "mid_{}", "{}pt", "{}centroid", "centre_{}"]
    forms += ["center_{}", "{}cen", "{}mid", "world_{}", "location_{}", "{}coordinate", "{}p"]
    worded = ["{0}", "collar_{0}", "{0}_{1}", "{1}_{0}"]
    return (
        *(form.format(letter) for form in forms),
        *(form.format(word, letter) for form in worded for word in words),
    )


def _side(letter: str, *words: str) -> tuple[str, ...]:
    forms = ["d{}", "{}inc", "dim_{}", "size_{}", "{}size", "{}length", "{}dim", "{}len", "_{}"]
    forms += ["{}siz", "length_{}", "block_size_{}"]
    return (*(form.format(letter) for form in forms), *(f"_{word}" for word in words))


def _of_hole(names: tuple[str, ...]) -> tuple[str, ...]:
    return (*names, *(f"{word}_{name}" for word in ("hole", "collar", "dh") for name in names))


_AXES = {
    "x": ("easting", "east", "este", "leste"),
    "y": ("northing", "north", "norte"),
    "z": ("elevation", "elev", "rl", "cota", "elevacion", "elevacao", "altitude", "altitud"),
}
_AZIMUTH = (
    *("azimuth", "az", "azi", "azim", "azm", "brg", "bearing", "bearin", "azimth", "azimut"),
    *("azimute", "rumbo", "rumo"),
)
_DIP = (
    *("dip", "inclination", "incl", "inclin", "inclinacion", "inclinacao", "mergulho", "manteo"),
    *("buzamiento", "plunge", "inc", "zenith"),
)

# The likeliest name comes first. Case, accents, spaces and punctuation do not count.
USUAL_NAMES = {
    "hole": (
        *("hole", "bhid", "hole_id", "dhid", "drillhole", "borehole", "hole_name", "hole_no"),
        *("drillhole_id", "borehole_id", "hole_number", "hid", "ddh", "drillhole_name"),
        *("furo", "id_furo", "sondaje", "id_sondaje", "sondeo", "sondagem", "pozo", "taladro"),
        "barreno",
    ),
    "x": _axis("x", *_AXES["x"]),
    "y": _axis("y", *_AXES["y"]),
    "z": _axis("z", *_AXES["z"]),
    "hole_length": (
        *("hole_length", "max_depth", "total_depth", "final_depth", "hole_depth", "end_depth"),
        *("eoh", "eoh_depth", "td", "tdepth", "tot_depth", "depth_max", "depth_total", "depth"),
        *("total_length", "length", "drilled_depth", "profundidad", "profundidade", "prof"),
        *("prof_total", "prof_final", "profundidad_total", "profundidade_final", "largo"),
        *("comprimento", "metraje", "metragem", "maxdep", "drill_depth", "drill_length"),
    ),
    "depth": (
        *("depth", "at", "distance", "survey_depth", "md", "sdepth", "dist", "measured_depth"),
        *("profundidad", "profundidade", "prof", "distancia", "from", "desde", "de"),
    ),
    "azimuth": _of_hole(_AZIMUTH),
    "dip": _of_hole(_DIP),
    "from": (
        *("from", "depth_from", "from_depth", "samp_from", "mfrom", "from_m", "from_ft"),
        *("sample_from", "desde", "de"),
    ),
    "to": (
        *("to", "depth_to", "to_depth", "samp_to", "mto", "to_m", "to_ft"),
        *("sample_to", "hasta", "ate", "a"),
    ),
    "rock": (
        *("rock", "rock_type", "lithology", "lith", "litho", "lith_code", "rock_code"),
        *("litologia", "lito", "roca", "rocha", "tipo_roca", "litotipo"),
    ),
    "tonnes": ("tonnes", "tonnage", "mass", "block_tonnes", "toneladas", "tonelaje", "tonelagem"),
    "density": (
        *("density", "sg", "dens", "bulk_density", "specific_gravity", "dry_density"),
        *("dry_bulk_density", "dbd", "densidad", "densidade", "peso_especifico"),
    ),
    "class": ("class", "resource_class", "res_class", "rescat", "category", "classification"),
    "volume": ("volume", "vol", "volumen"),
    "dx": _side("x", "east", "easting"),
    "dy": _side("y", "north", "northing"),
    "dz": _side("z", "rl", "elev", "elevation"),
    "i": ("i", "ix"),
    "j": ("j", "iy"),
    "k": ("k", "iz"),
    "realisation": ("realisation", "realization", "real", "simulation", "sim", "scenario"),
    "ore_probability": ("ore_probability", "ore_prob", "prob_ore", "p_ore"),
}


# A longer name is known by one of these words, if all its others are qualifiers.
_HEADS = {**_AXES, "azimuth": (*_AZIMUTH, "trend"), "dip": _DIP, "density": ("density", "sg")}
_LETTERS = {"x": {"x", "e"}, "y": {"y", "n"}, "z": {"z"}}
_GRIDS = {"utm", "mga", "amg", "gda", "agd", "wgs", "nad", "psad", "sad", "sirgas", "etrs", "nztm"}
_GRIDS |= {"ahd", "local", "mine", "grid", "nat", "coord", "coordenada", "collar", "centroid"}
_QUALIFIERS = _GRIDS | {"zone", "z", "n", "s", "hole", "dh", "orig", "best", "final", "survey"}
_QUALIFIERS |= {"surveyed", "planned", "plan", "design", "start", "initial", "true", "mag", "avg"}
_QUALIFIERS |= {"magnetic", "corrected", "corr", "angle", "measured", "calc", "dry", "bulk", "ok"}
_QUALIFIERS |= {"from", "vertical", "vert", "horizontal", "mid", "centre", "center", "est"}
_LENGTHS = {"depth", "dep", "length", "len", "eoh", "prof", "profundidad", "profundidade", "largo"}
_OF_A_WHOLE_HOLE = {"total", "tot", "max", "maxima", "final", "end", "of", "hole", "actual", "dh"}
_OF_A_WHOLE_HOLE |= {"drill", "drilled", "real", "furo", "sondaje", "longitud"}


def words_of(name: str) -> list[str]:
    """Without case, accents or digits: "MGA94_HoleEasting" gives mga, hole and easting."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced.casefold()))
    return re.findall(r"[^\W\d_]+", plain)


def qualified(names: Iterable[str], key: str) -> list[str]:
    """The names that are a usual one with qualifiers, such as `MGA94_51_Easting` or `UTM_E`."""
    heads, letters = set(_HEADS.get(key, ())), _LETTERS.get(key, set())

    def fits(words: set[str]) -> bool:
        if key == "hole_length":
            return bool(words & _LENGTHS) and words <= _LENGTHS | _OF_A_WHOLE_HOLE
        if words & heads:  # surveyors in some countries call north x
            return words - heads - {"x", "y"} <= _QUALIFIERS | letters and len(words) > 1
        # In "UTM_Z33N_E", neither Z nor N is the axis.
        others = {"x", "y", "e", "n"} - letters - ({"n"} if key != "z" else set())
        named = bool(words & letters and words & _GRIDS and not words & others)
        return named and words - letters <= _QUALIFIERS

    return [name for name in names if not name.startswith("_") and fits(set(words_of(name)))]


def standardised(
    table: pd.DataFrame, name: str, required: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """The table with those columns under their standard names."""
    spellings = {_spelling(str(column)): column for column in table}
    renamed = {}
    for key in (key for key in (*required, *optional) if key not in table):
        usual = (alias.replace("_", "") for alias in USUAL_NAMES[key])
        found = [spellings[alias] for alias in usual if alias in spellings]
        if found or len(found := qualified(map(str, table.columns), key)) == 1:
            renamed[found[0]] = key
        elif key in required:
            columns = ", ".join(map(str, table.columns))
            raise DataError(f"the {name} table has no column {key} (its columns are {columns})")
    return table.rename(columns=renamed)


def _spelling(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name.casefold()))
