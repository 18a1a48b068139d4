"""Drillholes and point samples from their files, held against all else that those files say."""

import logging

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge_experiments.config.deposit import DepositConfig, DrillholesConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.orebody.tables import PROJECT, DepositFile
from pithedge_geostat import Drillholes, Grid, assign_domains
from pithedge_geostat.columns import USUAL_NAMES, words_of
from pithedge_geostat.drilling.drillholes import logged_as

log = logging.getLogger(__name__)

_NEEDS = {
    "collar": ["hole", "x", "y", "z"],
    "survey": ["hole", "depth", "azimuth", "dip"],
    "assay": ["hole", "from", "to"],
    "lithology": ["hole", "from", "to", "rock"],
    "density": ["hole", "from", "to", "density"],
}
_ANGLES = ["azimuth", "dip"]
_NEARLY_FLAT = 15  # degrees
_DENSITY_SLACK = 0.05  # between deposit.density and the mean of its samples


def read_drillholes(config: DrillholesConfig, deposit: DepositConfig) -> Drillholes:
    files = {
        role: DepositFile(path, deposit, role, keys)
        for role, keys in _NEEDS.items()
        if (path := getattr(config, role))
    }
    files["assay"].require_named(*files.values())
    tables = {}
    for role, file in files.items():
        further = {"collar": _ANGLES, "assay": ["rock"]}.get(role, [])
        if role == "assay" and all(map(file.has, _ANGLES)):
            further = further + _ANGLES
        needed = [key for key in _NEEDS[role] if key != "density"]
        table = tables[role] = file.frame(needed, further, blanks=role in ("collar", "survey"))
        if "dip" in table and ("survey" not in files or role == "survey" or config.dip_from):
            table["dip"] = _from_horizontal(table, file, config)
        if "from" in table:
            _doubt_lengths(table, file)
    collar, assay = tables["collar"], tables["assay"].assign(**files["assay"].grades())
    require_projected(collar, deposit)
    collar["hole_length"] = files["collar"].amounts("hole_length")
    collar["underground"] = _said_to_be_underground(files["collar"])
    if not any("dip" in table for table in tables.values()):
        _refuse_unread_angles(files["collar"], files["assay"])
    weighed = "density" if "density" in files else "assay"
    if (density := _densities(files[weighed], deposit)) is not None:
        (assay if weighed == "assay" else tables["density"])["density"] = density
    holes = Drillholes(
        *(collar, tables.get("survey"), assay, tables.get("lithology")),
        downward_dip="positive" if _all_from_vertical(tables) else config.downward_dip,
        faulty_holes=config.faulty_holes,
        density=tables.get("density"),
    )
    _compare_positions(holes, files["assay"], deposit)
    return holes


def read_points(deposit: DepositConfig, geostat: GeostatConfig, grid: Grid | None) -> pd.DataFrame:
    assert deposit.samples
    file = DepositFile(deposit.samples, deposit, "samples", "xy")
    file.require_named()
    flat = "z" not in deposit.columns and (grid is None or grid.shape[2] == 1)
    flat = flat and not file.candidates("z")
    samples = file.frame(["x", "y"] if flat else ["x", "y", "z"], ["z", "hole", "rock"])
    require_projected(samples, deposit)
    if "z" not in samples:
        samples["z"] = (grid.origin[2] if grid else 0.0) + deposit.block_size[2] / 2
        if grid is None:
            log.warning(f"{deposit.samples.name} has no column z, so the model has one bench")
    if file.has("from") and file.has("to") and samples.duplicated(list("xyz")).mean() > 0.5:
        raise InputError(
            f"{file.table.source}: most samples share their x, y and z, which look like those of "
            "a collar. Give the file as both collar and assay of deposit.drillholes"
        )
    if "hole" in samples:
        samples["hole"] = samples["hole"].mask(samples["hole"] == "")
    elif samples.duplicated(["x", "y"]).mean() > 0.5:  # stacked points are vertical holes
        samples["hole"] = samples.groupby(["x", "y"]).ngroup()
    samples = samples.assign(**file.grades())
    if (density := _densities(file, deposit)) is not None:
        samples["density"] = density
    samples = samples[~logged_as(samples, deposit.ignore_rocks)]
    if geostat.domains:
        samples = assign_domains(samples, geostat.domains).dropna(subset="domain")
    return samples


def require_projected(points: pd.DataFrame, deposit: DepositConfig) -> None:
    """Several sites that all fit in one block's plan are not in the block's unit."""
    xy = points[["x", "y"]].dropna().drop_duplicates().to_numpy()
    if len(xy) < 3 or (span := np.ptp(xy, axis=0).max()) >= min(*deposit.block_size[:2], 10):
        return
    largest = np.sort(abs(xy).max(axis=0))
    cause = f"give them in {deposit.length_unit}, or correct deposit.block_size"
    if largest[0] <= 90 and largest[1] <= 360:
        cause = f"they look like degrees of longitude and latitude, so {PROJECT}"
    raise InputError(
        f"{points.attrs['source']}: x and y span only {span:.2g}, which is less than one block; "
        f"{cause}. If the file has other coordinates, name them in deposit.columns"
    )


