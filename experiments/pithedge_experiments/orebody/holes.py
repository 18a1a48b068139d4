"""Drillholes and point samples from their files, held against all else that those files say."""

import logging

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge_experiments.config.deposit import DepositConfig, DrillholesConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.orebody.angles import settle_angles
from pithedge_experiments.orebody.tables import PROJECT, DepositFile
from pithedge_experiments.orebody.unread import (
    compare_ends,
    compare_positions,
    doubt_grids,
    doubt_lengths,
    drilled_only,
    require_one_depth_unit,
    said_to_be_underground,
)
from pithedge_geostat import Drillholes, Grid, assign_domains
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
        tables[role] = file.frame(needed, further, blanks=role in ("collar", "survey"))
        if "from" in needed:
            doubt_lengths(tables[role], file)
    require_one_depth_unit(files, deposit)
    down_is_positive = settle_angles(tables, files, config)
    collar, assay = tables["collar"], tables["assay"].assign(**files["assay"].grades())
    require_projected(collar, deposit)
    doubt_grids(files["collar"])
    collar["hole_length"] = files["collar"].amounts("hole_length")
    collar["underground"] = said_to_be_underground(files["collar"])
    collar = drilled_only(collar, files["collar"], assay)
    if config.unassayed is not None and collar["hole_length"].isna().all():
        log.warning(
            f"{files['collar'].table.source} gives no hole's length, so unassayed core counts only "
            "down to each hole's last station or interval; if it has such a column, name it as "
            "deposit.columns.hole_length"
        )
    weighed = "density" if "density" in files else "assay"
    if (density := _densities(files[weighed], deposit)) is not None:
        (assay if weighed == "assay" else tables["density"])["density"] = density
    holes = Drillholes(
        *(collar, tables.get("survey"), assay, tables.get("lithology")),
        downward_dip="positive" if down_is_positive else config.downward_dip,
        faulty_holes=config.faulty_holes,
        density=tables.get("density"),
    )
    compare_positions(holes, files["assay"], deposit)
    compare_ends(holes, files["collar"], deposit)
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


def _densities(file: DepositFile, deposit: DepositConfig) -> np.ndarray | None:
    """(row,) if they are to be estimated. Otherwise they are only held against the config's."""
    if deposit.density == "samples":
        file.require("density", ", or give deposit.density as a number")
        values = file.amounts("density")
        return np.where(values > 0, values, np.nan)
    if isinstance(deposit.density, float) and (column := file.find("density")):
        values = pd.Series(file.unread(column))
        if abs((mean := values[values > 0].mean()) / deposit.density - 1) > _DENSITY_SLACK:
            log.warning(
                f"{file.table.source}: {column} averages {mean:.3g}, but deposit.density is "
                f"{deposit.density:g}, which was used; to estimate it, set that to samples"
            )
    return None
