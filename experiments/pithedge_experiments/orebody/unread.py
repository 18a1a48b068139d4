"""What the columns of drillhole tables that nothing reads say against our assumptions."""

import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge.io.units import UNITS
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.orebody.tables import DepositFile
from pithedge_experiments.orebody.units import DOWN_HOLE, UNIT_WORDS, given_unit, stated_unit
from pithedge_geostat import Drillholes
from pithedge_geostat.columns import USUAL_NAMES, words_of
from pithedge_geostat.drilling.drillholes import some

log = logging.getLogger(__name__)

_KINDS = {"type", "location", "platform", "setting", "tipo"}
_STATUSES = {"status", "state", "estado", "situacao", "situacion", "type", "tipo"}
_UNDRILLED = r"plan|propos|propuest|programad|pend|await|not drilled|undrilled"
_GRIDS = {"grid", "datum", "epsg", "crs", "srid", "projection", "huso", "fuso"}
_ENDS = {"end", "toe", "bottom", "eoh", "fin", "fim"}


def said_to_be_underground(collar: DepositFile) -> np.ndarray:
    """(row,) by a column such as `HOLE_TYPE` or `LOCATION`."""
    return collar.says(_KINDS, r"^u/?g(?:\b|dd)|underground|subterr")


def drilled_only(collar: pd.DataFrame, file: DepositFile, assay: pd.DataFrame) -> pd.DataFrame:
    """A hole that is only planned, or awaits its assays, is no sign of barren rock."""
    plain = [table["hole"].str.casefold().str.replace(" ", "") for table in (collar, assay)]
    undrilled = file.says(_STATUSES, _UNDRILLED) & ~plain[0].isin(plain[1]).to_numpy()
    if undrilled.any():
        log.warning(
            f"{file.table.source}: {undrilled.sum():,} holes are marked as planned or pending and "
            f"have no assays, so were left out: {some(collar['hole'][undrilled].tolist())}"
        )
    return collar[~undrilled]


def doubt_grids(collar: DepositFile) -> None:
    """Two datums may be only 200 m apart, which no other test would show."""
    used = {collar.find(key) for key in ("x", "y", "z", "azimuth", "dip")}
    for column in (column for column in collar.named_like(_GRIDS) if column not in used):
        names = sorted({cell.upper() for cell in collar.table.text(column)} - {""})
        if 1 < len(names) <= min(4, len(collar.table) / 2):
            log.warning(
                f"{collar.table.source}: {column} holds {' and '.join(names)}, but all collars "
                "were taken to be on one grid; if they are not, convert them"
            )


def require_one_depth_unit(files: Mapping[str, DepositFile], deposit: DepositConfig) -> None:
    """A unit that one depth states casts doubt on the depths that state none."""
    read = [
        (file, column)
        for role, file in files.items()
        for key in {"collar": ["hole_length"], "survey": ["depth"]}.get(role, ["from", "to"])
        if (column := file.find(key))
    ]
    bare = [
        f"{column} in {file.table.source}"
        for file, column in read
        if not given_unit(file.table, column, deposit)
        and not stated_unit(file.table, column, "length")
    ]
    stated = {}
    for file in files.values():
        for column in file.named_like(DOWN_HOLE):
            of = "depth" if UNIT_WORDS & set(words_of(column)) else column
            if unit := stated_unit(file.table, of, "length"):
                stated[UNITS[unit].size] = f"{column} in {file.table.source} says {unit}"
    if not bare or not stated or UNITS[deposit.length_unit].size in stated:
        return
    message = (
        f"{next(iter(stated.values()))}, but {' and '.join(bare)} would be read in "
        f"{deposit.length_unit}; correct deposit.length_unit, or give each its unit in "
        "deposit.units"
    )
    if not any(given_unit(file.table, column, deposit) for file, column in read):
        raise InputError(message)
    log.warning(message)


def doubt_lengths(table: pd.DataFrame, file: DepositFile) -> None:
    if column := file.table.find("length", "interval", "sample_length"):
        lengths = table["to"] - table["from"]
        ratio = (file.unread(column) / lengths).replace([0, np.inf], np.nan).median()
        if abs(ratio - 1) > 0.5:
            log.warning(
                f"{file.table.source}: {column} is {ratio:.3g} times the intervals' own lengths, "
                "which were used; check deposit.length_unit and deposit.units"
            )


def compare_ends(holes: Drillholes, collar: DepositFile, deposit: DepositConfig) -> None:
    """A collar file may say where each hole ends, and then it may not be taken for vertical."""
    for axis in "xy" if holes.survey.empty else ():
        for column in collar.named_like(_ENDS):
            if "".join(w for w in words_of(column) if w not in _ENDS) not in USUAL_NAMES[axis]:
                continue
            ends = collar.unread(column)
            off = np.where(ends == 0, 0, abs(ends - collar.numbers(axis, blanks=True)))
            if (rows := np.flatnonzero(off > min(deposit.block_size[:2]))).size:
                raise collar.table.error(
                    rows,
                    f"{column} is {off[rows[0]]:,.0f} from the collar, but nothing gives the hole "
                    "a direction; add an azimuth and a dip, or give deposit.drillholes.survey",
                )


def compare_positions(holes: Drillholes, file: DepositFile, deposit: DepositConfig) -> None:
    """An assay file may give each sample's own coordinates, which should lie on its hole."""
    columns = [file.table.find(*USUAL_NAMES[axis]) for axis in "xyz"]
    if not all(columns):
        return
    given = pd.DataFrame(np.column_stack([file.unread(str(c)) for c in columns]), file.table.lines)
    last = holes.assay.drop_duplicates("hole", keep="last")
    first = holes.assay.drop_duplicates("hole")
    run = given.loc[last.index].to_numpy() - given.loc[first.index].to_numpy()
    ends = zip(last["hole"], first["to"], last["to"], strict=True)
    ours = np.array([np.diff(holes.locate(hole, depths), axis=0)[0] for hole, *depths in ends])
    off = np.linalg.norm(run - ours, axis=1)
    astray = run.any(axis=1) & (off > 0.2 * np.linalg.norm(ours, axis=1) + deposit.block_size[2])
    if astray.any():
        row = int(np.argmax(astray))
        message = (
            f"{file.table.source} {file.table.row_word} {last.index[row]}: its {columns[0]}, "
            f"{columns[1]} and {columns[2]} are {off[row]:,.0f} from where hole "
            f"{last['hole'].iloc[row]} was taken to go, and {astray.sum():,} holes differ so. "
            "Give or correct the survey, or read the file as deposit.samples"
        )
        if holes.survey.empty:
            raise InputError(message)
        log.warning(message)
