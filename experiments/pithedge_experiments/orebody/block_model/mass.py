"""What each row of a block model weighs, and which rows are air."""

import logging
import re

import numpy as np
import pandas as pd

from pithedge.io.values import significant
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.orebody.block_model.parents import Parents
from pithedge_experiments.orebody.surface import ground_over_points
from pithedge_experiments.orebody.tables import METRES, DepositFile, quietly
from pithedge_geostat.columns import words_of
from pithedge_geostat.domains.ground import elevation

log = logging.getLogger(__name__)

DIGITS = 12  # kept of a sum or product, so that the same rock gives the same numbers however cut
_AGREEMENT = 0.02  # between two accounts of the model's mass
_MASSES = {"ton", "tons", "tonnes", "tonnage", "mass", "weight", "ktons", "ktonnes", "kt"}
_WHOLE = {"block", "blk", "total", "rock", "short", "dry"}
_GONE = "to leave out what is gone, name it in mine.mined_out"
_UNUSED = {  # a pattern of the words of a column's name → what to do about it
    r"\b(mined|depleted|depletion)\b": _GONE,
    r"\b(topo|proportion|fill|fillvol|air)\b": "every block was taken as full of rock; if it is "
    "not, give tonnes, deposit.columns.volume or deposit.topography",
    r"^(ore ?)?(percent|pct|fraction|frac|partial)( ?ore)?$": "each grade was taken as that of the "
    "whole block; if it is of the ore alone, dilute it by this share",
    r"\b(moisture|moist|humedad|umidade)\b": "the tonnes were taken as dry",
}
_DENSITY_LIKE = r"\b(density|dens|den|sg|rho|bd|isbd|tf|ton(nage|s)? ?factor)\b"


def weigh(
    file: DepositFile, deposit: DepositConfig, sides: np.ndarray | None, parents: Parents
) -> np.ndarray:
    """(row,) from the file's tonnes, else its density, else the deposit's. Air weighs 0."""
    tonnes = _weigh(file, deposit, sides, parents)
    _name_unused(file, deposit, tonnes)
    return tonnes


def _name_unused(file: DepositFile, deposit: DepositConfig, tonnes: np.ndarray) -> None:
    """Columns that speak of a block's mass, and that nothing reads."""
    table, used = file.table, {file.find("tonnes"), *map(file.table.find, deposit.keep)}
    weighed = file.has("tonnes") or file.has("density")
    for column in (column for column in table.columns if column and column not in used):
        words = words_of(column)
        if set(words) & _MASSES and set(words) <= _MASSES | _WHOLE:
            stated = np.nansum(file.unread(column)[tonnes > 0])
            if stated > 0 and abs(stated / tonnes.sum() - 1) > _AGREEMENT:
                log.warning(
                    f"{table.source}: {column} sums to {stated:,.0f}, but the blocks were taken to "
                    f"weigh {tonnes.sum():,.0f} tonnes; to use it, name it as "
                    "deposit.columns.tonnes, with its unit in deposit.units"
                )
        for pattern, advice in _UNUSED.items():
            if re.search(pattern, " ".join(words)) and len(set(table.text(column))) > 1:
                log.warning(f"{table.source}: {column} was not used; {advice}")
        if not weighed and re.search(_DENSITY_LIKE, " ".join(words)):
            log.warning(
                f"{table.source}: {column} looks like a density, but deposit.density was used; to "
                "use it, name it as deposit.columns.density, with its unit in deposit.units"
            )
        if set(words) & {"status", "state", "estado"} and file.says(words, r"^mined|^deplet").any():
            log.warning(
                f"{table.source}: {column} marks blocks as mined, but was not used; {_GONE}"
            )


