"""The directions of drillholes: which columns hold them, and how their dips are measured."""

import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge_experiments.config.deposit import DrillholesConfig
from pithedge_experiments.orebody.tables import DepositFile
from pithedge_geostat.columns import USUAL_NAMES, words_of
from pithedge_geostat.drilling.audit import FLAT

log = logging.getLogger(__name__)

Tables = Mapping[str, pd.DataFrame]  # by role, such as "collar"

_NEARLY_FLAT = 15  # degrees
_CLEARLY = 10  # degrees by which one reading of the dips must fit better than the other
# These have other meanings too, so they count only as numbers, and where no usual name is found.
_MAYBE_AZIMUTH = {"direction", "dir", "direccion", "direcao", "heading", "orientation", "trend"}
_MAYBE_AZIMUTH |= {"orientacion", "orientacao"}
_MAYBE_DIP = {"angle", "angulo", "tilt", "pitch", "decl", "declination", "dp", "deviation"}
_MAYBE_DIP |= set(USUAL_NAMES["dip"]) - {"inc"}


def settle_angles(
    tables: Tables, files: Mapping[str, DepositFile], config: DrillholesConfig
) -> bool:
    """Make each table's dips angles from the horizontal. True if down is then positive."""
    roles = [role for role in ("survey", "assay", "collar") if "dip" in tables.get(role, ())]
    if not roles:
        _refuse_unread(files["collar"], files["assay"])
        return False
    for role in roles:
        _find_azimuth(tables[role], files[role])
    first, *others = (tables[role] for role in roles)
    vertical = _is_from_vertical(first, files[roles[0]], others, config)
    if vertical:
        first["dip"] = 90 - first["dip"].abs()
    for role, table in zip(roles[1:], others, strict=True):
        fits = _fit_as_complement(table, first)
        if fits > _CLEARLY or (
            not fits < -_CLEARLY and _said_from_vertical(table, files[role], config)
        ):
            table["dip"] = 90 - table["dip"].abs()
        # Each table may have its own sign for down, which the holes that are in both show.
        signs = np.sign(_first_dips(table) * _first_dips(first)).dropna()
        if signs.sum() < 0 or (vertical and signs.empty and table["dip"].median() < 0):
            table["dip"] = -table["dip"]
    return vertical


def _said_from_vertical(table: pd.DataFrame, file: DepositFile, config: DrillholesConfig) -> bool:
    if config.dip_from:
        return config.dip_from == "vertical" and not (table["dip"] < 0).any()
    return bool({"vertical", "zenith"} & set(words_of(file.require("dip"))))


def _is_from_vertical(
    table: pd.DataFrame, file: DepositFile, others: list[pd.DataFrame], config: DrillholesConfig
) -> bool:
    column, dip = file.require("dip"), table["dip"]
    if config.dip_from == "vertical" or _said_from_vertical(table, file, config):
        return True
    words, steepest = words_of(column), dip.abs().groupby(table["hole"].to_numpy()).max().dropna()
    if config.dip_from or "horizontal" in words or steepest.empty:
        return False
    usual, unsigned = steepest.quantile(0.9), not (dip < 0).any()
    inclination = unsigned and any(word.startswith("inc") for word in words)
    level = (steepest < FLAT).mean()
    if usual < (_NEARLY_FLAT if unsigned else 2) and not config.downward_dip:
        doubt = f"nearly all holes are within {max(usual, 1):.0f}° of flat"
    elif inclination and steepest.median() < 45:
        doubt = f"most holes are flatter than 45°, if {column} is a dip"
    elif (
        unsigned and level > 0.1 and usual < (85 if inclination else 45) and not config.downward_dip
    ):
        doubt = f"{level:.0%} of the holes are level and few are steep, if {column} is a dip"
    elif unsigned and _true_depths_say_vertical(table, file):
        doubt = f"its true vertical depths fit {column} only as an angle from the vertical"
    elif inclination and any(_fit_as_complement(table, other) > _CLEARLY for other in others):
        doubt = f"{column} is 90° less the dips of the other tables"
    else:
        return False
    raise InputError(
        f"{file.table.source}: {doubt}. How is {column} measured? Set deposit.drillholes.dip_from "
        "to vertical if 0 is straight down, and to horizontal if 0 is level. If it is not in "
        "degrees, give its unit in deposit.units"
    )


def _first_dips(table: pd.DataFrame) -> pd.Series:
    return table.groupby("hole")["dip"].first()


def _fit_as_complement(table: pd.DataFrame, other: pd.DataFrame) -> float:
    """The degrees by which the holes' first dips agree better as 90° less one another, or NaN."""
    own, theirs = _first_dips(table).abs(), _first_dips(other).abs()
    better = (abs(own - theirs) - abs(90 - own - theirs)).dropna()
    return float(better.median()) if len(better) and not (table["dip"] < 0).any() else np.nan


def _true_depths_say_vertical(survey: pd.DataFrame, file: DepositFile) -> bool:
    column = file.table.find("tvd", "tvd_m", "tvd_ft", "true_vertical_depth", "vertical_depth")
    if not column or "depth" not in survey:
        return False
    steps = survey.assign(fall=file.unread(column)).groupby("hole")[["depth", "fall"]].diff()
    true = np.degrees(np.arcsin((steps["fall"] / steps["depth"]).abs().clip(0, 1)))
    better = (abs(survey["dip"] - true) - abs(90 - survey["dip"] - true)).dropna()
    return len(better) > 0 and better.median() > _CLEARLY / 2


def _find_azimuth(table: pd.DataFrame, file: DepositFile) -> None:
    if "azimuth" in table:
        if {"mag", "magnetic"} & set(words_of(column := file.require("azimuth"))):
            log.warning(
                f"{file.table.source}: {column} was taken as measured from the grid's north, with "
                "no declination; to use another column, name it as deposit.columns.azimuth"
            )
        return
    alike = [c for c in file.named_like(_MAYBE_AZIMUTH) if np.isfinite(file.unread(c)).any()]
    if len(alike) == 1:
        table["azimuth"] = file.unread(alike[0])
        log.info(f"{file.table.source}: {alike[0]} was taken for the azimuth, in degrees")


def _refuse_unread(*files: DepositFile) -> None:
    """Before holes are taken as vertical, no column may look like a dip that says otherwise."""
    for file in files:
        joined = [c for c in file.table.columns if c.casefold().endswith(("dip", "incl"))]
        for column in (*file.named_like(_MAYBE_DIP), *joined):
            values = file.unread(column)
            if not (abs(abs(values) - 90) > 1).any():
                continue
            # A logged angle, such as that of bedding to the core, differs down each hole.
            by_hole = pd.Series(values).groupby(file.table.text(file.require("hole")))
            if not (by_hole.max() - by_hole.min()).median() > 30:
                raise InputError(
                    f"{file.table.source}: {column} looks like the holes' dip. Name it and the "
                    "azimuth as deposit.columns.dip and azimuth, or give a survey. If the holes "
                    "are vertical, rename the column"
                )
