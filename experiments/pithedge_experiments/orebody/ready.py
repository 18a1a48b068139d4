"""A block model that was estimated, and perhaps simulated, elsewhere."""

import logging
import re
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from pithedge.errors import InputError
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.orebody.tables import DepositFile, block_volume
from pithedge_geostat.ground import elevation

log = logging.getLogger(__name__)


def read_blocks(
    path: Path, deposit: DepositConfig, geostat: GeostatConfig, plan: int, test: int
) -> xr.Dataset:
    """Absent blocks and those that weigh nothing are air. A block without a grade is barren."""
    if idle := [key for key in geostat.model_dump(exclude_defaults=True) if key != "cutoff"]:
        log.warning(f"a ready block model makes no use of geostat.{', geostat.'.join(idle)}")
    file = DepositFile(path, deposit)
    frame = file.frame(["x", "y", "z"], ["rock"])
    require_regular(file, frame, deposit)
    blocks = xr.Dataset(
        {"tonnes": ("block", block_tonnes(file, deposit))},
        coords={axis: ("block", frame[axis].to_numpy()) for axis in "xyz"},
    )
    if plan + test and not any(grade.realisations for grade in deposit.grades.values()):
        raise InputError(
            f"no grade names its realisations in {path.name}; give one a pattern such as "
            'realisations: "cu_*", or set realisations to {plan: 0, test: 0}'
        )
    for name, grade in deposit.grades.items():
        if grade.realisations and plan + test:
            columns = _realisation_columns(file, name, deposit, plan + test)
            values = np.array([file.grade(name, column) for column in columns])
            blocks[f"{name}_sim"] = (("realisation", "block"), np.nan_to_num(values))
        if grade.column or not grade.realisations:
            blocks[name] = ("block", np.nan_to_num(file.grade(name)))
        elif plan:
            blocks[name] = blocks[f"{name}_sim"][:plan].mean("realisation")
        else:
            raise InputError(
                f"deposit.grades.{name} has no column, so its estimate is the mean of the planning "
                "realisations; give a column, or raise realisations.plan"
            )
    if "rock" in frame:
        blocks["rock"] = ("block", frame["rock"].to_numpy(str))
    rock = blocks["tonnes"].to_numpy() > 0
    if deposit.topography:
        surface = DepositFile(deposit.topography, deposit).frame(["x", "y", "z"])
        rock &= frame["z"].to_numpy() <= elevation(surface, frame[["x", "y"]].to_numpy())
    if not rock.any():
        raise InputError(f"{path.name} has no rock: each block weighs nothing or is in the air")
    if not rock.all():
        log.info(f"{path.name}: {(~rock).sum():,} blocks are air, and were left out")
    blocks = blocks.isel(block=rock)
    return blocks.assign(ore_probability=_ore_probability(blocks, deposit, geostat, plan))


def _ore_probability(
    blocks: xr.Dataset, deposit: DepositConfig, geostat: GeostatConfig, plan: int
) -> xr.DataArray:
    """The share of the planning realisations that are ore, or 0 and 1 from the estimate."""
    first = next(iter(deposit.grades))
    [(grade, cutoff)] = (geostat.cutoff or {first: float(blocks[first].mean())}).items()
    if plan and f"{grade}_sim" in blocks:
        probability = (blocks[f"{grade}_sim"][:plan] >= cutoff).mean("realisation")
    else:
        probability = (blocks[grade] >= cutoff).astype(float)
    if not probability.any():
        log.warning(f"no block reaches the cut-off of {cutoff:g} for {grade}; check its unit")
    return probability.assign_attrs(ore=f"{grade} >= {cutoff:g}")


def _realisation_columns(
    file: DepositFile, name: str, deposit: DepositConfig, count: int
) -> list[str]:
    """In natural order, so `cu_2` comes before `cu_10`. An estimate's column is not one of them."""
    pattern = str(deposit.grades[name].realisations)
    estimates = {file.table.find(grade.column) for grade in deposit.grades.values() if grade.column}
    columns = [
        column
        for column in file.table.columns
        if fnmatchcase(column.casefold(), pattern.casefold()) and column not in estimates
    ]
    if unnumbered := [column for column in columns if not re.search(r"\d", column)]:
        log.warning(f"{', '.join(unnumbered)} has no number, so is not a realisation of {name}")
        columns = [column for column in columns if column not in unnumbered]
    if len(columns) < count:
        raise InputError(
            f"{file.table.path.name} has {len(columns)} columns like {pattern}, but "
            f"realisations.plan and realisations.test need {count}; lower them, or correct "
            f"deposit.grades.{name}.realisations"
        )
    return sorted(columns, key=_natural)[:count]


def _natural(name: str) -> list[int | str]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name.casefold())]


def block_tonnes(file: DepositFile, deposit: DepositConfig) -> np.ndarray:
    """From the file's tonnes, else its density. The deposit's density fills any gaps."""
    volume = block_volume(deposit)
    tonnes = np.full(len(file.table), np.nan)
    for key, factor in (("tonnes", 1.0), ("density", volume)):
        if key in deposit.columns or file.find(key):
            values = file.frame([key], blanks=True)[key].to_numpy()
            if key == "density" and (values > 25).any():
                row = int((values > 25).argmax())
                raise InputError(f"{file.table.place(row)}: density is {values[row]:g}; use t/m³")
            tonnes = np.where(np.isnan(tonnes) & (values >= 0), values * factor, tonnes)
    if (missing := np.isnan(tonnes)).any():
        if not isinstance(deposit.density, float):
            raise InputError(
                f"{file.table.place(int(missing.argmax()))}: the block has no tonnes or density; "
                "give one of them, or set deposit.density"
            )
        if not missing.all():
            log.warning(f"{missing.sum():,} blocks have no tonnes or density; used deposit.density")
        tonnes[missing] = deposit.density * volume
    return tonnes


def require_regular(file: DepositFile, frame: pd.DataFrame, deposit: DepositConfig) -> None:
    xyz = frame[["x", "y", "z"]].to_numpy()
    position = (xyz - xyz[0]) / deposit.block_size
    cells = np.rint(position)
    size = " × ".join(f"{side:g}" for side in deposit.block_size)
    if (astray := (np.abs(position - cells) > 0.02).any(axis=1)).any():
        raise InputError(
            f"{file.table.place(int(astray.argmax()))}: the centroid is not a whole number of "
            f"{size} blocks from the first; correct deposit.block_size, or regularise a rotated "
            "or sub-blocked model"
        )
    if (repeated := pd.DataFrame(cells).duplicated().to_numpy()).any():
        raise InputError(
            f"{file.table.place(int(repeated.argmax()))}: an earlier block has the same centroid; "
            "remove one"
        )
    for axis, column in zip("xyz", cells.astype(np.int64).T, strict=True):
        if (step := np.gcd.reduce(column)) > 1 and len(np.unique(column)) > 2:
            raise InputError(
                f"{file.table.path.name}: along {axis}, centroids are {step} blocks of {size} "
                "apart, with nothing between them; correct deposit.block_size"
            )