def _from_horizontal(table: pd.DataFrame, file: DepositFile, config: DrillholesConfig) -> pd.Series:
    """The table's dips. One that was measured from the vertical comes back positive downward."""
    column, dip = file.require("dip"), table["dip"]
    words = set(words_of(column))
    if config.dip_from == "vertical" or (not config.dip_from and words & {"vertical", "zenith"}):
        table.attrs["from_vertical"] = True
        return 90 - dip.abs()
    steepest = dip.abs().groupby(table["hole"].to_numpy()).max().dropna()
    if config.dip_from or "horizontal" in words or steepest.empty:
        return dip
    flat, unsigned = steepest.quantile(0.9), not (dip < 0).any()
    if flat < (_NEARLY_FLAT if unsigned else 2) and not config.downward_dip:
        doubt = f"nearly all holes are within {max(flat, 1):.0f}° of flat"
    elif unsigned and any(w.startswith("inc") for w in words) and steepest.median() < 45:
        doubt = f"most holes are flatter than 45°, if {column} is a dip"
    else:
        return dip
    raise InputError(
        f"{file.table.source}: {doubt}. How is {column} measured? Set deposit.drillholes.dip_from "
        "to vertical if 0 is straight down, and to horizontal if 0 is level. If it is not in "
        "degrees, give its unit in deposit.units"
    )


def _all_from_vertical(tables: dict[str, pd.DataFrame]) -> bool:
    dipping = [table for table in tables.values() if "dip" in table]
    return bool(dipping) and all(table.attrs.get("from_vertical") for table in dipping)


def _refuse_unread_angles(*files: DepositFile) -> None:
    """Before holes are taken as vertical, no column may look like a dip that says otherwise."""
    heads = {name for name in USUAL_NAMES["dip"] if name != "inc"} | {"angle"}
    for file in files:
        for column in file.table.columns:
            if heads & set(words_of(column)):
                values = pd.to_numeric(file.table.text(column), errors="coerce")
                if (abs(abs(values) - 90) > 1).any():
                    raise InputError(
                        f"{file.table.source}: {column} looks like the holes' dip. Name it and the "
                        "azimuth as deposit.columns.dip and azimuth, or give a survey. If the "
                        "holes are vertical, rename the column"
                    )


def _said_to_be_underground(collar: DepositFile) -> np.ndarray:
    """(row,) by a column such as `HOLE_TYPE` or `LOCATION`."""
    found, table = np.zeros(len(collar.table), bool), collar.table
    for column in table.columns:
        if {"type", "location", "platform", "setting", "tipo"} & set(words_of(column)):
            text = pd.Series(table.text(column)).str.casefold()
            found |= text.str.contains(r"^u/?g(?:\b|dd)|underground|subterr").to_numpy(bool)
    return found


def _doubt_lengths(table: pd.DataFrame, file: DepositFile) -> None:
    if column := file.table.find("length", "interval", "sample_length"):
        stated = pd.to_numeric(file.table.text(column), errors="coerce")
        ratio = (stated / (table["to"] - table["from"])).replace([0, np.inf], np.nan).median()
        if abs(ratio - 1) > 0.5:
            log.warning(
                f"{file.table.source}: {column} is {ratio:.3g} times the intervals' own lengths, "
                "which were used; check deposit.length_unit and deposit.units"
            )


def _densities(file: DepositFile, deposit: DepositConfig) -> np.ndarray | None:
    """(row,) if they are to be estimated. Otherwise they are only held against the config's."""
    if deposit.density == "samples":
        file.require("density", ", or give deposit.density as a number")
        values = file.amounts("density")
        return np.where(values > 0, values, np.nan)
    if isinstance(deposit.density, float) and (column := file.find("density")):
        values = pd.Series(pd.to_numeric(file.table.text(column), errors="coerce"))
        if abs((mean := values[values > 0].mean()) / deposit.density - 1) > _DENSITY_SLACK:
            log.warning(
                f"{file.table.source}: {column} averages {mean:.3g}, but deposit.density is "
                f"{deposit.density:g}, which was used; to estimate it, set that to samples"
            )
    return None


def _compare_positions(holes: Drillholes, file: DepositFile, deposit: DepositConfig) -> None:
    """An assay file may give each sample's own coordinates, which should lie on its hole."""
    columns = [file.table.find(*USUAL_NAMES[axis]) for axis in "xyz"]
    if not all(columns):
        return
    given = pd.DataFrame(
        {i: pd.to_numeric(file.table.text(str(c)), errors="coerce") for i, c in enumerate(columns)},
        index=file.table.lines,
    )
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