def _weigh(
    file: DepositFile, deposit: DepositConfig, sides: np.ndarray | None, parents: Parents
) -> np.ndarray:
    table = file.table
    volume = _volume(file, deposit, sides) * METRES[deposit.length_unit] ** 3
    tonnes = _stated_tonnes(file, deposit, volume)
    if rock := file.find("rock"):
        tonnes[pd.Series(table.text(rock)).str.casefold().eq("air").to_numpy(bool)] = 0
    if deposit.topography:
        graded = parents.xyz[(tonnes != 0) & _graded(file, deposit)]
        surface = ground_over_points(deposit, graded if len(graded) else parents.xyz, "blocks")
        tonnes[parents.xyz[:, 2] > elevation(surface, parents.xyz[:, :2])] = 0
    if not (unknown := np.isnan(tonnes)).any():
        return tonnes
    if not isinstance(deposit.density, float):
        _require_air(file, deposit, tonnes, parents)
        return np.nan_to_num(tonnes)
    if file.has("tonnes") or file.has("density"):
        log.warning(
            f"{table.source}: {unknown.sum():,} rows have no tonnes or density, and were given "
            "deposit.density"
        )
    return np.where(unknown, significant(deposit.density * volume, DIGITS), tonnes)


def _stated_tonnes(file: DepositFile, deposit: DepositConfig, volume: np.ndarray) -> np.ndarray:
    """(row,) or NaN where the file has neither tonnes nor a density."""
    table, tonnes, density = file.table, file.amounts("tonnes"), file.amounts("density")
    if (both := density * tonnes > 0).any():
        ratio = np.median(tonnes[both] / (density * volume)[both])
        if abs(ratio - 1) > _AGREEMENT:
            log.warning(
                f"{table.source}: {file.find('tonnes')}, which was used, is {ratio:.3g} times "
                f"{file.find('density')} × volume; check deposit.units, length_unit and block_size"
            )
    tonnes = np.where(np.isnan(tonnes), significant(density * volume, DIGITS), tonnes)
    weightless = tonnes == 0
    if weightless.any() and (rows := np.flatnonzero(weightless & _graded(file, deposit))).size:
        doubt = "the block has a grade but no mass, so is air"
        log.warning(str(table.error(rows, f"{doubt}; if 0 is a code, list it in deposit.missing")))
    return tonnes


def _volume(file: DepositFile, deposit: DepositConfig, sides: np.ndarray | None) -> np.ndarray:
    """(row,) in the deposit's unit. A column of volumes is used only if the config names it."""
    table = file.table
    box = np.broadcast_to(np.prod(deposit.block_size if sides is None else sides, -1), len(table))
    if not (column := file.find("volume")):
        return box
    volume = file.amounts("volume")
    if "volume" not in deposit.columns:
        if differ := np.count_nonzero(abs(volume / box - 1) > 0.01):
            log.warning(
                f"{table.source}: in {differ:,} rows {column} is not that of the block's sides, "
                "which were used; to use it, name it as deposit.columns.volume"
            )
        return box
    if (rows := np.flatnonzero(~(volume <= box * 1.01))).size:
        raise table.error(
            rows,
            f"{column} is missing or more than the block's {box[rows[0]]:g} "
            f"{deposit.length_unit}³; correct it",
        )
    return volume


def _require_air(
    file: DepositFile, deposit: DepositConfig, tonnes: np.ndarray, parents: Parents
) -> None:
    """Rows whose tonnes are NaN are air, if they have no grade and there is no rock above them."""
    unknown, z, (i, j, _) = np.isnan(tonnes), parents.xyz[:, 2], parents.cells[parents.parent].T
    rock_top = pd.Series(np.where(tonnes > 0, z, -np.inf)).groupby([i, j]).transform("max")
    may_be_rock = unknown.all() | (z < rock_top.to_numpy()) | _graded(file, deposit)
    if (rows := np.flatnonzero(unknown & may_be_rock)).size:
        raise file.table.error(
            rows, "the block has no tonnes or density; give one of them, or set deposit.density"
        )
    log.warning(
        f"{file.table.source}: {unknown.sum():,} rows above the rock have no tonnes, density or "
        "grade, and were taken for air; if they are waste, set deposit.density"
    )


def _graded(file: DepositFile, deposit: DepositConfig) -> np.ndarray:
    """(row,) whether any grade is above 0."""
    columns = [
        column
        for name in deposit.grades
        for column in file.realisation_columns(name)[:1] or [file.grade_column(name)]
    ]
    with quietly():
        return np.fmax.reduce(file.table.grade_columns(columns, percent=True)) > 0
